"""How a command is typed on a station's host, so that advice works as it stands."""

import re
from dataclasses import dataclass

_OPEN_TO_ALL = ("status", "events", "explain")  # the daemon answers these over HTTP


@dataclass(frozen=True, slots=True)
class Invocation:
    options: str = ""  # those that name the station, quoted for the shell
    service: str | None = None  # its name, if it is installed

    def command(self, words: str) -> str:
        sudo = "sudo " if self.service and words.split()[0] not in _OPEN_TO_ALL else ""
        return f"{sudo}stationd {words} {self.options}".rstrip()

    def spell(self, advice: str) -> str:
        """Completes each command in backquotes."""
        if self.service:
            advice = advice.replace(
                "Read the log", f"Read the log with `sudo journalctl -u stationd@{self.service}`"
            )
        return re.sub(r"`stationd ([^`]+)`", lambda found: f"`{self.command(found[1])}`", advice)


PLAIN = Invocation()  # for a station that its commands find by themselves
