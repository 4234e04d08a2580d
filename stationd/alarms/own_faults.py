"""The daemon's own faults: parts that raise errors, outputs that keep failing, and runs that end uncleanly."""

from stationd.alarms.alarm import Cause, Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind

CHECKS, CORRECTIONS = "checks", "corrections"  # the parts whose failure has further effects
_ERROR, _OUTPUT = Cause(AlarmKind.INTERNAL_ERROR), Cause(AlarmKind.OUTPUT_FAILING)
_SOUND_CALLS = 10  # in a row, before a part counts as mended
_UNCLEAN_RUNS = 3  # one is a power cut
_STEADY_S = 600.0  # a run that lasts this long has ended the series
_RETRIED_S = 60.0  # after a start, each output needs a while to fail again
_OUTPUT_PATIENCE_S = 600.0  # a router or a chat service that restarts is back by then


class OwnFaults:
    def __init__(self, now_s: float) -> None:
        self.problems: dict[str, str] = {}  # by part
        self._sound_calls: dict[str, int] = {}
        self._lapses_s: dict[str, float] = {}
        self.unclean_runs = 0  # in a row, before this one
        self._started_s = now_s
        self._failing_since_s: dict[str, float] = {}  # by output

    def failed(self, part: str, error: BaseException, until_s: float) -> None:
        """The fault lasts `until_s`, unless the part has `worked` before. The error's text may hold a secret."""
        self.problems[part] = f"an internal error ({type(error).__name__}) in the {part}; the log says where"
        self._sound_calls[part], self._lapses_s[part] = 0, until_s

    def worked(self, part: str) -> None:
        if part in self.problems:
            self._sound_calls[part] += 1
            if self._sound_calls[part] >= _SOUND_CALLS:
                del self.problems[part]

    def just_failed(self, part: str) -> str | None:
        return self.problems[part] if part in self.problems and not self._sound_calls[part] else None

    def check(self, book: AlarmBook, moment: Moment, now_s: float) -> None:
        self.problems = {part: text for part, text in self.problems.items() if now_s < self._lapses_s[part]}
        causes = [problem for part, problem in self.problems.items() if part != CORRECTIONS]
        if self.unclean_runs >= _UNCLEAN_RUNS and now_s - self._started_s < _STEADY_S:
            causes.append(
                f"{self.unclean_runs} unclean restarts in a row: a crash, too little memory, or failing power"
            )
        if causes:
            book.fire(_ERROR, moment, f"stationd has had {'; and '.join(causes)}")
        else:
            book.resolve(_ERROR, moment)

    def check_outputs(self, book: AlarmBook, moment: Moment, now_s: float, problems: dict[str, str]) -> None:
        """`problems` are those of the disk, the webhooks and the heartbeat, by name."""
        self._failing_since_s = {name: self._failing_since_s.get(name, now_s) for name in problems}
        lasting = [
            f"{name}: {problems[name]}"
            for name, since_s in self._failing_since_s.items()
            if now_s - since_s >= _OUTPUT_PATIENCE_S
        ]
        if lasting:
            book.fire(
                _OUTPUT, moment, f"The checks go on, but an output keeps failing ({'; '.join(lasting)})"
            )
        elif not problems and now_s - self._started_s > _RETRIED_S:
            book.resolve(_OUTPUT, moment)
