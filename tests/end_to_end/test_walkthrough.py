"""The manual's path from a trial through the service to a survey, with its commands as they stand there.

Only what would touch this host is changed: the ports, the phone, the simulator's pace, and root and systemd.
"""

import json
import math
import os
import re
import signal
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from stationd.simulation.receiver import DEFAULT_ECEF_M
from tests.support.outside import program
from tests.support.processes import ROOT, fetch, free_port, until

# This environment stands for what they make.
PREPARATIONS = ("sudo apt ", "sudo usermod", "make demo", ". .venv/bin/activate")


def steps(page, *sections):
    """The commands and the settings of a page, or of some of its sections."""
    parts = re.split(r"(?m)^## ", (ROOT / "docs" / page).read_text())
    text = "".join(each for each in parts if not sections or each.startswith(sections))
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        lines = block.replace("\\\n", " ").splitlines()
        if language == "toml":
            yield block
        elif language == "sh":
            yield from lines
        elif language == "console":
            yield from (each[2:] for each in lines if each.startswith("$ "))


class Reader:
    def __init__(self, folder, phone_url):
        self.folder, self.root, self.page_port = folder, folder / "root", free_port()
        self.running, self.said = {}, {}
        self._paths = [str(Path(sys.executable).parent), str(self.root / "usr/local/bin"), "/usr/bin", "/bin"]
        self._changes = {
            "5015": str(free_port()),
            "2101": str(free_port()),
            "ntfy://YOUR-TOPIC": phone_url.replace("http", "ntfy") + "?mode=private",
            "sudo ": "",
            "./install.sh": f"{ROOT}/install.sh --root {self.root}",
            "stationd simulate": "stationd simulate --speed=20",
            "start=30,end=90": "start=120,end=180",  # at that pace, the daemon needs as long to connect again
        }

    def follow(self, step):
        typed = step
        for old, new in self._changes.items():
            typed = typed.replace(old, new)
        if step.startswith(PREPARATIONS):
            return
        if step == "deactivate":
            self.stop("run")
            del self._paths[0]
        elif step.startswith("["):
            with (self.folder / "stationd.toml").open("a") as file:
                file.write(f"\n{typed}")
        elif step.startswith(("stationd simulate", "stationd run")):
            self.start(step.split()[1], typed)
        else:
            self._run(step, typed)

    def start(self, name, command, **variables):
        self.stop(name)
        with (self.folder / "log").open("a") as log:
            self.running[name] = subprocess.Popen(f"exec {command}", stderr=log, **self._shell(**variables))
        if name == "run":
            until(lambda: '"state": "ok"' in self.get("status"))
        elif "--fault" in command:
            until(lambda: "G01 agrees" in self.get("events"), 120)

    def stop(self, name):
        if process := self.running.pop(name, None):
            process.send_signal(signal.SIGTERM)
            process.wait(60)

    def get(self, route):
        return fetch(f"http://127.0.0.1:{self.page_port}/api/v1/{route}")[1]

    def _run(self, step, typed):
        if step.startswith("stationd explain"):  # with the id that this run's `events` has given
            alarm_id = re.search(r"(\w{16}) .* Faulty satellite", self.said["stationd events"])[1]
            typed = f"stationd explain {alarm_id[: len(step.split()[2])]}"

        def attempt():
            result = subprocess.run(typed, capture_output=True, text=True, **self._shell())
            if step.startswith("stationd init") and "refused" in result.stderr:  # the simulator is not up yet
                return None
            assert result.returncode == 0, (step, result.stdout, result.stderr)
            return result

        result = until(attempt)
        self.said[step] = result.stdout + result.stderr
        if step.startswith("stationd init"):
            settings = self.folder / "stationd.toml"
            text = re.sub(r"\[http\]\n.*\n", "", settings.read_text())
            settings.write_text(f'{text}[http]\nlisten = "127.0.0.1:{self.page_port}"\n')
        if "install.sh" in step:
            self._start_service()

    def _start_service(self):
        unit = (self.root / "etc/systemd/system/stationd@.service").read_text().replace("%i", "roof")
        (command,) = re.findall(r"ExecStart=(.*)", unit)
        (state,) = re.findall(r"StateDirectory=(.*)", unit)
        self.start(
            "run",
            re.sub(r"(^| )/", rf"\1{self.root}/", command),
            STATE_DIRECTORY=f"{self.root}/var/lib/{state}",
        )

    def _shell(self, **variables):
        variables |= {"PATH": ":".join(self._paths), "PYTHON": sys.executable, "COLUMNS": "80"}
        return {"shell": True, "cwd": self.folder, "env": os.environ | variables}


@pytest.fixture
def reader(tmp_path, webhook):
    program("systemctl")
    # pip finds the dependencies there already, which saves a minute. test_installation.py fetches them.
    packages = tmp_path / f"root/opt/stationd/lib/python{sysconfig.get_python_version()}/site-packages"
    packages.mkdir(parents=True)
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    yield (reader := Reader(tmp_path, webhook.url))
    for name in list(reader.running):
        reader.stop(name)


def test_from_a_trial_through_the_service_to_a_survey(reader, webhook):
    for step in steps("first-alarm.md"):
        reader.follow(step)
    titles = until(
        lambda: [each["title"] for each in webhook.received if "Resolved: Faulty" in each["title"]]
    )
    assert (
        titles == ["roof: Resolved: Faulty satellite G01"] and webhook.received[0]["title"] == "roof: a test"
    )
    # Starting the simulator again raised nothing, unless this host took so long that the receiver was silent.
    kinds = {each["kind"] for each in json.loads(reader.get("events"))}
    assert kinds - {"receiver_silent"} == {"satellite_fault"}

    for step in steps("installation.md", "As a service"):
        reader.follow(step)
    assert "[2/4]" in reader.said["sudo ./install.sh"]
    assert (
        "G01" in reader.said["stationd events"] and "etc/stationd/roof.toml" in reader.said["stationd events"]
    )
    settings = reader.root / "etc/stationd/roof.toml"
    assert settings.read_text() == (reader.folder / "stationd.toml").read_text()

    for step in steps("surveying.md", "Alone", "With a PPP service"):
        reader.follow(step)
    surveyed_m = tomllib.loads(settings.read_text())["station"]["ecef_m"]
    assert math.dist(surveyed_m, DEFAULT_ECEF_M) < 0.01 and settings.stat().st_mode & 0o777 == 0o640
    assert "# From a survey of" in settings.read_text() and (reader.folder / "day.obs.gz").stat().st_size
    until(lambda: json.loads(reader.get("status"))["site"]["ecef_m"] == pytest.approx(surveyed_m, abs=1e-3))
    assert "Traceback" not in (reader.folder / "log").read_text()


def test_the_installer_names_what_the_host_lacks_before_it_changes_anything(tmp_path):
    (tools := tmp_path / "bin").mkdir()
    for name in ("dirname", "realpath"):
        (tools / name).symlink_to(program(name))
    command = [ROOT / "install.sh", "--root", tmp_path / "root"]
    result = subprocess.run(command, capture_output=True, text=True, env={"PATH": str(tools)})
    assert result.returncode == 2 and "sudo apt install python3 python3-venv systemd" in result.stderr
    assert not (tmp_path / "root").exists()
