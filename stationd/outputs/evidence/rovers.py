"""What rovers got while an alarm was open."""

from dataclasses import asdict, dataclass

from stationd.alarms.alarm import Cause
from stationd.alarms.kinds import AlarmKind
from stationd.alarms.wording import duration_words
from stationd.config.settings import CorrectionsSettings
from stationd.integrity.report import State
from stationd.outputs.evidence.samples import Sample
from stationd.storage.database import Document


@dataclass
class RoverTally:
    """In seconds of data. It is also counted where nothing is served, as what would have happened."""

    sent_s: float = 0.0
    withheld_s: float = 0.0
    left_out_s: float = 0.0  # of those sent, without the alarm's satellite, signal or constellation
    most_connected: int = 0

    def add(self, sample: Sample, seconds: float, left_out: bool, corrections: CorrectionsSettings) -> None:
        if corrections.withhold and not State(sample.figures["state"]).sound:
            self.withheld_s += seconds
        else:
            self.sent_s += seconds
            self.left_out_s += seconds * left_out
        self.most_connected = max(self.most_connected, sample.figures.get("rovers", 0))

    def document(self, cause: Cause, served: bool) -> Document:
        numbers = {name: round(value, 1) for name, value in asdict(self).items()}
        return {"summary": self._words(cause, served), "served": served, **numbers}

    def _words(self, cause: Cause, served: bool) -> str:
        if cause.kind is AlarmKind.RECEIVER_SILENT:
            return "No observations came, so there were no corrections to send."
        if cause.kind is AlarmKind.CORRECTIONS_FAILING:
            return "The rovers behind the output that is named got nothing."
        were = "were" if served else "would have been"
        if self.withheld_s and self.sent_s:
            words = f"corrections {were} withheld for {duration_words(self.withheld_s)} and sent for {duration_words(self.sent_s)}"
        elif self.withheld_s:
            words = f"corrections {were} withheld throughout, for {duration_words(self.withheld_s)}"
        else:
            words = f"corrections {were} sent throughout"
        if self.left_out_s:
            subject = cause.satellite or cause.constellation
            if cause.kind is AlarmKind.RANGE_ANOMALY:
                subject = f"the disturbed signals of {subject}"
            words += f", without {subject} for {duration_words(self.left_out_s)}"
        if not served:
            return f"stationd served no rovers. If it had, the {words}."
        return f"The {words}." + (
            f" Rovers connected directly: {self.most_connected}." if self.most_connected else ""
        )
