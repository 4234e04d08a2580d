"""What an alarm is, and the kinds there are. docs/runbook.md has an entry for each."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from stationd.gnss.time import GpsTime


class AlarmKind(StrEnum):
    SATELLITE_FAULT = "satellite_fault"
    CONSTELLATION_FAULT = "constellation_fault"
    UNRESOLVED_FAULT = "unresolved_fault"
    POSITION_MISMATCH = "position_mismatch"
    POSITION_OFFSET = "position_offset"
    ANTENNA_MOVED = "antenna_moved"
    RANGE_ANOMALY = "range_anomaly"
    IONOSPHERE = "ionosphere"
    JAMMING = "jamming"
    SPOOFING = "spoofing"
    ANTENNA_FAULT = "antenna_fault"
    RECEIVER_SILENT = "receiver_silent"
    LINK_ERRORS = "link_errors"
    CORRECTIONS_FAILING = "corrections_failing"
    EPHEMERIS_MISSING = "ephemeris_missing"
    UNMONITORED = "unmonitored"
    INTERNAL_ERROR = "internal_error"


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


_LESSER_SEVERITIES = {
    AlarmKind.RANGE_ANOMALY: Severity.INFO,
    AlarmKind.POSITION_OFFSET: Severity.WARNING,
    AlarmKind.IONOSPHERE: Severity.WARNING,
    AlarmKind.JAMMING: Severity.WARNING,
    AlarmKind.CORRECTIONS_FAILING: Severity.WARNING,
    AlarmKind.LINK_ERRORS: Severity.WARNING,
    AlarmKind.EPHEMERIS_MISSING: Severity.WARNING,
}


@dataclass(frozen=True, slots=True)
class Moment:
    """When something happened. Without GNSS time, as in a silence, the daemon supplies the host's UTC."""

    utc: datetime
    gps: GpsTime | None


@dataclass(frozen=True, slots=True)
class Cause:
    """What an alarm is about. At most one alarm is open for each cause."""

    kind: AlarmKind
    satellite: str | None = None
    constellation: str | None = None

    @property
    def severity(self) -> Severity:
        return _LESSER_SEVERITIES.get(self.kind, Severity.CRITICAL)


@dataclass(frozen=True, slots=True, kw_only=True)
class Alarm:
    """A firing or a resolution; the two share their `id`."""

    id: str
    station: str
    cause: Cause
    firing: bool
    severity: Severity
    moment: Moment
    summary: str
