"""What the stream says of its station, its satellites and its time, read back by pyrtcm."""

import io
from dataclasses import replace

import numpy as np
import pytest
from pyrtcm import RTCMReader

from stationd.config.settings import CorrectionsSettings
from stationd.formats.lock import LockHistory
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import SIGNAL_BY_CODE
from stationd.gnss.time import GpsTime
from stationd.outputs.corrections.stream import CorrectionStream
from tests.support.monitoring import run
from tests.support.outside import recording


def parsed(data):
    messages = {}
    for _, message in RTCMReader(io.BytesIO(data), quitonerror=0):
        if message:
            messages.setdefault(message.identity, []).append(message)
    return messages


def output(reports, **settings):
    stream = CorrectionStream(CorrectionsSettings(**settings))
    return parsed(b"".join(stream.encode(report) for _, report in reports))


@pytest.fixture(scope="module")
def relay():
    return parsed(recording("rtcm-station").path.read_bytes()[:300_000]), output(
        run("rtcm-station", until_s=60).reports
    )


@pytest.mark.parametrize("message", ["1019", "1020", "1230"])
def test_a_relay_passes_these_on_bit_for_bit(relay, message):
    # The first three bytes hold the message's number, and a station's.
    received, sent = ({each.payload[3:] for each in side[message]} for side in relay)
    assert sent and sent <= received


def test_a_relay_names_its_input_s_antenna(relay):
    assert b"LEIAR25.R3" in relay[1]["1008"][-1].payload and b"LEIAR25.R3" in relay[1]["1033"][-1].payload


def test_a_u_blox_is_aligned_and_its_glonass_ephemeris_is_dated():
    reports = run("f9p-station").reports
    messages, day = output(reports), reports[-1][1].utc
    assert messages["1230"][-1].DF421 == 1
    ephemeris = messages["1020"][-1]
    assert (1, 1, (day.year - 1996) // 4 + 1) == (ephemeris.DF105, ephemeris.DF131, ephemeris.DF134)
    assert (day - day.replace(year=day.year // 4 * 4, month=1, day=1)).days + 1 == ephemeris.DF129


@pytest.mark.parametrize("rate_hz", [8, 25])
def test_each_epoch_has_its_own_true_tag(rate_hz):
    tags_ms = [each.DF004 for each in output(run(f"simulated {rate_hz} Hz 2 s").reports)["1077"]]
    assert set(np.diff(tags_ms)) == {1000 // rate_hz}


def test_the_tag_is_true_time_however_far_the_receiver_s_clock_has_strayed():
    reports = run("m8p-open-sky", until_s=80).reports[-10:]
    assert {each.DF004 % 1000 for each in output(reports)["1077"]} == {0}


def test_a_thinned_stream_keeps_to_whole_intervals_and_forgets_no_slip():
    reports = run("simulated 5 Hz 8 s").reports
    at_s, slipping = reports[27]
    reports[27] = (at_s, replace(slipping, slipped=np.ones_like(slipping.slipped)))
    messages = output(reports, interval_s=2)["1077"]
    assert [each.DF004 % 10_000 for each in messages] == [0, 2000, 4000, 6000]
    assert messages[3].DF407_01 < messages[1].DF407_01 < messages[2].DF407_01


@pytest.mark.parametrize(
    ("gap_s", "least_s", "most_s", "slipped"),
    [(30, 64.5, np.inf, False), (100, 64.5, np.inf, True), (60, 40, 40, True)],
)
def test_lock_is_not_claimed_across_a_gap_that_the_counter_does_not_span(gap_s, least_s, most_s, slipped):
    history, one, start = LockHistory(), np.ones(1, dtype=int), GpsTime.from_week(2400, 0)
    history.slipped(start, one, 0 * one, one > 0, least_s=one * 1.0, most_s=one * 1.0, polarity=0 * one)
    found = history.slipped(
        start + gap_s, one, 0 * one, one > 0, least_s=one * least_s, most_s=one * most_s, polarity=0 * one
    )
    assert found.tolist() == [slipped]


def test_qzss_l1cb_reaches_rovers_as_their_l1():
    open_code, other_code = (SIGNAL_BY_CODE[Constellation.QZSS, code] for code in ("1C", "1E"))
    result = run(
        "f9p-asia",
        alter=lambda epoch, *_: replace(
            epoch, signal=np.where(epoch.signal == open_code, other_code, epoch.signal)
        ),
    )
    assert output(result.reports)["1117"][-1].CELLSIG_01 == "1C"
