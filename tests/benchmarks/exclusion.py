"""Test and exclusion alone, beside gnss-lib-py, on the same random skies; and the worst case."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np

from stationd.gnss.geodesy import Site
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.fixed_position import exclude_faults
from stationd.integrity.estimate.least_squares import Ranges
from stationd.integrity.estimate.residual_test import residual_test
from stationd.integrity.estimate.thresholds import Thresholds
from tests.support.skies import random_directions

PEER_PYTHON = Path(".venv-peer/bin/python")
SITE = Site.at((3774088.684, -601663.039, 5089318.230))
DECISION = Thresholds(gaussian=True, alpha=1e-4)  # a threshold of 61.7 at 26 degrees of freedom
RANGE_M = 2.2e7
TRIALS = 200


def skies(count, faults):
    generator = np.random.default_rng(faults)
    for _ in range(TRIALS):
        errors_m = generator.normal(size=count)
        errors_m[:faults] += generator.uniform(20, 100, faults) * generator.choice([-1, 1], faults)
        yield random_directions(generator, count), errors_m


def free(direction, errors_m):
    count = len(errors_m)
    ranges = Ranges(errors_m, np.ones(count), np.zeros(count, dtype=int), direction)
    return (ordered_exclusion(ranges, residual_test(ranges, np.full(count, RANGE_M)), DECISION) or [[]])[0]


def both(direction, errors_m):
    """What the default method does when the fixed-position test fails: the free test has its say as well."""
    arguments = (errors_m, np.ones(len(errors_m)), np.zeros(len(errors_m), dtype=int))
    fit = exclude_faults(Ranges(*arguments), np.ones(len(errors_m), dtype=bool), DECISION)
    free(direction, errors_m)
    return (~fit.members).nonzero()[0].tolist()


def timed(method, cases):
    for case in cases:
        started_s = time.perf_counter()
        excluded = method(*case)
        yield time.perf_counter() - started_s, excluded


def peer(cases):
    document = [
        {
            "satellites_m": (SITE.ecef_m + RANGE_M * direction @ SITE.to_enu).tolist(),
            "ranges_m": list(RANGE_M + errors_m),
        }
        for direction, errors_m in cases
    ]
    script = Path(__file__).with_name("peer_exclusion.py")
    request = json.dumps({"receiver_m": SITE.ecef_m.tolist(), "cases": document})
    return json.loads(
        subprocess.run(
            [PEER_PYTHON, script], input=request, text=True, stdout=subprocess.PIPE, check=True
        ).stdout
    )


def show(label, results, faults):
    times_ms = [1000 * time_s for time_s, _ in results]
    right = np.mean([sorted(excluded) == list(range(faults)) for _, excluded in results])
    print(f"{label}: median {np.median(times_ms):.3f} ms, most {max(times_ms):.2f} ms, right in {right:.1%}")


if __name__ == "__main__":
    for faults in (0, 2):
        cases = list(skies(30, faults))
        show(f"30 satellites, {faults} faults, stationd", list(timed(free, cases)), faults)
        show(f"30 satellites, {faults} faults, gnss-lib-py", peer(cases), faults)
    show("60 satellites, 30 faults, held and free test", list(timed(both, skies(60, 30))), 30)
