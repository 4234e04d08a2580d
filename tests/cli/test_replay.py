import json

import numpy as np
import pytest

from tests.support.monitoring import records_of, run
from tests.support.outside import recording
from tests.support.processes import POSITION, stationd


@pytest.mark.parametrize(
    "name", ["f9p-station", "f9p-asia", "f9p-weak", "x20p-walk", "legacy-raw", "cold-start", "bench-spoofing"]
)
def test_jsonl_has_an_object_for_each_epoch(name):
    result = stationd("replay", recording(name).path, recording(name).position_argument, "--format=jsonl")
    documents = [json.loads(line, parse_constant=pytest.fail) for line in result.stdout.splitlines()]
    assert result.returncode == 0 and "Warning" not in result.stderr
    assert sum(each["type"] == "epoch" for each in documents) == sum(
        hasattr(each, "code_m") for each in records_of(name)
    )
    used = {
        each["id"][0]
        for document in documents
        for each in document.get("satellites", ())
        if each["status"] == "used"
    }
    assert used >= set(
        {"f9p-station": "GREC", "f9p-asia": "E", "f9p-weak": "E", "x20p-walk": "C"}.get(name, "G")
    )


def test_the_mean_position_is_within_two_metres():
    offsets_m = [
        report.assessment.offset_enu_m
        for _, report in run("m8p-open-sky").reports
        if report.assessment.offset_enu_m
    ]
    assert np.linalg.norm(np.mean(offsets_m, axis=0)) < 2


def test_rinex_in_any_order_with_the_headers_position():
    assert "120 ok" in stationd("replay", *reversed(recording("tlse-g27-fault").files)).stdout


@pytest.mark.parametrize(
    ("name", "message"), [("x20p-frames-only", "RXM-RAWX"), ("f9t-ranges-only", "RXM-SFRBX")]
)
def test_the_missing_message_is_named(name, message):
    result = stationd("replay", recording(name).path)
    assert result.returncode == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such file"), (b"", "empty"), (b"hello\n" * 99, "not a GNSS")]
)
def test_a_bad_file_gets_one_line(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "input").write_bytes(content)
    result = stationd("replay", tmp_path / "input")
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1) and cause in result.stderr


def test_a_window_shows_the_verdicts_of_the_whole_run(tmp_path):
    stationd("simulate", "--output", tmp_path / "sky.ubx", "--duration=90", "--fault=G01,start=20,step=3")
    command = ("replay", tmp_path / "sky.ubx", POSITION)
    whole = stationd(*command, "--format=jsonl").stdout.splitlines()
    window = ("--since=12:01:20", "--until=2026-01-07T13:01:29+01:00")
    inside = [each for each in whole if "12:01:20" <= json.loads(each)["time"][11:19] <= "12:01:29"]
    assert len(inside) == 10 and stationd(*command, "--format=jsonl", *window).stdout.splitlines() == inside
    assert (
        "FIRING satellite_fault" in stationd(*command, "--since=1m", "--report", tmp_path / "r.html").stdout
    )
    assert '"peak": {' in (tmp_path / "r.html").read_text()
    refusal = stationd(*command, "--since=2h")
    assert refusal.returncode == 2 and "begins at 2026-01-07T12:00:42" in refusal.stderr
