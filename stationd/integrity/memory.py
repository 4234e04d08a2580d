"""What the monitor takes across a restart. storage/saved_state.py gives it its stored form."""

from dataclasses import dataclass, field, replace

from stationd.gnss.earth import Ecef
from stationd.gnss.records import Broadcast
from stationd.integrity.report import Reason
from stationd.integrity.tracking.displacement import WindowNoise
from stationd.integrity.tracking.position_history import PositionHistory
from stationd.integrity.tracking.range_bias import RangeBias
from stationd.integrity.tracking.site import SiteMap

_EXCLUSIONS_S = 600.0  # after longer, the satellite may have been mended, or have set
_BROADCASTS_S = 86_400.0  # each ephemeris has its own, shorter validity as well


@dataclass(kw_only=True, eq=False)
class Memory:
    time_s: float
    ecef_m: Ecef
    broadcasts: list[Broadcast] = field(default_factory=list)
    excluded: dict[int, Reason] = field(default_factory=dict)  # by satellite
    offsets: dict[int, RangeBias] = field(default_factory=dict)  # by satellite
    signal_offsets: dict[int, RangeBias] = field(default_factory=dict)  # by signal slot
    site: SiteMap = field(default_factory=SiteMap)
    position_history: PositionHistory = field(default_factory=PositionHistory)
    window_noise: dict[float, WindowNoise] = field(default_factory=dict)  # by span

    def of_antenna(self) -> "Memory":
        return replace(self, broadcasts=[], excluded={}, offsets={}, signal_offsets={})

    def aged(self, time_s: float) -> "Memory":
        """What still holds at this time. The site and the antenna's place do not grow old."""
        age_s, result = time_s - self.time_s, self
        if not -1 <= age_s < _EXCLUSIONS_S:
            result = replace(result, excluded={}, offsets={}, signal_offsets={})
        if not -1 <= age_s < _BROADCASTS_S:
            result = replace(result, broadcasts=[])
        return result
