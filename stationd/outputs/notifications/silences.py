"""Which kinds of alarm are held back just now."""

import math
import time

from stationd.outputs.snapshot import SilenceStatus
from stationd.storage.requests import Silence


class Silences:
    def __init__(self) -> None:
        self._ends_s: dict[str | None, float] = {}

    def replace(self, silences: list[Silence]) -> None:
        self._ends_s = {each.kind: each.end_s() for each in silences}

    def holds(self, kind: str) -> bool:
        return any(each.kind in (None, kind) for each in self.status())

    def status(self) -> tuple[SilenceStatus, ...]:
        now_s = time.monotonic()
        return tuple(
            SilenceStatus(kind, math.ceil(end_s - now_s))
            for kind, end_s in self._ends_s.items()
            if end_s > now_s
        )
