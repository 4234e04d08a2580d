"""A synthetic receiver that speaks real UBX."""

from collections.abc import Iterator, Sequence

import numpy as np

from stationd.formats.framer import ubx_frame
from stationd.formats.navigation import beidou, glonass, inav, lnav
from stationd.formats.ubx import identities
from stationd.formats.ubx.observations import encode_rawx
from stationd.formats.ubx.subframes import encode_sfrbx
from stationd.gnss import atmosphere
from stationd.gnss.arrays import Floats
from stationd.gnss.earth import Ecef
from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris
from stationd.gnss.geodesy import Site
from stationd.gnss.group_delay import group_delay_s
from stationd.gnss.orbits import OrbitTable, lines_of_sight
from stationd.gnss.records import Epoch, IonosphereParameters
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS, Constellation, constellation_of
from stationd.gnss.signals import L1_HZ, SIGNAL_BY_CODE, SIGNALS, SPEED_OF_LIGHT_MPS, frequencies_hz
from stationd.gnss.tides import tide_enu_m
from stationd.gnss.time import BEIDOU_BEHIND_GPS_S, GpsTime
from stationd.simulation.constellation import GEOSTATIONARY, LEAP_SECONDS, RENEWAL_S, SATELLITES, ephemeris_at
from stationd.simulation.faults import RangeFault, inject
from stationd.simulation.surroundings import Mishap, ground_reflection_m, true_ionosphere_m

DEFAULT_ECEF_M = (4_201_000.0, 177_900.0, 4_780_000.0)
DEFAULT_START = GpsTime.from_week(2400, 302_460)
_IONOSPHERE = IonosphereParameters(
    Constellation.GPS, (11 * 2.0**-30, 0.0, 0.0, 0.0), (100_352.0, 0.0, 0.0, 0.0)
)
_CODES = {
    Constellation.GPS: ("1C", "2L", "5Q"),
    Constellation.GLONASS: ("1C", "2C"),
    Constellation.GALILEO: ("1C", "7Q", "5Q"),
    Constellation.BEIDOU: ("2I", "7I"),
}
_CLOCK_DRIFT = 2e-9
_LOWEST_SINE = 0.05
_RATE_STEP_S = 0.01


