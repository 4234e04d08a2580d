"""Which measurements show each subject of alarm. The page, the report and `stationd explain` all follow this."""

from typing import NamedTuple

from stationd.alarms.kinds import AlarmKind, Charts
from stationd.gnss.signals import BANDS
from stationd.storage.database import Document


class Chart(NamedTuple):
    title: str
    unit: str
    note: str
    lines: dict[str, str]  # a field of the points, and its label
    limits: dict[str, str] = {}  # noqa: RUF012 - never changed
    both_ways: bool = False  # the limits hold below zero too


class Layout(NamedTuple):
    charts: tuple[Chart, ...]
    peak: tuple[str, str, str] | None = None  # the field whose largest size counts, its name and its unit

    @property
    def fields(self) -> list[str]:
        return [field for chart in self.charts for field in (*chart.lines, *chart.limits)]


_FOUND = {
    "m": ("m", "The error that the check found, in the epochs in which it found one."),
    "mps": ("m/s", "How fast the carriers drifted from their prediction."),
    "db": ("dB", "How far the signals were from their usual strength."),
    "s": ("s", "How far GNSS time jumped back."),
    "count": ("satellites", "How many satellites failed, or were missing."),
    "ratio": ("of all", "The share of the ranges that was excluded."),
    "flag": ("raised", "The receiver's own flag."),
    "statistic": ("statistic", "The sum of the satellites' squared errors, each over its usual size."),
}


def _found(*units: str) -> list[Chart]:
    """The number in an alarm's summary, beside its limit. An alarm has one of these; the others stay empty."""
    return [
        Chart(
            "What raised the alarm",
            *_FOUND[unit],
            {f"found_{unit}": "found"},
            {f"found_limit_{unit}": "limit"},
            unit in ("m", "mps"),
        )
        for unit in units
    ]


def _axes(prefix: str) -> dict[str, str]:
    return {f"{prefix}{axis}_m": axis for axis in ("east", "north", "up")}


