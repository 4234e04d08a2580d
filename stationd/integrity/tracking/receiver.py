"""What the receiver says between epochs, kept until the next one."""

from collections import deque

from stationd.gnss.earth import Ecef
from stationd.gnss.records import AntennaState, Equipment, ReceiverStatus


class ReceiverState:
    def __init__(self) -> None:
        self.broadcast_ecef_m: Ecef | None = None
        self.equipment = Equipment()
        self._known = ReceiverStatus()
        self._fresh: deque[ReceiverStatus] = deque(maxlen=16)

    def add(self, status: ReceiverStatus) -> None:
        self._fresh.append(status)

    def status(self) -> ReceiverStatus:
        """Of the messages since the last epoch the gravest counts; what none of them knows stays."""
        if fresh := list(self._fresh):
            known = self._known
            antenna = max(status.antenna for status in fresh)
            self._known = ReceiverStatus(
                jamming=max(status.jamming for status in fresh) or known.jamming,
                spoofing=max(status.spoofing for status in fresh) or known.spoofing,
                antenna=known.antenna if antenna is AntennaState.UNKNOWN else antenna,
                gain_ratios=max((status.gain_ratios for status in reversed(fresh)), key=len)
                or known.gain_ratios,
            )
            self._fresh.clear()
        return self._known
