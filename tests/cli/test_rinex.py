import gzip
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from stationd.config.settings import CorrectionsSettings
from stationd.formats.rinex.writer import Contents, ObservationWriter
from stationd.formats.stream import StreamDecoder
from stationd.formats.thinning import Thinner
from stationd.gnss.records import Epoch, Equipment, StationPosition
from stationd.gnss.satellites import SATELLITE_BY_NAME, Constellation
from stationd.gnss.signals import SIGNAL_BY_CODE
from stationd.gnss.time import GpsTime
from stationd.simulation.receiver import SimulatedReceiver
from stationd.sources.files import Replay
from tests.support.monitoring import epochs_among
from tests.support.outside import recording
from tests.support.processes import stationd
from tests.support.rtklib import convbin, solve


def epochs_in(path):
    return epochs_among(Replay([path]))


def by_signal(path):
    return {
        (round(epoch.time.tow_s, 3), satellite, signal): values
        for epoch in epochs_in(path)
        for satellite, signal, *values in zip(
            epoch.satellite,
            epoch.signal,
            epoch.code_m,
            epoch.carrier_m,
            epoch.doppler_hz,
            epoch.cn0_dbhz,
            strict=True,
        )
    }


@pytest.mark.parametrize(
    ("name", "kind"), [("m8p-open-sky", "ubx"), ("legacy-raw", "ubx"), ("rtcm-msm7", "rtcm3")]
)
def test_rtklib_gets_the_same_observations_and_solutions_as_from_its_own_conversion(name, kind, tmp_path):
    source, ours = recording(name).path, tmp_path / "ours.obs"
    assert stationd("rinex", source, "--output", ours).returncode == 0
    theirs, navigation = convbin(source, tmp_path, "-tr", "2022/12/13", "01:00:00", kind=kind)
    (folder := tmp_path / "again").mkdir()
    read_back, expected = by_signal(convbin(ours, folder, kind="rinex")[0]), by_signal(theirs)
    common = sorted(read_back.keys() & expected.keys())
    assert len(common) > 0.97 * len(expected)
    differences = np.array([np.subtract(read_back[key], expected[key]) for key in common])
    assert np.nanmax(np.abs(differences)) < 0.002 and np.isfinite(differences).mean() > 0.95
    solutions = [solve(tmp_path, "-p", "0", each, navigation) for each in (ours, theirs)]
    assert len(solutions[0]) >= len(solutions[1]) > 30  # convbin passes over a stream's first epochs
    assert solutions[0][-len(solutions[1]) :] == pytest.approx(solutions[1], abs=0.01)


def test_the_header_describes_the_station_as_its_source_does(tmp_path):
    source = recording("tlse-g27-fault").path
    stationd("rinex", source, "--output", tmp_path / "out.obs.gz", "--interval=300")
    assert b" 300.000" in gzip.decompress((tmp_path / "out.obs.gz").read_bytes())[:9000]
    ours, theirs = (
        [each for each in Replay([path]) if isinstance(each, Equipment | StationPosition)]
        for path in (tmp_path / "out.obs.gz", source)
    )
    assert ours[1] == theirs[1] and ours[1].antenna.startswith("TRM")
    assert ours[0].ecef_m == pytest.approx(theirs[0].ecef_m, abs=1e-3)


def test_settings_fill_the_header_and_a_name_stays_within_its_field(tmp_path):
    stationd("simulate", "--output", tmp_path / "sky.ubx", "--duration=70")
    options = (
        "--set",
        'station.name="Zürich\\n> 2020"',
        "--set=station.antenna_height_m=1.5",
        "--antenna=AS-ANT2BCAL",
    )
    stationd("rinex", tmp_path / "sky.ubx", "--output", tmp_path / "out", "--interval=30", *options)
    position, equipment, *epochs = Replay([tmp_path / "out"])
    assert (equipment.marker, equipment.antenna, equipment.height_m) == ("Zurich?> 2020", "AS-ANT2BCAL", 1.5)
    assert position.ecef_m == pytest.approx((4_201_000, 177_900, 4_780_000), abs=5)
    assert [each.time.tow_s % 60 for each in epochs] == [0, 30, 0]
    assert stationd("rinex", tmp_path / "sky.ubx", "--output", tmp_path / "sky.ubx").returncode == 2


