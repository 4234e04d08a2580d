"""Signal health and group delays, as satellites broadcast them outside their ephemerides."""

from stationd.gnss.records import SignalDelays, SignalHealth

_HEALTH_S = 3 * 3600.0  # as long as an ephemeris; a message that is still received repeats it within a minute
_DELAYS_S = 86_400.0  # they change by nanoseconds a year, but numbers pass to other satellites
_LARGEST_DELAY_S = 1e-6  # beyond what any message can hold


class HealthAndDelays:
    def __init__(self) -> None:
        self._health: dict[tuple[int, str], SignalHealth] = {}  # only those that call a signal unhealthy
        self._delays: dict[int, SignalDelays] = {}

    def add(self, record: SignalHealth | SignalDelays) -> bool:
        """Returns whether it is news."""
        satellite = record.satellite
        if isinstance(record, SignalHealth):
            known = self._health.pop((satellite, record.source), None)
            if record.unhealthy_codes:
                self._health[satellite, record.source] = record
            return record.unhealthy_codes != (known.unhealthy_codes if known else ())
        before = self.delays_s(satellite)
        after = before | {
            code: each for code, each in record.delays_s.items() if abs(each) < _LARGEST_DELAY_S
        }
        self._delays[satellite] = SignalDelays(satellite, record.time, after)
        return after != before

    def expire(self, time_s: float) -> list[int]:
        """Returns the satellites that lost a statement."""
        health = [key for key, each in self._health.items() if abs(time_s - each.time.seconds) > _HEALTH_S]
        delays = [key for key, each in self._delays.items() if abs(time_s - each.time.seconds) > _DELAYS_S]
        return [self._health.pop(key).satellite for key in health] + [
            self._delays.pop(key).satellite for key in delays
        ]

    def all(self) -> list[SignalHealth | SignalDelays]:
        return [*self._health.values(), *self._delays.values()]

    def unhealthy_codes(self, satellite: int) -> tuple[str, ...]:
        own = (each for each in self._health.values() if each.satellite == satellite)
        return tuple(code for each in own for code in each.unhealthy_codes)

    def delays_s(self, satellite: int) -> dict[str, float]:
        return dict(self._delays[satellite].delays_s) if satellite in self._delays else {}
