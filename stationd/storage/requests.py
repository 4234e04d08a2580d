"""How `stationd clear` and `stationd silence` reach the daemon: by files in its state directory."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

# The daemon removes each of these once it has acted on it.
CLEAR_REQUEST, SILENCE_REQUEST = "clear-antenna-moved", "silence-changed"
_SILENCES = "silences.json"
_VERSION = 1


@dataclass(frozen=True)
class Silence:
    """Timed by the machine's own counter, as the date may step. Only across a reboot does the date count."""

    kind: str | None  # None: every kind
    duration_s: float
    boot: str
    began_s: float  # on the monotonic clock of that boot
    began_unix_s: float

    @classmethod
    def from_now(cls, kind: str | None, duration_s: float) -> "Silence":
        return cls(kind, duration_s, _boot(), time.monotonic(), time.time())

    def end_s(self) -> float:
        """On the monotonic clock."""
        if self.boot == _boot():
            return self.began_s + self.duration_s
        passed_s = time.time() - self.began_unix_s
        # The boot itself came after its start, whatever the date says.
        return min(time.monotonic() - passed_s, 0.0) + self.duration_s


def read_silences(directory: Path) -> list[Silence]:
    """Those still in force. A damaged file silences nothing."""
    try:
        stored = [Silence(**each) for each in json.loads((directory / _SILENCES).read_text())["silences"]]
        return [each for each in stored if each.end_s() > time.monotonic()]
    except (OSError, ValueError, TypeError, KeyError):
        return []


def write_silences(directory: Path, silences: list[Silence]) -> None:
    draft = (directory / _SILENCES).with_suffix(".new")
    draft.write_text(json.dumps({"version": _VERSION, "silences": list(map(asdict, silences))}))
    draft.chmod(0o644)  # root may write it for the service's user
    draft.replace(directory / _SILENCES)


def take(directory: Path) -> list[str]:
    """The requests that were waiting."""
    taken = []
    for request in (CLEAR_REQUEST, SILENCE_REQUEST):
        with suppress(OSError):
            (directory / request).unlink()
            taken.append(request)
    return taken


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
