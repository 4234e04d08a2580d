"""The caster's description of its stream (RTCM 10410.1, the STR record)."""

from stationd.config.settings import CorrectionsSettings
from stationd.gnss.geodesy import Site
from stationd.gnss.signals import SIGNALS
from stationd.integrity.report import EpochReport

_SYSTEM_NAMES = ("GPS", "GLO", "GAL", "BDS", "QZS")


def source_table(
    settings: CorrectionsSettings, report: EpochReport | None, periods_s: dict[int, int], rate_bps: float
) -> bytes:
    site = Site.at(report.surveyed_ecef_m) if report and report.surveyed_ecef_m else None
    signals = [SIGNALS[each] for each in report.epoch.signal[report.vouched].tolist()] if report else []
    fields = (
        *("STR", settings.mount, settings.mount, "RTCM 3.3"),
        ",".join(f"{message}({period_s})" for message, period_s in sorted(periods_s.items())),
        2 if any(each.frequency_hz < 1.5e9 for each in signals) else 1,
        "+".join(_SYSTEM_NAMES[each] for each in sorted({each.constellation for each in signals})),
        *("", ""),  # network and country
        f"{site.latitude_deg:.2f};{site.longitude_deg:.2f}" if site else "0.00;0.00",
        *(0, 0, "stationd", "none", "B" if settings.password else "N", "N", round(rate_bps), ""),
    )
    return f"{';'.join(map(str, fields))}\r\nENDSOURCETABLE\r\n".encode()
