"""Three daemons under the real Prometheus and Alertmanager, on the shipped files with shorter waits."""

import json
import re
import subprocess
from datetime import datetime
from urllib.parse import quote

import yaml

from stationd.simulation.faults import RangeFault
from tests.support.outside import on_false_date, program
from tests.support.processes import ROOT, fetch, free_port, until

SHIPPED = ROOT / "config/prometheus"


def alertmanager(spawn, folder, webhook):
    config, address = yaml.safe_load((SHIPPED / "alertmanager.yml").read_text()), f"127.0.0.1:{free_port()}"
    config["route"] |= {"group_wait": "2s", "group_interval": "2s"}
    config["receivers"][0]["webhook_configs"][0]["url"] = webhook.url
    (folder / "am.yml").write_text(yaml.safe_dump(config))
    options = (
        f"--config.file={folder}/am.yml",
        f"--storage.path={folder}/am",
        f"--web.listen-address={address}",
    )
    spawn(program("prometheus-alertmanager"), *options, "--cluster.listen-address=")
    until(lambda: fetch(f"http://{address}/-/ready")[0] == 200)
    return address


def test_the_rules_are_valid_tested_and_in_the_runbook():
    subprocess.run([program("promtool"), "check", "config", SHIPPED / "prometheus.yml"], check=True)
    subprocess.run([program("promtool"), "test", "rules", SHIPPED / "rules-test.yml"], check=True)
    anchors = re.findall(r"runbook\.md#(\w+)", (SHIPPED / "rules.yml").read_text())
    assert anchors and all(f"## {each}\n" in (ROOT / "docs/runbook.md").read_text() for each in anchors)


def test_a_daemon_whose_clock_is_slow_fires_and_resolves_in_alertmanager(start, spawn, webhook, tmp_path):
    station = start(
        f'[[webhook]]\nformat = "alertmanager"\nurl = "http://{alertmanager(spawn, tmp_path, webhook)}"',
        env=on_false_date("-10m"),
    )
    station.receiver.faults = [RangeFault(("G01",), 10, 20, step_m=40)]
    station.play(18)

    def told(status):
        return any(
            each["status"] == status and each["commonLabels"].get("satellite") == "G01"
            for each in webhook.received
        )

    until(lambda: told("firing"))
    until(lambda: told("resolved"), meanwhile=station.play)


def test_an_open_alarm_is_renewed_in_alertmanager_before_it_expires(start, spawn, webhook, tmp_path):
    address = alertmanager(spawn, tmp_path, webhook)
    station = start(f'[[webhook]]\nformat = "alertmanager"\nurl = "http://{address}"')
    station.break_one()
    station.play(20)

    def ends_s():
        alerts = json.loads(fetch(f"http://{address}/api/v2/alerts")[1])
        return [datetime.fromisoformat(each["endsAt"]).timestamp() for each in alerts]

    (first_s,) = until(ends_s)
    until(lambda: ends_s()[0] > first_s + 30, 120, meanwhile=station.play)
    assert len(ends_s()) == 1 and station.status()["destinations"][0]["delivered_total"] == 1


def test_a_common_fault_is_one_notification_and_a_local_one_is_local(start, spawn, webhook, tmp_path):
    stations, address = [start(name=name) for name in "abc"], f"127.0.0.1:{free_port()}"
    config = yaml.safe_load((SHIPPED / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"] = [
        alertmanager(spawn, tmp_path, webhook)
    ]
    config["scrape_configs"][0]["static_configs"] = [
        {"targets": [f"127.0.0.1:{each.port}" for each in stations]}
    ]
    (tmp_path / "p.yml").write_text(yaml.safe_dump(config))
    (tmp_path / "rules.yml").write_text((SHIPPED / "rules.yml").read_text().replace("for: 20s", "for: 4s"))
    options = (
        f"--config.file={tmp_path}/p.yml",
        f"--storage.tsdb.path={tmp_path}/p",
        f"--web.listen-address={address}",
    )
    spawn(program("prometheus"), *options)
    for station in stations:
        station.receiver.faults = [
            RangeFault(("G01", "G09") if station is stations[0] else ("G01",), 5, step_m=40)
        ]
        station.play(10)

    def play():
        for station in stations:
            station.play()

    def told():
        labels = (each["commonLabels"] for each in webhook.received)
        return sorted((each["alertname"], each["satellite"]) for each in labels if "satellite" in each)

    until(lambda: len(told()) >= 2, meanwhile=play)
    assert told() == [("StationdLocalSatelliteFault", "G09"), ("StationdNetworkSatelliteFault", "G01")]
    table = json.loads((ROOT / "config/grafana/network.json").read_text())["panels"][0]

    def worst_first():
        answer = json.loads(
            fetch(f"http://{address}/api/v1/query?query={quote(table['targets'][-1]['expr'])}")[1]
        )
        ranked = sorted(answer["data"]["result"], key=lambda each: -float(each["value"][1]))
        return [int(each["metric"]["instance"].split(":")[1]) for each in ranked]

    assert table["type"] == "table" and worst_first()[0] == stations[0].port  # it has two faults
    for dashboard in (ROOT / "config/grafana").iterdir():
        for target in (
            each for panel in json.loads(dashboard.read_text())["panels"] for each in panel["targets"]
        ):
            query = quote(target["expr"].replace("$instance", f"127.0.0.1:{stations[0].port}"))
            if "stationd_neighbour" in query:  # these stations have none; test_neighbour.py has the names
                assert fetch(f"http://{address}/api/v1/query?query={query}")[0] == 200
                continue
            until(
                lambda query=query: json.loads(fetch(f"http://{address}/api/v1/query?query={query}")[1])[
                    "data"
                ]["result"],
                10,
                play,
            )
    stations.pop().stop()
    until(lambda: worst_first()[1] == stations[0].port, meanwhile=play)
