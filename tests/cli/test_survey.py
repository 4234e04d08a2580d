import json
import math
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

from stationd.cli import survey as survey_command
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch
from stationd.integrity.settings import MonitorSettings
from stationd.integrity.survey import Survey
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.monitoring import records_of
from tests.support.outside import recording
from tests.support.processes import stationd
from tests.support.streams import next_epochs


def surveyed(*arguments):
    return json.loads(stationd("survey", *arguments, "--format=json").stdout)


@pytest.mark.parametrize("name", ["m8p-open-sky", "f9p-station", "poor-sky"])
def test_the_uncertainty_covers_the_error_and_a_short_survey_is_not_called_enough(name):
    result, site = surveyed(recording(name).path), Site.at(recording(name).ecef_m)
    assert (np.abs(site.to_enu @ (result["ecef_m"] - site.ecef_m)) < result["uncertainty_enu_m"]).all()
    assert not result["good_enough"]


def test_two_days_agree_and_the_hours_of_one_are_covered():
    days = [surveyed(*recording(name).files) for name in ("nya1-day", "nya1-later-day")]
    site = Site.at(days[0]["ecef_m"])
    east_m, north_m, up_m = site.to_enu @ (days[1]["ecef_m"] - site.ecef_m)
    assert math.hypot(east_m, north_m) < 0.15 and abs(up_m) < 0.5
    assert days[0]["good_enough"] and days[0]["span_s"] > 86_000

    records, covered = records_of("nya1-day"), []
    first = next(each.time for each in records if isinstance(each, Epoch))
    for hour in range(0, 24, 2):
        survey = Survey(MonitorSettings())
        for record in records:
            if isinstance(record, Epoch) and (into_s := record.time - first - 3600 * hour) >= 3600:
                break
            if not isinstance(record, Epoch) or into_s >= 0:
                survey.process(record)
        covered.append(
            (np.abs(survey.result.seen_from(site.ecef_m).enu_m) < survey.result.uncertainty_enu_m).all()
        )
    assert all(covered)


def test_the_text_is_settings_for_the_mark_and_a_gross_fault_does_not_spoil_it(tmp_path):
    stationd("simulate", "--output", tmp_path / "sky.ubx", "--duration=60", "--fault=G01,step=90000")
    text = stationd("survey", tmp_path / "sky.ubx", "--set=station.antenna_height_m=5").stdout
    assert math.dist(tomllib.loads(text)["ecef_m"], Site.at(DEFAULT_ECEF_M).displaced((0, 0, -5))) < 1
    assert "5 m below the antenna" in text


def test_a_carried_antenna_is_never_good_enough():
    assert "Not good enough: the antenna moved" in stationd("survey", recording("m8p-moved").path).stdout


def test_a_long_survey_takes_every_epoch_at_first_and_then_one_in_five_seconds(tmp_path, monkeypatch):
    monkeypatch.setattr(survey_command, "_UNTHINNED_EPOCHS", 20)
    receiver = SimulatedReceiver()
    (sky := tmp_path / "sky.ubx").write_bytes(next_epochs(receiver, 61))
    result = json.loads(CliRunner().invoke(survey_command.command, [str(sky), "--format=json"]).stdout)
    assert (result["epochs"], result["span_s"]) == (20 + 9, 60)
    assert math.dist(result["ecef_m"], DEFAULT_ECEF_M) < 1
