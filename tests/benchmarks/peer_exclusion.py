"""Runs in gnss-lib-py's own environment: skies on standard input, times and exclusions on standard output."""

import json
import sys
import time

import numpy as np
from gnss_lib_py import NavData
from gnss_lib_py.algorithms.fde import solve_fde

request, results = json.load(sys.stdin), []
for case in request["cases"]:
    data, count = NavData(), len(case["ranges_m"])
    data["gps_millis"], data["corr_pr_m"] = np.zeros(count), np.array(case["ranges_m"])
    for index, axis in enumerate("xyz"):
        data[f"{axis}_sv_m"] = np.array(case["satellites_m"])[:, index]
    started_s = time.perf_counter()
    flags = solve_fde(data, method="residual", threshold=61.7)["fault_residual"]
    results.append((time.perf_counter() - started_s, (flags == 1).nonzero()[0].tolist()))
json.dump(results, sys.stdout)
