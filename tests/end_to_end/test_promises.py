"""What the first release offered is still there."""

import json
import re
import shutil
from importlib import import_module

from stationd.config.loading import load_settings
from stationd.config.settings import WebhookSettings
from stationd.gnss.geodesy import Site
from stationd.simulation.faults import RangeFault
from stationd.simulation.receiver import DEFAULT_ECEF_M, DEFAULT_START, SimulatedReceiver
from tests.support.processes import ROOT, free_port, stationd, until

RELEASE = ROOT / "tests/storage/release_28f6377"
NAMES = json.loads((RELEASE / "names.json").read_text())


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for each in value for path in paths(each, prefix)}
    if isinstance(value, dict):
        return {
            path for key, each in value.items() for path in (prefix + key, *paths(each, f"{prefix}{key}."))
        }
    return set()


def test_its_flags_and_settings_are_still_there():
    for name, flags in NAMES["flags"].items():
        parameters = import_module(f"stationd.cli.{name}").command.params
        assert set(flags) <= {flag for each in parameters for flag in each.opts}
    settings = load_settings(RELEASE / "stationd.toml").model_dump() | {
        "webhook": dict.fromkeys(WebhookSettings.model_fields)
    }
    assert set(NAMES["settings"]) <= paths(settings)


def test_its_archive_replays():
    result = stationd("replay", *(RELEASE / "state/archive").iterdir(), "--config", RELEASE / "stationd.toml")
    assert result.returncode == 0 and "satellite_fault" in result.stdout


def test_its_routes_fields_and_metrics_are_still_there(start, webhook):
    push = f'push_url = "ntrip://:s3cret@127.0.0.1:{free_port()}/ROOF"'
    station = start(f'[corrections]\ntcp_listen = ":{free_port()}"\n{push}\n{webhook.settings}')
    station.break_one()
    station.play(80)
    for route, fields in NAMES["routes"].items():
        status, text = station.get(route)
        assert status == 200 and set(fields) <= paths(json.loads(text) if fields else None)
    assert set(NAMES["metrics"]) <= set(
        re.findall(r"(?m)^(?:# HELP )?(stationd_\w+)", station.get("/metrics")[1])
    )


def test_its_state_directory_opens_whole(start, webhook, tmp_path):
    shutil.copytree(RELEASE / "state", tmp_path / "0/state")
    station = start(f'{webhook.settings}name = "pager"')
    station.receiver = SimulatedReceiver(Site.at(DEFAULT_ECEF_M).displaced((0.3, 0, 0)), DEFAULT_START + 20)
    station.receiver.faults = [RangeFault(("G01",), 0, step_m=4)]
    station.play(40)
    until(station.all_delivered)
    assert [each["kind"] for each in webhook.received] == ["satellite_fault", "antenna_moved"]
    assert station.events() == webhook.received
    assert station.status()["state"] == "fault" and station.satellites()["G01"]["status"] == "excluded"
