"""Is the station jammed or spoofed, or its antenna cable faulty? By the receiver's flags, and by the C/N0."""

from collections.abc import Iterator

from stationd.alarms.kinds import AlarmKind
from stationd.gnss.records import AntennaState, ReceiverStatus, Threat
from stationd.gnss.signals import BANDS
from stationd.integrity.evidence import Check, Evidence, Finding
from stationd.integrity.memory import Subject
from stationd.integrity.report import Exceedance
from stationd.integrity.tracking.cn0 import DISTURBED_DB
from stationd.integrity.tracking.measurements import Measurements

_JAMMING, _SPOOFING, _CABLE = map(Subject, (AlarmKind.JAMMING, AlarmKind.SPOOFING, AlarmKind.ANTENNA_FAULT))
_DROP_DB = 6.0  # a quarter of the power, on most of the sky at once: no weather or geometry does that
_CLEAR_S = 60.0  # jammers in vehicles come and go
_CONFIRM_S = 5.0  # a bird on the antenna is gone by then
_FLAG = Exceedance(1.0, 0.5, "flag")
_RULED_OUT = ("One satellite, or an obstruction in one direction: over half of the sky has weakened at once",)


class InterferenceCheck(Check):
    def check(self, measured: Measurements) -> Evidence:
        receiver, gain_fell = measured.context.receiver, measured.levels.gain_fell
        drops_db = {BANDS[band]: each for band, each in measured.levels.drop_db.items()}
        limit_db = DISTURBED_DB if gain_fell else _DROP_DB  # less is needed when the AGC shows added power
        evidence = Evidence(
            findings=[*_of_levels(drops_db, limit_db, gain_fell), *_of_flags(receiver)],
            sound={_SPOOFING},
            figures={"cn0_drop_db": max(drops_db.values(), default=None), "cn0_drop_limit_db": limit_db},
        )
        # A band that was jammed and is now too weak to be tracked has not recovered.
        unseen = [
            band
            for band, each in zip(BANDS, self._memory.levels.drop_db.tolist(), strict=True)
            if each > DISTURBED_DB and band not in drops_db
        ]
        if (drops_db or receiver.jamming) and not unseen:
            evidence.sound.add(_JAMMING)
        if receiver.antenna is AntennaState.OK:
            evidence.sound.add(_CABLE)
        return evidence


def _of_levels(drops_db: dict[str, float], limit_db: float, gain_fell: bool) -> Iterator[Finding]:
    power = " and the receiver has lowered its gain" if gain_fell else ""
    worst_db, best_db = max(drops_db.values(), default=0.0), min(drops_db.values(), default=0.0)
    if worst_db > DISTURBED_DB:
        bands = [band for band, each in drops_db.items() if each > DISTURBED_DB]
        which = (
            "All signals are" if len(bands) == len(drops_db) else f"The signals on {' and '.join(bands)} are"
        )
        summary = f"{which} {worst_db:.0f} dB weaker than usual{power}: jamming, or a covered antenna"
        confirm_s = _CONFIRM_S if worst_db > limit_db else None
        yield Finding(
            _JAMMING, summary, Exceedance(worst_db, limit_db, "db"), confirm_s, _CLEAR_S, ruled_out=_RULED_OUT
        )
    if gain_fell and (rise_db := -drops_db.get("L1", best_db)) > DISTURBED_DB:
        summary = f"The signals are {rise_db:.0f} dB stronger than usual{power}: a transmitter nearby"
        yield Finding(_SPOOFING, summary, Exceedance(rise_db, DISTURBED_DB, "db"), _CONFIRM_S, _CLEAR_S)


def _of_flags(receiver: ReceiverStatus) -> Iterator[Finding]:
    if receiver.jamming >= Threat.WARNING:
        summary = f"The receiver reports jamming ({receiver.jamming.name.lower()})"
        yield Finding(_JAMMING, summary, _FLAG, _CONFIRM_S, _CLEAR_S)
    if receiver.spoofing >= Threat.WARNING:  # u-blox says so mostly in the one epoch in which it begins
        yield Finding(_SPOOFING, "The receiver reports spoofing", _FLAG, 0.0, _CLEAR_S)
    if receiver.antenna >= AntennaState.SHORT:
        what = "a short circuit" if receiver.antenna is AntennaState.SHORT else "an open circuit"
        yield Finding(
            _CABLE, f"The receiver reports {what} on the antenna cable", _FLAG, _CONFIRM_S, _CONFIRM_S
        )
