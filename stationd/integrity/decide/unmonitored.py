"""Says why too few satellites can be checked, and how long that may last before somebody is told."""

import numpy as np

from stationd.alarms.kinds import AlarmKind
from stationd.alarms.link import ACQUIRING_S
from stationd.alarms.wording import reason_words
from stationd.gnss.arrays import Integers
from stationd.integrity.evidence import Finding
from stationd.integrity.memory import Subject
from stationd.integrity.model.cadence import LONGEST_INTERVAL_S, Timing
from stationd.integrity.report import Exceedance, Reason

UNMONITORED = Subject(AlarmKind.UNMONITORED)
_BLOCKED_S = 10.0  # a receiver regains its satellites within seconds of a brief blockage
_TRICKLE_S = 900.0  # some stations send one ephemeris a minute


class Coverage:
    def __init__(self) -> None:
        self._since_outage_s, self._acquiring = 0.0, True

    def findings(self, reason: Integers, lacking_dof: int, timing: Timing) -> list[Finding]:
        """After an outage, as after a start, the receiver needs its satellites and their ephemerides anew."""
        monitored = lacking_dof <= 0
        outage = timing.gap_s > LONGEST_INTERVAL_S
        self._since_outage_s = 0.0 if outage else self._since_outage_s + timing.interval_s
        self._acquiring = (self._acquiring or outage) and not monitored
        if monitored:
            return []
        counts = np.bincount(reason, minlength=max(Reason) + 1).tolist()
        details = [
            f"{reason_words(each.name.lower())}: {counts[each]}" for each in Reason if each and counts[each]
        ]
        summary = f"Too few satellites to check: {counts[0]} usable of {len(reason)} tracked"
        if details:
            summary += f" ({', '.join(details)})"
        if counts[Reason.NO_POSITION]:
            summary = "The station's position is not known: set it under [station], or with --position"
        lacking = counts[Reason.NO_EPHEMERIS] + counts[Reason.STALE_EPHEMERIS]
        arriving = lacking > len(reason) / 2 and counts[Reason.NO_EPHEMERIS] < len(reason)
        patience_s = ACQUIRING_S if self._acquiring else _BLOCKED_S
        if arriving and self._since_outage_s < _TRICKLE_S:
            patience_s = _TRICKLE_S
        exceedance = Exceedance(lacking_dof, 0.5, "count")
        return [Finding(UNMONITORED, summary, exceedance, patience_s, 0.0)]
