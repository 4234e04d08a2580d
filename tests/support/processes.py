"""The installed program, a webhook receiver, and a station on a pty."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from collections import namedtuple
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from stationd.simulation.faults import RangeFault
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver

STATIOND = str(Path(sys.executable).with_name("stationd"))
ROOT = Path(__file__).parents[2]
POSITION = "--position=" + ",".join(map(str, DEFAULT_ECEF_M))  # of the simulator
Request = namedtuple("Request", "headers body at_s")


def stationd(*arguments, cwd=None, columns=1000):
    """On a terminal so wide that no phrase is broken, and away from a checkout's own stationd.toml."""
    return subprocess.run(
        [STATIOND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=200,
        cwd=cwd or ROOT / "tests",
        env=os.environ | {"COLUMNS": str(columns)},
    )


def on_terminal(*arguments):
    """What the program shows when its standard error is a pty."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [STATIOND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=theirs
    ) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # EIO, once it has ended
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    assert process.returncode == 0
    return shown.decode()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, timeout_s=60, meanwhile=lambda: None):
    end_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < end_s, "timed out"
        meanwhile()
        time.sleep(0.05)
    return result


def fetch(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Webhook:
    """Answers with `status`, or `verdict(body)`, and `headers`, once `answering` is set."""

    def __init__(self):
        self.status, self.headers, self.answering = 200, {}, threading.Event()
        self.received, self.requests, self.visits = [], [], 0
        self.verdict = lambda body: self.status
        self.answering.set()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers["Content-Length"])
                if len(body := self.rfile.read(length)) < length:
                    return
                status, hanging = hook.verdict(json.loads(body)), not hook.answering.is_set()
                hook.requests.append(Request(self.headers, body, time.monotonic()))
                if status == 200 and not hanging:
                    hook.received.append(json.loads(body))
                hook.answering.wait()
                with suppress(OSError):
                    self.send_response(status)
                    for header in hook.headers.items():
                        self.send_header(*header)
                    self.end_headers()

            def do_GET(self):
                hook.visits += 1
                self.send_response(hook.status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/s3cret"
        self.settings = f'[[webhook]]\nurl = "{self.url}"\n'
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def close(self):
        self.answering.set()
        self.server.shutdown()
        self.server.server_close()

    def of(self, kind):
        return [(each["status"], each["satellite"]) for each in self.received if each["kind"] == kind]


class Station:
    """`stationd run` on a pty, or on `source`. `more` is further TOML; `wrapper` a command to run it under."""

    def __init__(
        self,
        folder,
        more="",
        ecef_m=DEFAULT_ECEF_M,
        name="test",
        receiver="configure = false",
        storage="archive = true",
        source=None,
        env=None,
        wrapper=(),
    ):
        folder.mkdir(exist_ok=True)
        self.folder, self.port, self.env, self.wrapper = folder, free_port(), env, wrapper
        self.terminal, self.receiver = PseudoTerminal(folder / "gnss"), SimulatedReceiver()
        self.config, self.state, self._on_own_pty = folder / "stationd.toml", folder / "state", not source
        self.config.write_text(
            f"station = {{name = {json.dumps(name)}, ecef_m = {list(ecef_m)}}}\n"
            f'http.listen = "127.0.0.1:{self.port}"\n'
            f'storage = {{directory = "{self.state}", {storage}}}\n'
            f'[receiver]\nsource = "{source or self.terminal.path}"\n{receiver}\n{more}\n'
        )
        self.start()

    def start(self):
        with (self.folder / "log").open("a") as log:
            command = [*self.wrapper, STATIOND, "run", "--config", self.config]
            self.process = subprocess.Popen(command, stderr=log, env=self.env)
        until(lambda: self.get("/healthz")[0] and (self.link()["connected"] or not self._on_own_pty))

    def stop(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        """As systemd stops it. Returns its exit status."""
        self.process.terminate()
        return self.process.wait(30)

    def reload(self, old="", new="", answer="Settings reloaded"):
        """Replaces text in the settings, or adds to their end, and sends SIGHUP."""
        text, count = self.config.read_text(), self.log().count(answer)
        self.config.write_text(text.replace(old, new) if old else text + new)
        self.process.send_signal(signal.SIGHUP)
        until(lambda: self.log().count(answer) > count)

    def log(self):
        return (self.folder / "log").read_text()

    def get(self, path):
        return fetch(f"http://127.0.0.1:{self.port}{path}")

    def api(self, route):
        return json.loads(self.get(f"/api/v1/{route}")[1])

    def status(self):
        return self.api("status")

    def link(self):
        return self.status()["link"]

    def alarms(self):
        """The summaries of the open ones, by kind."""
        return {each["kind"]: each["summary"] for each in self.status()["alarms"]}

    def satellites(self):
        return {each["id"]: each for each in self.status()["epoch"]["satellites"]}

    def events(self):
        return self.api("events?limit=1000")[::-1]

    def all_delivered(self):
        return not any(each["pending"] for each in self.status()["destinations"])

    def counter(self, file, name):
        lines = Path(f"/proc/{self.process.pid}/{file}").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(name))

    def push(self, data, epochs):
        expected = self.status()["epochs_total"] + epochs
        self.terminal.write(data, patience_s=30)
        until(lambda: self.status()["epochs_total"] >= expected)

    def play(self, epochs=1, alter=lambda data: data):
        self.push(b"".join(alter(self.receiver.next_epoch()) for _ in range(epochs)), epochs)

    def break_one(self, start_s=10, end_s=1e9):
        """Puts the highest satellite 40 m off, and returns its name."""
        victim = self.receiver.high_satellites()[0]
        self.receiver.faults = [RangeFault((victim,), start_s, end_s, step_m=40)]
        return victim
