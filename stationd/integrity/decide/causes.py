"""One alarm for each cause: which alarms say all that another would, and when nothing can be checked."""

from dataclasses import replace

import numpy as np

from stationd.alarms.alarm import Cause
from stationd.alarms.confirmation import Suspicion, Suspicions
from stationd.alarms.kinds import AlarmKind
from stationd.alarms.link import ACQUIRING_S
from stationd.gnss.arrays import Integers
from stationd.integrity.report import Reason

# What leaves no sound subset of satellites, the most telling first. Each withholds the corrections.
UNSOUND = (
    Cause(AlarmKind.ANTENNA_MOVED),
    Cause(AlarmKind.POSITION_MISMATCH),
    Cause(AlarmKind.UNRESOLVED_FAULT),
    Cause(AlarmKind.SPOOFING),
)
_MOVED, _MISMATCH, _UNRESOLVED, _SPOOFING = UNSOUND
BLIND = Cause(AlarmKind.UNMONITORED)
_EXPLAINED_BY = {
    AlarmKind.POSITION_MISMATCH: {_MOVED},
    AlarmKind.POSITION_OFFSET: {_MOVED, _MISMATCH, _SPOOFING},
    AlarmKind.UNRESOLVED_FAULT: {_MOVED, _MISMATCH, _SPOOFING},
    AlarmKind.CONSTELLATION_FAULT: {_MOVED, _UNRESOLVED},
    AlarmKind.SATELLITE_FAULT: {_MOVED, _UNRESOLVED, _SPOOFING},
    AlarmKind.UNMONITORED: {_SPOOFING},
}
_BLIND_S = 10.0  # a receiver regains its satellites within seconds of a brief blockage
_TRICKLE_S = 900.0  # some stations send one ephemeris a minute


def in_force(suspicions: Suspicions, open_causes: set[Cause]) -> set[Cause]:
    """What is open, or on its way to be."""
    return open_causes | {cause for cause, each in suspicions.items() if each.confirm_s is not None}


def without_explained(suspicions: Suspicions, open_causes: set[Cause]) -> Suspicions:
    """What another alarm explains opens none of its own. If it is open already, it stays so."""
    standing = in_force(suspicions, open_causes)
    return {
        cause: replace(each, confirm_s=None) if standing & _EXPLAINED_BY.get(cause.kind, set()) else each
        for cause, each in suspicions.items()
    }


class Blindness:
    def __init__(self) -> None:
        self._ever_monitored = False

    def suspicions(self, reason: Integers, monitored: bool, others: Suspicions) -> Suspicions:
        self._ever_monitored |= monitored
        if monitored or in_force(others, set()) & {_MISMATCH, _UNRESOLVED}:
            return {}
        counts = np.bincount(reason, minlength=max(Reason) + 1)
        details = [
            f"{counts[each]} {each.name.lower().replace('_', ' ')}"
            for each in Reason
            if each and counts[each]
        ]
        summary = f"Too few satellites to check: {counts[0]} usable of {len(reason)} tracked"
        if details:
            summary += f" ({', '.join(details)})"
        if counts[Reason.NO_POSITION]:
            summary = "The station's position is not known: set it under [station], or with --position"
        arriving = len(reason) / 2 < counts[Reason.NO_EPHEMERIS] < len(reason)
        patience_s = _BLIND_S if self._ever_monitored else _TRICKLE_S if arriving else ACQUIRING_S
        return {BLIND: Suspicion(summary, patience_s, 2.0)}
