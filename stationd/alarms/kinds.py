"""The kinds of alarm, and what people are told of each. docs/runbook.md has a longer entry for each."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple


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
    OUTPUT_FAILING = "output_failing"
    EPHEMERIS_MISSING = "ephemeris_missing"
    UNMONITORED = "unmonitored"
    INTERNAL_ERROR = "internal_error"

    @property
    def guide(self) -> "Guide":
        return _GUIDES[self]


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


class Effect(Enum):
    """On the corrections."""

    NONE = auto()
    LEAVES_OUT = auto()  # the satellite, signal or constellation
    WITHHOLDS = auto()
    RETRIES = auto()  # something outside the checks has failed, and is tried again


class Subject(Enum):
    """Which measurements are kept as the evidence."""

    SATELLITE = auto()
    CONSTELLATION = auto()
    COORDINATES = auto()
    MOVEMENT = auto()
    INTERFERENCE = auto()
    IONOSPHERE = auto()
    SKY = auto()
    LINK = auto()


class Guide(NamedTuple):
    title: str
    severity: Severity
    effect: Effect
    subject: Subject
    advice: str
    ending: str  # unless the check has more exact words; {} is the satellite or constellation


_GUIDES = {
    AlarmKind.SATELLITE_FAULT: Guide(
        "Faulty satellite",
        Severity.CRITICAL,
        Effect.LEAVES_OUT,
        Subject.SATELLITE,
        advice="Nothing at the station needs mending. Tell those whose rovers use this satellite without stationd.",
        ending="{} agrees with the other satellites again",
    ),
    AlarmKind.CONSTELLATION_FAULT: Guide(
        "Faulty constellation",
        Severity.CRITICAL,
        Effect.LEAVES_OUT,
        Subject.CONSTELLATION,
        advice="See on the page that enough other satellites remain, and read that system's service notices.",
        ending="{} agrees with the other systems again",
    ),
    AlarmKind.UNRESOLVED_FAULT: Guide(
        "Satellites disagree",
        Severity.CRITICAL,
        Effect.WITHHOLDS,
        Subject.SKY,
        advice="Look for something on or near the antenna, and restart the receiver.",
        ending="The satellites agree with each other again",
    ),
    AlarmKind.POSITION_MISMATCH: Guide(
        "Wrong coordinates",
        Severity.CRITICAL,
        Effect.WITHHOLDS,
        Subject.COORDINATES,
        advice="Run `stationd check`, and correct the coordinates. The height must be ellipsoidal.",
        ending="The satellites put the antenna at its coordinates again",
    ),
    AlarmKind.POSITION_OFFSET: Guide(
        "Coordinates are off",
        Severity.WARNING,
        Effect.NONE,
        Subject.COORDINATES,
        advice="Run `stationd survey` on a day of data, and correct the coordinates in the settings or in the receiver.",
        ending="The coordinates agree with the antenna's position again",
    ),
    AlarmKind.ANTENNA_MOVED: Guide(
        "Antenna moved",
        Severity.CRITICAL,
        Effect.WITHHOLDS,
        Subject.MOVEMENT,
        advice="Inspect the mount. Put the antenna back, or enter new coordinates, or accept its place with `stationd clear`.",
        ending="The antenna is at its usual place, or its new one has been accepted",
    ),
    AlarmKind.RANGE_ANOMALY: Guide(
        "Disturbed signal",
        Severity.INFO,
        Effect.LEAVES_OUT,
        Subject.SATELLITE,
        advice="Nothing. If it recurs in one direction, look there for what reflects or blocks the signal.",
        ending="{} is received cleanly again",
    ),
    AlarmKind.IONOSPHERE: Guide(
        "Disturbed ionosphere",
        Severity.WARNING,
        Effect.NONE,
        Subject.IONOSPHERE,
        advice="The station is fine. Expect slower fixes and larger errors at distant and single-band rovers.",
        ending="The ionosphere has calmed down",
    ),
    AlarmKind.JAMMING: Guide(
        "Jamming",
        Severity.WARNING,
        Effect.NONE,
        Subject.INTERFERENCE,
        advice="Clear the antenna of snow or covers, and switch nearby transmitters and USB 3 devices off in turn.",
        ending="The signals have their usual strength again, and the receiver reports no jamming",
    ),
    AlarmKind.SPOOFING: Guide(
        "Spoofing",
        Severity.CRITICAL,
        Effect.WITHHOLDS,
        Subject.INTERFERENCE,
        advice="Distrust the station, look for a GNSS repeater or simulator nearby, and keep the raw data.",
        ending="There is no more sign of false signals",
    ),
    AlarmKind.ANTENNA_FAULT: Guide(
        "Antenna cable fault",
        Severity.CRITICAL,
        Effect.NONE,
        Subject.INTERFERENCE,
        advice="Check the antenna's cable and connectors for water and damage.",
        ending="The receiver reports a sound antenna cable again",
    ),
    AlarmKind.RECEIVER_SILENT: Guide(
        "Receiver silent",
        Severity.CRITICAL,
        Effect.RETRIES,
        Subject.LINK,
        advice="Check the receiver's power and cable, and that its raw output is on.",
        ending="Observations arrive again",
    ),
    AlarmKind.LINK_ERRORS: Guide(
        "Damaged data from the receiver",
        Severity.WARNING,
        Effect.NONE,
        Subject.LINK,
        advice="Raise the baud rate, try another cable, and stop any other program that reads the port.",
        ending="The link is sound again",
    ),
    AlarmKind.CORRECTIONS_FAILING: Guide(
        "Corrections are not delivered",
        Severity.WARNING,
        Effect.RETRIES,
        Subject.LINK,
        advice="Check the network, and the caster's address, mount point and password.",
        ending="The corrections flow again",
    ),
    AlarmKind.OUTPUT_FAILING: Guide(
        "Disk or notifications failing",
        Severity.WARNING,
        Effect.RETRIES,
        Subject.LINK,
        advice="Free or replace the disk, or mend the URL that is named. `stationd check --notify` tries the webhooks.",
        ending="The disk, the webhooks and the heartbeat work again",
    ),
    AlarmKind.EPHEMERIS_MISSING: Guide(
        "Orbits are missing",
        Severity.WARNING,
        Effect.LEAVES_OUT,
        Subject.SKY,
        advice="Switch on UBX-RXM-SFRBX or the RTCM ephemerides, or set receiver.ephemeris_source.",
        ending="No tracked satellite system lacks its orbits any more",
    ),
    AlarmKind.UNMONITORED: Guide(
        "Too few satellites to check",
        Severity.CRITICAL,
        Effect.WITHHOLDS,
        Subject.SKY,
        advice="See that the antenna is connected and has a clear sky.",
        ending="Enough satellites can be checked again",
    ),
    AlarmKind.INTERNAL_ERROR: Guide(
        "Error in stationd",
        Severity.CRITICAL,
        Effect.RETRIES,
        Subject.LINK,
        advice="Read the log, check the host's memory and power, and report the error with that log.",
        ending="stationd runs without errors again",
    ),
}
