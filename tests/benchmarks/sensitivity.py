"""stationd and RTKLIB's RAIM on the same files: m8p-open-sky as RINEX, with faults written into it."""

import json
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.processes import RAIM_OPTIONS, STATIOND, measured
from tests.support.outside import program, recording

SATELLITES = ("G01", "G03", "G17", "G22")
ONSET_S, LAST_S = 100, 700
WAVELENGTH_M = 299_792_458 / 1575.42e6
STATION = recording("m8p-open-sky")


def write_faulty(clean, target, names, step_m, ramp_mps):
    lines, elapsed_s = [], -1
    for line in clean.read_text().splitlines():
        if (elapsed_s := elapsed_s + line.startswith(">")) > LAST_S:
            break
        if elapsed_s >= ONSET_S and line[:3].replace(" ", "0") in names:
            error_m = step_m + ramp_mps * (elapsed_s - ONSET_S)
            for start, error in ((3, error_m), (19, error_m / WAVELENGTH_M)):
                if field := line[start : start + 14].strip():
                    line = f"{line[:start]}{float(field) + error:14.3f}{line[start + 14 :]}"
        lines.append(line)
    target.write_text("\n".join(lines) + "\n")


def used_by_rtklib(folder):
    """The satellites in each solution, by whole second of the week."""
    measured(
        program("rnx2rtkp"),
        "-k",
        folder / "raim.conf",
        "-o",
        folder / "out",
        folder / "faulty.obs",
        folder / "nav",
    )
    used = {}
    for fields in (line.split(",") for line in (folder / "out.stat").read_text().splitlines()):
        if fields[0] == "$SAT":
            used.setdefault(round(float(fields[2])), set()).add(fields[3])
    return used


def used_by_stationd(folder):
    command = (
        *STATIOND,
        "replay",
        folder / "faulty.obs",
        folder / "nav",
        STATION.position_argument,
        "--format=jsonl",
    )
    documents = map(json.loads, subprocess.check_output(command).splitlines())
    return {
        round(document["tow"]): {each["id"] for each in document["satellites"] if each["status"] == "used"}
        for document in documents
        if document["type"] == "epoch"
    }


def lasting_exclusion_s(used, names, first_tow):
    """From when on every epoch has a solution without the faulty satellites."""
    assert used[first_tow + ONSET_S - 1] >= set(names), "they must be in use before the fault"
    bad = [
        s
        for s in range(ONSET_S, LAST_S + 1)
        if not used.get(first_tow + s) or used[first_tow + s] & set(names)
    ]
    return "never" if bad and bad[-1] > LAST_S - 30 else bad[-1] + 1 - ONSET_S if bad else 0


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "raim.conf").write_text(RAIM_OPTIONS)
    measured(
        program("convbin"),
        "-r",
        "ubx",
        "-v",
        "3.03",
        "-os",
        "-o",
        folder / "obs",
        "-n",
        folder / "nav",
        STATION.path,
    )
    singles = [(each,) for each in SATELLITES]
    print("seconds to a lasting exclusion, for", *SATELLITES)
    for label, groups, step_m, ramp_mps in (
        ("step 3 m", singles, 3, 0),
        ("step 30 m", singles, 30, 0),
        ("ramp 5 cm/s", singles, 0, 0.05),
        ("30 m on all four", [SATELLITES], 30, 0),
    ):
        ours, theirs = [], []
        for names in groups:
            write_faulty(folder / "obs", folder / "faulty.obs", names, step_m, ramp_mps)
            used = used_by_stationd(folder)
            ours.append(lasting_exclusion_s(used, names, min(used)))
            theirs.append(lasting_exclusion_s(used_by_rtklib(folder), names, min(used)))
        print(f"{label}: stationd {ours}, RTKLIB {theirs}")