_COUNTS = Chart(
    "Satellites",
    "count",
    "Tracked ones are received. Used ones have passed the checks, and excluded ones have failed them.",
    {"tracked": "tracked", "used": "used", "excluded": "excluded"},
)
_STRENGTH = Chart(
    "Mean signal strength",
    "dB-Hz",
    "The C/N0 of the used satellites. An open sky gives 40 or more.",
    {"cn0_dbhz": "C/N0"},
)
_DROP = Chart(
    "Common loss of signal strength",
    "dB",
    "How far the typical satellite is below its own recent level. 3 dB is half the power.",
    {"cn0_drop_db": "loss"},
    {"cn0_drop_limit_db": "limit"},
)
_BASELINE = Chart(
    "The baseline to the neighbour",
    "m",
    "Against its usual value, as if our antenna had moved. A movement of the neighbour's shows with the opposite sign.",
    _axes("neighbour_"),
    {"movement_limit_m": "limit"},
    both_ways=True,
)
LAYOUTS = {
    Charts.SATELLITE: Layout(
        (
            *_found("m", "mps", "statistic"),
            Chart(
                "Code residual",
                "m",
                "The code is the coarse measure of the distance to the satellite. This is how far it is from what the orbit and the coordinates predict.",
                {
                    "residual_m": "smoothed",
                    "code_residual_m": "raw",
                    "signal_residual_m": "signal left out",
                    "neighbour_residual_m": "at the neighbour",
                },
                {"limit_m": "limit"},
                both_ways=True,
            ),
            Chart(
                "Carrier residual",
                "m",
                "The carrier measures changes of that distance to millimetres. A satellite's fault moves it"
                " with the code, and a reflection does not. Slow drift is normal; the limit is for a step or a ramp.",
                {"carrier_residual_m": "carrier"},
                {"carrier_limit_m": "limit"},
                both_ways=True,
            ),
            Chart(
                "Signal strength",
                "dB-Hz",
                "Its C/N0. A reflection makes it swing, and an obstruction lowers it.",
                {"cn0_dbhz": "C/N0"},
                {"cn0_mask_dbhz": "mask"},
            ),
            Chart(
                "Elevation",
                "degrees",
                "Its height above the horizon. Low satellites suffer most from reflections.",
                {"elevation_deg": "elevation"},
                {"elevation_mask_deg": "mask"},
            ),
        ),
        ("error_m", "range error", "m"),
    ),
    Charts.CONSTELLATION: Layout(
        (
            *_found("m", "mps"),
            Chart(
                "Offset against the other systems",
                "m",
                "The median residual of this system's satellites.",
                {"residual_m": "residual"},
            ),
            _COUNTS,
        ),
        ("residual_m", "offset", "m"),
    ),
    Charts.COORDINATES: Layout(
        (
            *_found("m", "count"),
            Chart(
                "The antenna against its coordinates",
                "m",
                "The running estimate, from all the data so far, and the position that the receiver's own RTCM states.",
                _axes("antenna_") | {"stream_error_m": "stream's position"},
                {"tolerance_m": "tolerance"},
                both_ways=True,
            ),
            Chart(
                "Each epoch's own position",
                "m",
                "From the coordinates. It scatters by metres on a healthy day.",
                _axes(""),
            ),
        ),
        ("distance_m", "distance from the coordinates", "m"),
    ),
    Charts.MOVEMENT: Layout(
        (
            *_found("m"),
            Chart(
                "The antenna against its usual place",
                "m",
                "It stays at zero until a movement is beyond doubt.",
                _axes("moved_"),
                {"movement_limit_m": "limit"},
                both_ways=True,
            ),
            _COUNTS,
        ),
        ("moved_m", "displacement", "m"),
    ),
    Charts.BASELINE: Layout(
        (
            *_found("m"),
            _BASELINE,
            Chart(
                "The antenna by its own data",
                "m",
                "From its coordinates. It is good to decimetres, so it can vouch only for a larger movement.",
                _axes("antenna_"),
            ),
            _COUNTS,
        ),
        ("neighbour_m", "change of the baseline", "m"),
    ),
    Charts.INTERFERENCE: Layout(
        (
            *_found("db", "s", "flag"),
            _DROP,
            _STRENGTH,
            Chart(
                "Receiver gain",
                "of its range",
                "The receiver turns its gain down when foreign power comes in.",
                {"gain_ratio": "gain"},
            ),
            _COUNTS,
        ),
        ("cn0_drop_db", "loss of signal strength", "dB"),
    ),
    Charts.IONOSPHERE: Layout(
        (
            Chart(
                "Disturbance of the ionosphere",
                "times the limit",
                "What a quarter of the sky reaches. The limit is a change of 15 mm a second, or of 3 mm a second at 6 m from the model."
                " The alarm ends only after half an hour of real calm, well below the limit.",
                {"storm_ratio": "disturbance"},
                {"storm_limit_ratio": "limit"},
            ),
            _COUNTS,
        ),
        ("storm_ratio", "disturbance", "times the limit"),
    ),
    Charts.RECEPTION: Layout(
        (
            *_found("count", "db", "ratio"),
            Chart(
                "Loss of signal strength by band",
                "dB",
                "How far the typical signal is below what is usual at this site in its direction. 3 dB is half the power.",
                {f"loss_{index}_db": band for index, band in enumerate(BANDS)},
                {"loss_limit_db": "limit"},
            ),
            Chart(
                "Ranges excluded for local causes",
                "of all",
                "Over about ten minutes. An open site loses under a hundredth.",
                {"excluded_share": "excluded"},
                {"excluded_limit_share": "limit"},
            ),
            _COUNTS,
        )
    ),
    Charts.CLOCK: Layout(
        (
            *_found("mps"),
            Chart(
                "Steps of the receiver's clock",
                "m",
                "How far all ranges moved together from one epoch to the next, beyond the clock's usual rate. 300 m is a microsecond.",
                {"clock_step_m": "step"},
                {"clock_limit_m": "limit"},
                both_ways=True,
            ),
            _COUNTS,
        ),
        ("clock_step_m", "step", "m"),
    ),
    Charts.SKY: Layout(
        (
            *_found("count", "statistic"),
            _COUNTS,
            Chart(
                "Disagreement among the satellites",
                "statistic",
                "The sum of their squared errors, each over its usual size.",
                {"statistic": "statistic"},
                {"threshold": "threshold"},
            ),
            _STRENGTH,
        ),
        ("unused", "count of satellites not used", ""),
    ),
    Charts.LINK: Layout(
        (
            _COUNTS,
            Chart(
                "Damaged frames",
                "since the start",
                "Messages from the receiver that failed their checksum.",
                {"damaged_frames": "damaged"},
            ),
            Chart("Rovers", "connected", "Those on stationd's own listeners.", {"rovers": "rovers"}),
        )
    ),
}


def chart_documents(subject: Charts) -> list[Document]:
    return [chart._asdict() for chart in LAYOUTS[subject].charts]


def with_charts(incident: Document) -> Document:
    known = incident["kind"] in tuple(AlarmKind)
    return incident | {"charts": chart_documents(AlarmKind(incident["kind"]).policy.charts) if known else []}
