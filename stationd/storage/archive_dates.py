"""The time that dates the archive. The host, the data and the archive's own files can each be years wrong."""

import time
from typing import NamedTuple

from stationd.gnss.time import SECONDS_PER_DAY

_YEAR_S = 365 * SECONDS_PER_DAY  # a host without a clock of its own may have been switched off for this long
_FIRST_RELEASE_S = 1_767_225_600  # 1 January 2026: a host that says less does not know the date
_AGREEMENT_S = 3600.0


class Dates(NamedTuple):
    stamp_s: float  # for what is written now
    ageing_s: float  # the present, as far as it is sure enough to delete by
    certain: bool  # the host and the data agree


class ArchiveClock:
    def __init__(self, newest_s: float | None) -> None:
        """`newest_s` is the date of the latest file, if there is one."""
        self._newest_s, self._began_s = newest_s, time.monotonic()
        self._stamp_s = self._dated_s = newest_s  # the last stamp, and the last that the data had a say in

    def read(self, gnss_s: float | None) -> Dates:
        host_s = time.time()
        running_s = (self._newest_s or 0.0) + time.monotonic() - self._began_s
        if gnss_s is None:
            stamp_s = max(host_s, self._stamp_s or 0.0)
        else:
            stamp_s = self._dated_s = self._likelier(host_s, gnss_s)
            # Names keep their order through a small step back. A date that both deny by more is given up.
            if self._stamp_s and 0 < self._stamp_s - stamp_s < SECONDS_PER_DAY:
                stamp_s = self._stamp_s
        self._stamp_s = stamp_s
        certain = gnss_s is not None and abs(host_s - gnss_s) < _AGREEMENT_S
        return Dates(stamp_s, min(host_s, stamp_s, max(running_s, gnss_s or 0.0)), certain)

    def _likelier(self, host_s: float, gnss_s: float) -> float:
        """A host is often behind, so the data may lead it. In any other quarrel, the archive's last date decides."""
        if -SECONDS_PER_DAY < gnss_s - host_s < _YEAR_S or host_s < _FIRST_RELEASE_S:
            return max(host_s, gnss_s)
        last_s = self._dated_s or host_s
        return min(host_s, gnss_s, key=lambda each: abs(each - last_s))
