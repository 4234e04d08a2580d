"""What a check hands to the decision. Of each subject it says faulty, sound, or nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from stationd.gnss.arrays import Flags, Floats
from stationd.integrity.memory import Memory, Subject
from stationd.integrity.model.cadence import Schedule
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.tracking.measurements import Measurements

ZERO_CROSSING_S = 900.0  # an orbit error takes minutes to pass zero, so one that fades is watched so long


class Finding(NamedTuple):
    """A subject is faulty in this epoch."""

    subject: Subject
    summary: str
    exceedance: Exceedance  # the number in the summary, for the alarm's evidence
    confirm_s: float | None  # before its alarm fires. None: enough to keep an alarm open, but not to open one
    clear_s: float  # sound for this long, before its alarm ends
    reason: Reason = Reason.CONSISTENT  # any other excludes its ranges at once
    ruled_out: tuple[str, ...] = ()  # other explanations, each with why it does not hold
    ending: str | None = None  # what to say at its end, if not its kind's usual words


class Proof(Enum):
    """What ties a range's error to the satellite."""

    NONE = auto()  # only the code is off, or the code has not borne the carrier out
    RAMP = auto()  # the code has followed the carrier
    STEP = auto()  # code and carrier jumped in the same epoch, on every band
    EPHEMERIS = auto()  # it came with a new ephemeris


class RangeError(NamedTuple):
    """A satellite or a signal that is off. The decision turns it into findings, as it alone can name the cause."""

    row: int  # of the epoch's satellites, or of its signals
    reason: Reason
    exceedance: Exceedance
    proof: Proof = Proof.NONE


class CodeSolution(NamedTuple):
    """The simplest account of the code: where the antenna is, and which satellites agree on that."""

    offset_enu_m: Floats | None  # from the surveyed point; None: where it is known to be
    candidates: Flags
    agreeing: Flags
    dof: int
    relocked: bool  # the carriers have lost the antenna since the code last found it in its place


@dataclass(slots=True, kw_only=True, eq=False)
class Evidence:
    """A check fills in the parts that it knows of. Ranges that could be checked and have no error are sound."""

    findings: list[Finding] = field(default_factory=list)
    sound: set[Subject] = field(default_factory=set)  # unless a check has a finding for it
    satellites: list[RangeError] = field(default_factory=list)
    signals: list[RangeError] = field(default_factory=list)
    solution: CodeSolution | None = None
    figures: dict[str, float | None] = field(default_factory=dict)  # kept with alarms; see outputs/evidence

    @classmethod
    def gather(cls, parts: Iterable["Evidence"]) -> "Evidence":
        whole = cls()
        for part in parts:
            whole.findings += part.findings
            whole.sound |= part.sound
            whole.satellites += part.satellites
            whole.signals += part.signals
            whole.solution = part.solution or whole.solution
            whole.figures |= part.figures
        return whole


class Check:
    """Reads the measurements and returns evidence. It calls no other check, and excludes nothing."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def check(self, measured: Measurements) -> Evidence:
        raise NotImplementedError


class SlowCheck(Check):
    """Of what cannot change within a second. On faster data, its evidence stands until it is due again."""

    phase_s = 0.0  # the part of each second in which it is due

    def __init__(self, memory: Memory) -> None:
        super().__init__(memory)
        self._schedule, self._evidence = Schedule(self.phase_s), Evidence()

    def check(self, measured: Measurements) -> Evidence:
        if self._schedule.is_due(measured.timing):
            self._evidence = self.look(measured)
        return self._evidence

    def look(self, measured: Measurements) -> Evidence:
        raise NotImplementedError
