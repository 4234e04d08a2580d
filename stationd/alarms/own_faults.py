"""The daemon's own faults: parts that raise errors, and runs that end uncleanly."""

from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind, Cause, Moment

CHECKS, CORRECTIONS = "checks", "corrections"  # the parts whose failure has further effects
_ERROR = Cause(AlarmKind.INTERNAL_ERROR)
_SOUND_CALLS = 10  # in a row, before a part counts as mended
_UNCLEAN_RUNS = 3  # one is a power cut
_STEADY_S = 600.0


class OwnFaults:
    def __init__(self, now_s: float) -> None:
        self.problems: dict[str, str] = {}  # by part
        self._sound_calls: dict[str, int] = {}
        self.unclean_runs = 0  # in a row, before this one
        self._started_s = now_s

    def failed(self, part: str, error: Exception) -> None:
        """The error's own text may hold a secret, and is left out."""
        self.problems[part] = f"an internal error ({type(error).__name__}) in the {part}; the log says where"
        self._sound_calls[part] = 0

    def worked(self, part: str) -> None:
        if part in self.problems:
            self._sound_calls[part] += 1
            if self._sound_calls[part] >= _SOUND_CALLS:
                del self.problems[part]

    def just_failed(self, part: str) -> str | None:
        return self.problems[part] if part in self.problems and not self._sound_calls[part] else None

    def check(self, book: AlarmBook, moment: Moment, now_s: float) -> None:
        causes = [problem for part, problem in self.problems.items() if part != CORRECTIONS]
        if self.unclean_runs >= _UNCLEAN_RUNS and now_s - self._started_s < _STEADY_S:
            causes.append(
                f"{self.unclean_runs} unclean restarts in a row: a crash, too little memory, or failing power"
            )
        if causes:
            book.fire(_ERROR, moment, f"stationd has had {'; and '.join(causes)}")
        else:
            book.resolve(_ERROR, moment, "stationd runs without errors again")
