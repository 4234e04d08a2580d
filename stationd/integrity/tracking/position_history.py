"""The antenna's position history in segments: its usual place, and its displacement from there."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.gnss.vector import Vector
from stationd.integrity.estimate.information import NormalEquations
from stationd.integrity.tolerance import DOUBTED_SIGMAS, has_returned

MOVED_SIGMAS = 4.0  # many boundaries are tried every day, so chance must be far rarer than that
_SEGMENT_S = 600.0  # five updates of the filter: the finest step in which a change is dated
_SEGMENTS_AFTER_BREAK = 4  # in which a change is looked for at every update, and not only at their ends
_MOST_SEGMENTS = 16  # with lengths that about double, these reach back a month
_RECENT_S = 3 * 3600.0  # the hours before a break share most of their errors with those after it
_MEMORY_S = 30.0 * SECONDS_PER_DAY  # continents drift by some millimetres in that time
_FIRST_MINUTES_SIGMAS = 1.5  # more is asked of a short segment: it rests on the code, whose tails are heavier
_WATCHED_SIGMAS = 1.0  # and more where the carriers watched, as a change there is far less likely
_CORROBORATING_SIGMAS = 3.5  # by chance once in 4000, and only after both a break and a neighbour's movement
_NEAR_M = 0.7  # a path that has been followed is good to this, or it has been lost


@dataclass(frozen=True, slots=True)
class Segment:
    equations: NormalEquations = field(default_factory=NormalEquations)
    after_break: bool = False  # nobody watched the antenna just before it


@dataclass(eq=False)
class PositionHistory:
    # At the present place, oldest first.
    segments: list[Segment] = field(default_factory=lambda: [Segment()])
    usual: NormalEquations | None = None  # the usual place, while the antenna is away from it
    path: Vector | None = None  # from there to here, if the carriers have followed it all the way
    furthest_m: float = 0.0

    def here(self) -> NormalEquations:
        *earlier, last = (each.equations for each in self.segments)
        return _total((_total(tuple(earlier)), last))

    def position(self) -> Vector:
        """From the surveyed point."""
        own = self.here().position()
        return own.fused(self.usual.position().plus(self.path)) if self.usual and self.path else own

    def displacement(self) -> Vector | None:
        if self.usual is None:
            return None
        surveyed = self.here().change_from(self.usual)
        return surveyed.fused(self.path) if self.path else surveyed

    def add(self, equations: NormalEquations, limit_m: float) -> None:
        last = self.segments[-1]
        self.segments[-1] = last = replace(last, equations=last.equations + equations)
        full = last.equations.watched_s >= _SEGMENT_S
        if full or any(each.after_break for each in self.segments[-_SEGMENTS_AFTER_BREAK:]):
            self._look_for_a_change(limit_m)
        if full:
            self._begin(Segment())
        self._look_for_a_return(limit_m)

    def interrupt(self) -> None:
        if self.segments[-1].equations.watched_s:
            self._begin(Segment(after_break=True))
        else:
            self.segments[-1] = Segment(after_break=True)

    def move(self, movement: Vector, took_s: float, limit_m: float) -> None:
        """By a movement that the carriers have followed. What was gathered meanwhile is of neither place."""
        while took_s > _SEGMENT_S / 20 and len(self.segments) > 1:
            took_s -= self.segments.pop().equations.watched_s
        so_far = self.displacement()
        self.usual, self.path = self.usual or self.here(), so_far.plus(movement) if so_far else movement
        self.segments = [Segment()]
        self._look_for_a_return(limit_m)

    def corroborate(self, movement: Vector, seen_s: float, limit_m: float) -> None:
        """Takes a change of the baseline to a neighbour for our own movement, if a recent break bears it out.

        It has shown for `seen_s`. Its size and direction are given, so one test takes the place of a search, and chance is far rarer.
        """
        parts = [each.equations for each in self.segments]
        for index in range(len(parts) - 1, 0, -1):
            before, after = (sum(each, NormalEquations()) for each in (parts[:index], parts[index:]))
            if self.usual or after.watched_s > min(seen_s, _RECENT_S) + _RECENT_S:
                return
            if not self.segments[index].after_break or min(before.watched_s, after.watched_s) < _SEGMENT_S:
                continue
            own = after.change_from(before)
            inflation = max(_inflation(before), _inflation(after))
            weighted = np.linalg.solve(own.covariance_m2, movement.enu_m) / inflation**2
            expected = math.sqrt(float(weighted @ movement.enu_m))  # in sigmas, along that movement
            found = float(weighted @ own.enu_m) / expected
            if found > max(_CORROBORATING_SIGMAS, expected / 2) and found < expected + DOUBTED_SIGMAS:
                self.usual, self.path = before, movement
                del self.segments[:index]
                self._look_for_a_return(limit_m)
                return

    def lose_the_path(self, sigma_m: float) -> None:
        if self.path:
            self.path = self.path.plus(Vector(np.zeros(3), np.eye(3) * sigma_m**2))

    def accept(self) -> None:
        """The present place becomes the usual one."""
        if self.usual and self.path:
            self.segments.insert(0, Segment(NormalEquations.of(self.usual.position().plus(self.path))))
        self.usual, self.path, self.furthest_m = None, None, 0.0

    def count_from(self, enu_m: Floats) -> None:
        """The surveyed point has been moved by this much."""
        self.segments = [replace(each, equations=each.equations.seen_from(enu_m)) for each in self.segments]
        self.usual = self.usual and self.usual.seen_from(enu_m)

    def _begin(self, segment: Segment) -> None:
        """Old segments are merged, so that each is about as long as it is old. Breaks are kept longest."""
        segments = self.segments
        segments.append(segment)
        if len(segments) > _MOST_SEGMENTS:
            sizes_s = [each.equations.watched_s for each in segments]

            def loss(index: int) -> float:
                age_s = sum(sizes_s[index + 1 :]) + _SEGMENT_S
                kept = segments[index].after_break and age_s < 2 * SECONDS_PER_DAY
                merged_s = min(sizes_s[index - 1] + sizes_s[index], 2 * SECONDS_PER_DAY)
                return merged_s / age_s * (100 if kept else 1)

            index = min(range(1, len(segments) - 1), key=loss)
            merged = segments[index - 1].equations + segments.pop(index).equations
            merged = merged.scaled(min(_MEMORY_S / max(merged.watched_s, 1.0), 1.0))
            segments[index - 1] = replace(segments[index - 1], equations=merged)

    def _look_for_a_change(self, limit_m: float) -> None:
        """Compares all that came after each boundary with all before it, and with the hours before it."""
        parts = [each.equations for each in self.segments]
        afters = list(accumulate(reversed(parts)))[::-1]
        best, best_sigmas = 0, MOVED_SIGMAS
        for index, before in enumerate(accumulate(parts[:-1]), start=1):
            after_break = self.segments[index].after_break
            after = afters[index]
            if (parts[-1].watched_s < _SEGMENT_S and not after_break) or after.watched_s < _SEGMENT_S / 2:
                continue
            if not after_break and after.watched_s < _RECENT_S:
                continue  # to a static filter, a creep that goes on looks like a far larger move, and elsewhere
            befores = [before]
            if after_break and before.watched_s > 2 * _RECENT_S:
                recent = accumulate(parts[index - 1 :: -1])
                befores.append(next(each for each in recent if each.watched_s >= _RECENT_S))
            for earlier in befores:
                inflation = max(_inflation(earlier), _inflation(after))
                shorter_s = min(earlier.watched_s, after.watched_s)
                sigmas = _sigmas_beyond(after.change_from(earlier), limit_m) / inflation
                sigmas -= 0.0 if after_break else _WATCHED_SIGMAS
                sigmas -= _FIRST_MINUTES_SIGMAS * _SEGMENT_S / (_SEGMENT_S + shorter_s)
                if sigmas > best_sigmas:
                    best, best_sigmas = index, sigmas
        if best:
            self.usual, self.path = self.usual or sum(parts[:best], NormalEquations()), None
            del self.segments[:best]

    def _look_for_a_return(self, limit_m: float) -> None:
        if self.usual and self.path:
            unexplained = self.here().change_from(self.usual).plus(self.path, -1.0)
            if max(unexplained.sigmas) > MOVED_SIGMAS * _inflation(self.usual):
                self.path = None  # it has moved again, unseen
        if self.usual is None or (displacement := self.displacement()) is None:
            return
        if max(displacement.sigmas) > MOVED_SIGMAS:
            self.furthest_m = max(self.furthest_m, displacement.length_m)
        sigma_m = displacement.horizontal_sigma_m
        if has_returned(displacement, sigma_m, self.furthest_m, limit_m, _NEAR_M if self.path else math.inf):
            self.segments.insert(0, Segment(self.usual))
            self.usual, self.path, self.furthest_m = None, None, 0.0


def detectable_unwatched_m(here: NormalEquations, after_s: float, limit_m: float) -> float | None:
    """The horizontal movement during a break that would just show after this long."""
    if here.watched_s < _SEGMENT_S:
        return None
    later = replace(here.scaled(after_s / here.watched_s), daily_s=complex(after_s), root_s=0.0)
    sigma_m = later.change_from(replace(here, daily_s=0j)).horizontal_sigma_m
    return max(limit_m, MOVED_SIGMAS * _inflation(here) * sigma_m)


@lru_cache(maxsize=4)  # each update asks several times, and changes only the last segment
def _total(parts: tuple[NormalEquations, ...]) -> NormalEquations:
    return sum(parts, NormalEquations())


def _sigmas_beyond(change: Vector, limit_m: float) -> float:
    (horizontal, vertical), (east_m, north_m, up_m) = change.sigmas, change.enu_m.tolist()
    return max(
        horizontal if math.hypot(east_m, north_m) > limit_m else 0.0, vertical if abs(up_m) > limit_m else 0.0
    )


def _inflation(equations: NormalEquations) -> float:
    return max(equations.one_band_inflation, equations.sparse_inflation)
