"""What a check hands to the decision."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from stationd.alarms.confirmation import Suspicions
from stationd.gnss.arrays import Flags, Floats
from stationd.integrity.memory import Memory
from stationd.integrity.report import Antenna, Reason
from stationd.integrity.tracking.cadence import Schedule
from stationd.integrity.tracking.measurements import Measurements


class Proof(Enum):
    """What ties a range's error to the satellite."""

    NONE = auto()  # only the code is off, or the code has not borne the carrier out
    RAMP = auto()  # the code has followed the carrier
    STEP = auto()  # code and carrier jumped in the same epoch, on every band
    EPHEMERIS = auto()  # it came with a new ephemeris


class Finding(NamedTuple):
    row: int  # of the sky's satellites, or of its signals
    reason: Reason
    size_m: float
    proof: Proof = Proof.NONE


class SystemFinding(NamedTuple):
    constellation: int
    error_m: float | None  # the median against the other systems; None when it cannot be judged now
    scatter_m: float = 0.0


class Explanation(NamedTuple):
    """One account of the code: where the antenna is, and which satellites are wrong."""

    offset_enu_m: Floats | None  # from the surveyed point; None: where it is held to be
    findings: list[Finding]
    candidates: Flags
    agreeing: Flags
    dof: int  # degrees of freedom


@dataclass(slots=True, kw_only=True, eq=False)
class Evidence:
    """A check fills in the parts that it knows of."""

    satellites: list[Finding] = field(default_factory=list)
    signals: list[Finding] = field(default_factory=list)
    constellations: list[SystemFinding] = field(default_factory=list)
    explanations: list[Explanation] = field(default_factory=list)  # the cheapest first
    suspicions: Suspicions = field(default_factory=dict)
    ionosphere_unsettled: bool = False
    antenna: Antenna | None = None
    antenna_moving: bool = False
    figures: dict[str, float | None] = field(default_factory=dict)  # kept with alarms; see outputs/evidence

    @classmethod
    def gather(cls, parts: Iterable["Evidence"]) -> "Evidence":
        whole = cls()
        for part in parts:
            whole.satellites += part.satellites
            whole.signals += part.signals
            whole.constellations += part.constellations
            whole.explanations += part.explanations
            whole.suspicions |= part.suspicions
            whole.ionosphere_unsettled |= part.ionosphere_unsettled
            whole.antenna = part.antenna or whole.antenna
            whole.antenna_moving |= part.antenna_moving
            whole.figures |= part.figures
        return whole


class Check:
    """Reads the measurements and returns evidence. It calls no other check, and excludes nothing."""

    def check(self, measured: Measurements) -> Evidence:
        raise NotImplementedError

    def remember(self, memory: Memory) -> None:
        """Writes down what should outlive a restart."""

    def recall(self, memory: Memory) -> None:
        """Takes over what is left of that."""


class SlowCheck(Check):
    """Of what cannot change within a second. On faster data, its evidence stands until its next turn."""

    def __init__(self, turn: Schedule) -> None:
        self._schedule, self._evidence = turn, Evidence()

    def check(self, measured: Measurements) -> Evidence:
        if self._schedule.is_due(measured.timing):
            self._evidence = self.look(measured)
        return self._evidence

    def look(self, measured: Measurements) -> Evidence:
        raise NotImplementedError
