"""A time series in bounded memory, in which each point stands for a bin of time."""

from collections.abc import Callable
from typing import Generic, TypeVar

Point = TypeVar("Point")


def later(_: Point, second: Point) -> Point:
    return second


class BinnedSeries(Generic[Point]):
    """Points of one bin are merged. When it is full, the oldest goes; or with `grow`, the bins double."""

    def __init__(
        self, size: int, step_s: float, merge: Callable[[Point, Point], Point], grow: bool = False
    ) -> None:
        self.points: list[Point] = []
        self.times_s: list[float] = []  # of the first point of each bin
        self.step_s = step_s
        self._size, self._merge, self._grow = size, merge, grow

    def add(self, time_s: float, point: Point) -> Point | None:
        """Returns the point that had to go."""
        self._place(time_s, point)
        if len(self.points) <= self._size:
            return None
        if not self._grow:
            del self.times_s[0]
            return self.points.pop(0)
        self.step_s *= 2
        for each in zip(self.times_s, self.take(), strict=True):
            self._place(*each)
        return None

    def take(self) -> list[Point]:
        """All the points, which leaves it empty."""
        points, self.points, self.times_s = self.points, [], []
        return points

    def _place(self, time_s: float, point: Point) -> None:
        if self.points and self.times_s[-1] // self.step_s == time_s // self.step_s:
            self.points[-1] = self._merge(self.points[-1], point)
        else:
            self.points.append(point)
            self.times_s.append(time_s)
