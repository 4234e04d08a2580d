"""Every recording with default settings: station-hours, false alarms by kind, and the share of ranges excluded."""

import tomllib
from collections import Counter
from multiprocessing import Pool

import numpy as np

from stationd.errors import InputError
from stationd.integrity.report import Reason, Status
from tests.support.monitoring import run
from tests.support.outside import RECORDINGS

ANY = 99
# The critical alarms that each recording's description calls for, model-labelled. Any other is false.
TRUE_ALARMS = {
    "m8p-moved": {"antenna_moved": 1},
    "x20p-walk": {"antenna_moved": 1},
    "tohoku-earthquake": {"antenna_moved": 1},
    "f9t-ranges-only": {"unmonitored": 1},
    "poor-sky": {"unmonitored": ANY},
    "bench-jamming": {"unmonitored": ANY},
    "cold-start": {"spoofing": 1},
    "sdr-spoofing": {"spoofing": 1},
    "bench-spoofing": dict.fromkeys(
        ("spoofing", "position_mismatch", "unresolved_fault", "unmonitored"), ANY
    ),
    "ebre-bad-orbit": {"satellite_fault": 1},
    "opec-bad-beidou": {"constellation_fault": 1},
}


def measure(name):
    try:
        result = run(name)
    except InputError:
        return name, None
    reports = [report for _, report in result.reports]
    steps_s = np.diff([at_s for at_s, _ in result.reports])
    reasons = np.concatenate([report.satellites.reason for report in reports])
    critical = Counter(map(str, result.critical()))
    return name, {
        "hours": steps_s[(steps_s > 0) & (steps_s < 120)].sum() / 3600,
        "ranges": np.count_nonzero(reasons < Reason.BELOW_MASK),
        "excluded": np.count_nonzero((reasons > 0) & (reasons < Reason.BELOW_MASK)),
        "signals": sum(int(report.vouched.sum()) for report in reports),
        "departed": sum(
            each[2].status is Status.EXCLUDED for report in reports for each in report.signals_left_out()
        ),
        "false": critical - Counter(TRUE_ALARMS.get(name, {})),
        "missed": [
            kind for kind, count in TRUE_ALARMS.get(name, {}).items() if count == 1 and not critical[kind]
        ],
        "warnings": Counter(
            str(each.cause.kind) for _, each in result.alarms if each.firing and each.severity == "warning"
        ),
        "protection_m": np.median(
            [
                (each.assessment.horizontal_protection_m, each.assessment.vertical_protection_m)
                for each in reports
                if each.assessment.vertical_protection_m
            ]
            or [(0, 0)],
            axis=0,
        ),
    }


def line(name, rows):
    def total(key):
        return sum((row[key] for row in rows[1:]), rows[0][key])

    return (
        f"{name:<32}{total('hours'):6.1f} h {total('excluded') / max(total('ranges'), 1):7.2%} of ranges and "
        f"{total('departed') / max(total('signals') + total('departed'), 1):.2%} of signals excluded; "
        f"false {dict(total('false'))}; missed {total('missed')}; warnings {dict(total('warnings'))}"
    )


if __name__ == "__main__":
    with Pool(2) as pool:
        names = tomllib.loads((RECORDINGS / "recordings.toml").read_text())
        results = {name: row for name, row in pool.imap(measure, names) if row}
    for name, row in results.items():
        print(line(name, [row]), "; protection {:.0f} / {:.0f} m".format(*row["protection_m"]), sep="")
    quiet = [row for name, row in results.items() if name not in TRUE_ALARMS]
    print(line(f"the {len(quiet)} with nothing to page for", quiet))
    print(line(f"all {len(results)}", list(results.values())))
