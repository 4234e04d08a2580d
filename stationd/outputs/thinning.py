"""A series in bounded memory, in which each point stands for a step of time."""

from stationd.storage.database import Document
from stationd.storage.trends import Merge


class Thinned:
    """When it is full, the oldest point goes; or with `grow`, the step doubles."""

    def __init__(self, size: int, step_s: float, merge: Merge, grow: bool = False) -> None:
        self.points: list[Document] = []
        self.step_s = step_s
        self._size, self._merge, self._grow = size, merge, grow

    def add(self, point: Document) -> None:
        self._place(point)
        if len(self.points) > self._size and self._grow:
            points, self.points, self.step_s = self.points, [], 2 * self.step_s
            for each in points:
                self._place(each)
        elif len(self.points) > self._size:
            del self.points[0]

    def _place(self, point: Document) -> None:
        if self.points and self.points[-1]["time_s"] // self.step_s == point["time_s"] // self.step_s:
            point = self._merge(self.points.pop(), point)
        self.points.append(point)