class SimulatedReceiver:
    """With each new set of ephemerides it sends a whole frame at once, where a real sky takes 30 s."""

    def __init__(
        self,
        ecef_m: Ecef = DEFAULT_ECEF_M,
        start: GpsTime = DEFAULT_START,
        rate_hz: float = 1.0,
        faults: Sequence[RangeFault] = (),
        seed: int = 0,
    ) -> None:
        self.faults = faults
        self.mishaps: Sequence[Mishap] = ()
        self._site, self._start, self._rate_hz = Site.at(ecef_m), start, rate_hz
        self._random = np.random.default_rng(seed)
        self._count = 0
        self._script_start_s = 0.0
        self._second = int(start.seconds) - 1
        self._ephemerides: dict[int, Ephemeris] = {}
        self._orbits = OrbitTable(SATELLITE_SLOTS)
        rows = [
            (s, SIGNAL_BY_CODE[constellation_of(s), code])
            for s in SATELLITES
            for code in _CODES[constellation_of(s)]
        ]
        self._satellite, self._signal = np.array(rows).T
        self._row = np.searchsorted(SATELLITES, self._satellite)
        self._renew(start)

    def high_satellites(self) -> list[str]:
        """The ten highest now."""
        sines = self._paths(self._start + self._count / self._rate_hz)[2][:, 2]
        return list(dict.fromkeys(SATELLITE_NAMES[each] for each in self._satellite[np.argsort(-sines)]))[:10]

    def skip(self, elapsed_s: float) -> None:
        """Before the first epoch: goes on where an earlier run stopped. Faults and mishaps are timed from here."""
        self._count = round(elapsed_s * self._rate_hz)
        self._script_start_s = self._count / self._rate_hz
        second = int((self._start + self._script_start_s).seconds)
        for period in range(self._second // RENEWAL_S + 1, second // RENEWAL_S + 1):
            self._renew(GpsTime(period * RENEWAL_S * 10**9))  # each, as GLONASS's orbit goes on from the last
        self._second = max(second - 60, second // RENEWAL_S * RENEWAL_S) if self._count else self._second

    def next_epoch(self) -> bytes:
        elapsed_s = self._count / self._rate_hz
        time, second = self._start + elapsed_s, int((self._start + elapsed_s).seconds)
        renewed = second // RENEWAL_S != self._second // RENEWAL_S
        if renewed:
            self._renew(time)
        epoch = inject(self._observe(time, elapsed_s), elapsed_s - self._script_start_s, self.faults)
        seconds = range(second - 60 if renewed or not self._count else self._second, second)
        self._second, self._count = second, self._count + 1
        payloads = [each for s in np.unique(epoch.satellite).tolist() for each in self._subframes(s, seconds)]
        frames = b"".join(ubx_frame(identities.RXM_SFRBX, payload) for payload in payloads)
        ranges = ubx_frame(identities.RXM_RAWX, encode_rawx(epoch, np.full(len(epoch.satellite), 64.5)))
        return frames + ranges

    def _renew(self, time: GpsTime) -> None:
        self._ephemerides = {
            each: ephemeris_at(each, time, self._ephemerides.get(each)) for each in SATELLITES
        }
        for satellite, ephemeris in self._ephemerides.items():
            self._orbits.set(satellite, ephemeris)
        rows = [
            (self._ephemerides[s], SIGNALS[signal])
            for s, signal in zip(self._satellite, self._signal, strict=True)
        ]
        self._delay_m = SPEED_OF_LIGHT_MPS * np.array([group_delay_s(*row) for row in rows])
        self._frequency_hz = frequencies_hz(
            self._signal, np.array([getattr(row[0], "channel", 0.0) for row in rows])
        )

    def _paths(self, time: GpsTime) -> tuple[Floats, Floats, Floats]:
        """For each signal: range less the satellite's clock, its rate, and the direction."""
        satellites, later_s = np.tile(SATELLITES, 2), np.repeat([0.0, _RATE_STEP_S], len(SATELLITES))
        path_m: Floats = np.full(len(satellites), 2.4e7)
        for _ in range(2):  # each round gains five digits
            positions_m, clock_s = self._orbits.states(
                satellites, time, later_s - path_m / SPEED_OF_LIGHT_MPS
            )
            range_m, directions = lines_of_sight(positions_m, self._site.ecef_m)
            path_m = range_m - SPEED_OF_LIGHT_MPS * clock_s
        now_m, later_m = path_m.reshape(2, -1)[:, self._row]
        return now_m, (later_m - now_m) / _RATE_STEP_S, directions[self._row] @ self._site.to_enu.T

    def _observe(self, time: GpsTime, elapsed_s: float) -> Epoch:
        clock_s = 1e-4 + _CLOCK_DRIFT * elapsed_s
        path_m, rate_mps, directions = self._paths(time + -clock_s)
        rate_mps += _CLOCK_DRIFT * SPEED_OF_LIGHT_MPS
        rows = directions[:, 2] > _LOWEST_SINE
        (east, north, up), frequency_hz = directions[rows].T, self._frequency_hz[rows]
        elevation_rad, site = np.arcsin(up), self._site
        vertical_m = atmosphere.vertical_ionosphere_m(
            _IONOSPHERE, site, time.seconds, elevation_rad, np.arctan2(east, north)
        )
        vertical_m = true_ionosphere_m(vertical_m, directions[rows], time.seconds)
        ionosphere_m = (
            vertical_m * atmosphere.ionosphere_obliquity(elevation_rad) * (L1_HZ / frequency_hz) ** 2
        )
        path_m = path_m[rows] + SPEED_OF_LIGHT_MPS * clock_s
        path_m += atmosphere.zenith_troposphere_m(site) * atmosphere.dry_mapping(up)
        path_m -= directions[rows] @ tide_enu_m(site, time)
        noise = self._random.normal(size=(2, len(up))) / np.sqrt(up)
        epoch = Epoch(
            time=time,
            leap_seconds=LEAP_SECONDS,
            satellite=self._satellite[rows],
            signal=self._signal[rows],
            frequency_hz=frequency_hz,
            code_m=path_m
            + ionosphere_m
            + self._delay_m[rows]
            + 0.25 * noise[0]
            + ground_reflection_m(up, frequency_hz),
            carrier_m=path_m - ionosphere_m + 0.001 * noise[1],
            doppler_hz=-rate_mps[rows] * frequency_hz / SPEED_OF_LIGHT_MPS,
            cn0_dbhz=35 + 15 * up,
            slipped=np.zeros(len(up), dtype=bool),
            half_cycle_open=np.zeros(len(up), dtype=bool),
        )
        by_satellite = np.zeros((SATELLITE_SLOTS, 3))
        by_satellite[epoch.satellite] = directions[rows]
        for mishap in self.mishaps:
            epoch = mishap.apply(epoch, elapsed_s - self._script_start_s, by_satellite[epoch.satellite])
        return epoch

    def _subframes(self, satellite: int, seconds: range) -> Iterator[bytes]:
        """Those that begin in these seconds."""
        ephemeris, constellation = self._ephemerides[satellite], constellation_of(satellite)
        message = beidou.D2 if satellite == GEOSTATIONARY else beidou.D1
        for second in seconds:
            start = GpsTime(second * 10**9)
            if isinstance(ephemeris, GlonassEphemeris):
                if second % glonass.STRING_S == 0:
                    bits, frame = glonass.encode(ephemeris, start, LEAP_SECONDS)
                    yield encode_sfrbx(satellite, bits, channel=ephemeris.channel, frame=frame)
            elif constellation is Constellation.GALILEO:
                if second % inav.PAGE_S == 0:
                    yield encode_sfrbx(satellite, inav.encode(ephemeris, start), signal_id=1)
            elif constellation is Constellation.BEIDOU:
                if (second - BEIDOU_BEHIND_GPS_S) % message.spacing_s == 0:
                    bits = beidou.encode(message, ephemeris, _IONOSPHERE, start)
                    yield encode_sfrbx(satellite, bits, signal_id=int(message is beidou.D2))
            elif second % lnav.SUBFRAME_S == 0:
                yield encode_sfrbx(satellite, lnav.encode(ephemeris, _IONOSPHERE, LEAP_SECONDS, start))
