import os
import pty
import re
import signal
import subprocess

from tests.support.patching import patched
from tests.support.processes import STATIOND, fetch, stationd


def test_the_demo_shows_the_whole_story_and_pages_nobody_for_the_reflection():
    result = stationd("demo")
    assert result.returncode == 0 and "simulated" in result.stdout
    assert re.findall(r"Notification: ((?:Resolved: )?\w+ \w+)", result.stdout) == [
        f"{status}{title}" for title in ("Faulty satellite", "Antenna moved") for status in ("", "Resolved: ")
    ]
    assert re.findall(r"(?m)^([A-Z]+):", result.stdout) == [
        "OK",
        "DEGRADED",
        "OK",
        "DEGRADED",
        "OK",
        "FAULT",
        "OK",
    ]


def test_on_a_terminal_it_keeps_its_page_up_until_it_is_stopped():
    short = patched("put('cli.demo._STORY_S', 130)")  # up to the end of the reflection
    ours, theirs = pty.openpty()
    with (
        subprocess.Popen([*short, STATIOND, "demo"], stdout=theirs, stderr=subprocess.DEVNULL) as demo,
        os.fdopen(ours) as terminal,
    ):
        os.close(theirs)
        farewell = next(line for line in terminal if "stays up" in line)
        status, alarms = fetch(re.search(r"http://\S+/", farewell)[0] + "api/v1/alarms")
        demo.send_signal(signal.SIGINT)
        assert demo.wait() == 0 and status == 200 and "as with a reflection" in alarms


def test_an_error_in_its_simulator_ends_it():
    wrapper = patched("put('simulation.receiver.SimulatedReceiver.next_epoch', raising_while('/'))")
    result = subprocess.run([*wrapper, STATIOND, "demo"], capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "KeyError" in result.stderr