def written(epoch, equipment):
    (contents := Contents()).add(epoch)
    writer = ObservationWriter(contents)
    return writer.header(equipment, None, (0, 0, 0), datetime.now(UTC)) + writer.epoch(epoch)


def an_epoch():
    records = StreamDecoder().feed(SimulatedReceiver().next_epoch(), final=True)
    return next(each for each in records if isinstance(each, Epoch))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("TRM57971.00 NONE", "TRM57971.00     NONE"),
        ("LEIAR25.R4        LEIT", "LEIAR25.R4      LEIT"),
        ("JAVRINGANT_G5T  JAVC", "JAVRINGANT_G5T  JAVC"),
        ("my roof dish", "my roof dish"),
    ],
)
def test_a_radome_stands_in_its_columns_in_rinex_and_for_rovers(typed, name):
    assert f"{'':20}{name:40}ANT # / TYPE" in written(an_epoch(), Equipment(antenna=typed))
    assert CorrectionsSettings(antenna=typed).antenna == name


def test_an_antenna_name_that_would_be_cut_is_refused(tmp_path):
    result = stationd("rinex", "any", "--output", tmp_path / "out", "--antenna", "A_VERY_LONG_MODEL NONE")
    assert result.returncode == 2 and "up to 15 characters" in result.stderr


def test_qzss_l1cb_takes_the_columns_of_l1ca(tmp_path):
    epoch = an_epoch()
    satellite, signal = epoch.satellite.copy(), epoch.signal.copy()
    satellite[:2] = [SATELLITE_BY_NAME[name] for name in ("J02", "J04")]
    signal[:2] = [SIGNAL_BY_CODE[Constellation.QZSS, code] for code in ("1C", "1E")]
    text = written(replace(epoch, satellite=satellite, signal=signal), Equipment())
    assert "J    4 C1C L1C D1C S1C  " in text and "L1C/B is given as 1C" in text
    assert f"J04{epoch.code_m[1]:14.3f}" in text


def test_thinning_keeps_every_slip_and_rounding_keeps_the_solution(tmp_path):
    source, thin, rounded = recording("m8p-open-sky").path, tmp_path / "thin", tmp_path / "rounded"
    stationd("rinex", source, "--output", thin, "--interval=30")
    stationd("rinex", source, "--output", rounded, "--interval=30", "--round-times")
    assert {each.time.tow_s % 30 for each in epochs_in(rounded)} == {0}
    whole = epochs_in(source)
    for epoch in epochs_in(thin)[1:]:
        before = [each for each in whole if -0.5 < epoch.time - each.time < 29.5]
        slipped = {satellite for each in before for satellite in each.satellite[each.slipped]}
        assert set(epoch.satellite[epoch.slipped]) >= slipped & set(
            epoch.satellite[np.isfinite(epoch.carrier_m)]
        )
    navigation = convbin(source, tmp_path)[1]
    assert solve(tmp_path, "-p", "0", rounded, navigation) == pytest.approx(
        solve(tmp_path, "-p", "0", thin, navigation), abs=0.01
    )


@pytest.mark.parametrize(
    ("times_s", "interval_s", "kept_s"),
    [
        (np.arange(0.991, 11), 5, [4.991, 9.991]),
        (np.arange(0, 2.01, 0.05), 1, [0, 1, 2]),
        (np.arange(0, 2.01, 0.02), 1, [0, 1, 2]),
        ([0, 1, 2, 3, 4, 6, 7, 8, 9, 10], 5, [0, 10]),  # a lost epoch is not made up for off the grid
        (np.arange(0.5, 16), 5, [5.5, 10.5, 15.5]),  # data that is never on it
        ([0, 30, 60], 1, [0, 30, 60]),
    ],
)
def test_which_epochs_are_kept(times_s, interval_s, kept_s):
    thinner = Thinner(interval_s)
    assert [each for each in times_s if thinner.is_due(GpsTime.from_week(2400, each))] == pytest.approx(
        kept_s
    )
