"""Epochs that a link delivers twice. Replayed signals are measured anew, so their ranges never repeat exactly."""

from collections import OrderedDict

from stationd.gnss.records import Epoch

_REMEMBERED = 2048  # epochs: half an hour at 1 Hz, and a caster that reconnects repeats seconds
_KEPT_M = 1000.0  # of each range, which four bytes then hold to a tenth of a millimetre
_MOST_BYTES = 2048  # for one time, should a receiver's clock stand still


class RepeatFilter:
    def __init__(self) -> None:
        self._codes: OrderedDict[int, bytes] = OrderedDict()  # by time

    def is_repeat(self, epoch: Epoch) -> bool:
        """A link may repeat only a part of an epoch, so each range is looked for among those of its time."""
        time_ns, codes = epoch.time.nanoseconds, (epoch.code_m % _KEPT_M).astype("float32").tobytes()
        known = self._codes.get(time_ns)
        if known is not None and all(codes[at : at + 4] in known for at in range(0, len(codes), 4)):
            return True
        self._codes[time_ns] = (known or b"")[-_MOST_BYTES:] + codes
        if len(self._codes) > _REMEMBERED:
            self._codes.popitem(last=False)
        return False
