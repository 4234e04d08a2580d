import re
from collections import Counter
from dataclasses import asdict
from itertools import takewhile

import numpy as np
import pytest

from stationd.formats.rinex.header import calendar_time, read_header
from stationd.formats.rinex.navigation import scan_navigation
from stationd.gnss.ephemeris import Ephemeris
from stationd.gnss.orbits import OrbitTable
from stationd.gnss.records import Epoch
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from stationd.sources.files import Replay
from stationd.sources.unpacking import InputFile
from tests.support.monitoring import epochs_among, records_of, run
from tests.support.outside import RECORDINGS, recording
from tests.support.rtklib import convbin, solve
from tests.support.streams import next_epochs


@pytest.fixture
def source(request, tmp_path):
    if request.param != "simulated":
        return recording(request.param).path
    receiver, path = SimulatedReceiver(), tmp_path / "simulated.ubx"
    path.write_bytes(next_epochs(receiver, 70))
    return path


def ephemerides(records):
    return {(each.satellite, each.orbit_time): each for each in records if isinstance(each, Ephemeris)}


def ephemerides_in(path):
    lines = InputFile(path).lines()
    return ephemerides(each.parse()[1] for each in scan_navigation(read_header(lines), lines, Counter())[0])


@pytest.mark.parametrize(
    ("source", "expected"),
    [("f9p-station", "G R E C"), ("f9p-asia", "G J"), ("legacy-raw", "G"), ("simulated", "G C05")],
    indirect=["source"],
)
def test_ephemerides_equal_convbins(source, expected, tmp_path):
    # convbin keeps the first of each set; we follow later changes of its health and accuracy.
    ours, theirs = ephemerides(reversed(list(Replay([source])))), ephemerides_in(convbin(source, tmp_path)[1])
    common = ours.keys() & theirs.keys()
    for start in expected.split():
        assert any(SATELLITE_NAMES[satellite].startswith(start) for satellite, _ in common), start
    for key in common:
        for name, value in asdict(theirs[key]).items():
            if name == "relayed":  # RINEX has these for GPS; convbin inverts the fit flag of QZSS
                assert value == ours[key].relayed or SATELLITE_NAMES[key[0]][0] != "G", key
            elif not isinstance(value, float | tuple):
                assert asdict(ours[key])[name] == value, (key, name)
            elif name != "band_delay_s":  # RINEX 3.03 has no field for it
                assert asdict(ours[key])[name] == pytest.approx(value, rel=1e-10, abs=1e-22), (key, name)


@pytest.mark.parametrize(
    ("source", "expected"),
    [("f9p-station", "G R E C"), ("f9p-asia", "J"), ("simulated", "C05")],
    indirect=["source"],
)
def test_orbits_and_clocks_agree_with_rtklib_to_a_centimetre(source, expected, tmp_path):
    files = convbin(source, tmp_path)
    solve(tmp_path, "-p", "0", "-x", "4", *files)
    known, table = ephemerides_in(files[1]), OrbitTable(1)
    trace = (tmp_path / "solution.trace").read_text()
    # RTKLIB numbers its satellites in one run, so each line is matched to the nearest of ours.
    lines = re.findall(r"(\d{4}/\S+ \S+) sat= ?\d+ rs= *(\S+) +(\S+) +(\S+) dts= *(\S+)", trace)[-60:]
    matched = set()
    for stamp, *numbers in lines:
        time, position_m = calendar_time(re.sub("[/:]", " ", stamp)), np.array(numbers[:3], dtype=float)
        for (satellite, _), ephemeris in known.items():
            table.set(0, ephemeris)
            offsets_s = float(numbers[3]) * 1e-9 + np.array([0.0])
            ours_m, clock_s = table.states(np.zeros(1, dtype=int), time, offsets_s)
            if (
                np.linalg.norm(ours_m[0] - position_m) < 0.01
                and abs(clock_s[0] * 1e9 - float(numbers[3])) < 0.033
            ):
                matched.add((stamp, SATELLITE_NAMES[satellite]))
    assert len(matched) == sum(float(line[1]) != 0 for line in lines)
    assert all(any(name.startswith(start) for _, name in matched) for start in expected.split())


@pytest.mark.parametrize("source", ["simulated"], indirect=True)
def test_rtklib_solves_the_simulator(source, tmp_path):
    solutions = solve(tmp_path, "-p", "0", *convbin(source, tmp_path))
    assert len(solutions) > 30
    assert (
        np.linalg.norm(solutions[:, :3] - DEFAULT_ECEF_M, axis=1).max() < 4
    )  # its ionosphere is not the broadcast one


@pytest.mark.parametrize("version", ["2.11", "3.03"])
def test_rinex_as_people_save_it_holds_the_receivers_ranges(version, tmp_path):
    observations, _ = convbin(recording("legacy-raw").path, tmp_path, version=version)
    observations.write_bytes(
        b"\r\n".join(line.rstrip() for line in observations.read_bytes().splitlines())[:-40]
    )
    ours = {each.time: each for each in records_of("legacy-raw") if isinstance(each, Epoch)}
    theirs = epochs_among(Replay([observations]))
    assert len(theirs) >= sum(time >= theirs[0].time for time in ours) - 1 > 200
    for epoch in theirs[:-1]:
        assert sorted(epoch.code_m) == pytest.approx(sorted(ours[epoch.time].code_m), abs=1e-3)


def test_broadcast_orbits_agree_with_the_precise_ones():
    in_use = run("esbc-day", until_s=7200).reports[-1][1]
    text = b"".join(InputFile(next(RECORDINGS.glob("GRG*.SP3.gz"))).chunks()).decode()
    block = text.split("*  2020  6 25  2  0")[1].split("*")[0]
    precise = {line[1:4]: np.array(line.split()[1:4], dtype=float) * 1000 for line in block.splitlines()[1:]}
    table, errors_m = OrbitTable(1), []
    for ephemeris in in_use.ephemerides:
        if (
            ephemeris.satellite in in_use.satellites.satellite[in_use.satellites.reason == 0]
            and SATELLITE_NAMES[ephemeris.satellite] in precise
        ):
            table.set(0, ephemeris)
            position_m = table.states(
                np.zeros(1, dtype=int), in_use.epoch.time, np.array([ephemeris.clock_bias_s])
            )[0]
            errors_m.append(np.linalg.norm(position_m - precise[SATELLITE_NAMES[ephemeris.satellite]]))
    print(f"{len(errors_m)} satellites: median {np.median(errors_m):.1f} m, most {max(errors_m):.1f} m")
    assert len(errors_m) > 15 and np.median(errors_m) < 3 and max(errors_m) < 8


def test_convbins_late_transmission_times_cost_no_satellite(tmp_path):
    station = recording("m8p-open-sky")
    records = Replay(convbin(station.path, tmp_path))
    before_any_epoch = takewhile(lambda record: not isinstance(record, Epoch), records)
    assert {1, 3, 17, 22} <= {satellite for satellite, _ in ephemerides(before_any_epoch)}


def test_rinex_4_navigation_gives_the_same_and_passes_over_other_messages(tmp_path):
    navigation = convbin(recording("legacy-raw").path, tmp_path)[1]
    expected = ephemerides_in(navigation)
    header, body = navigation.read_text().split("END OF HEADER")
    body = re.sub(r"(?m)^(G..)(.*\n(?: .*\n)+)", r"> EPH \1 LNAV\n\1\2> EPH G33 CNAV\nG33\2", body)
    navigation.write_text(header.replace("3.03", "4.00", 1) + "END OF HEADER" + body)
    assert expected and ephemerides_in(navigation) == expected
