"""The installed program, a webhook receiver, and a station on a pty."""

import json
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver

STATIOND = str(Path(sys.executable).with_name("stationd"))
ROOT = Path(__file__).parents[2]


def stationd(*arguments):
    return subprocess.run([STATIOND, *map(str, arguments)], capture_output=True, text=True, timeout=200)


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
    def __init__(self):
        self.status, self.received, self.requests = 200, [], []
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = self.rfile.read(int(self.headers["Content-Length"])), hook.status
                hook.requests.append((self.headers, body))
                if status == 200:
                    hook.received.append(json.loads(body))
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/s3cret"
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def of(self, kind):
        return [(each["status"], each["satellite"]) for each in self.received if each["kind"] == kind]


class Station:
    """`stationd run` on a pty. `more` is further TOML."""

    def __init__(
        self, folder, more="", ecef_m=DEFAULT_ECEF_M, name="test", receiver="configure = false", env=None
    ):
        folder.mkdir(exist_ok=True)
        self.folder, self.port, self.env = folder, free_port(), env
        self.terminal, self.receiver = PseudoTerminal(folder / "gnss"), SimulatedReceiver()
        self.config = folder / "stationd.toml"
        self.config.write_text(
            f'station = {{name = {json.dumps(name)}, ecef_m = {list(ecef_m)}}}\nhttp.listen = "127.0.0.1:{self.port}"\n'
            f'storage = {{directory = "{folder}/state", archive = true}}\n'
            f'[receiver]\nsource = "{folder}/gnss"\n{receiver}\n{more}\n'
        )
        self.start()

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [STATIOND, "run", "--config", self.config], stderr=log, env=self.env
            )
        until(lambda: self.get("/healthz")[0] and self.status()["link"]["connected"])

    def stop(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return (self.folder / "log").read_text()

    def get(self, path):
        return fetch(f"http://127.0.0.1:{self.port}{path}")

    def status(self):
        return json.loads(self.get("/api/v1/status")[1])

    def push(self, data, epochs):
        expected = self.status()["epochs_total"] + epochs
        self.terminal.write(data, patience_s=30)
        until(lambda: self.status()["epochs_total"] >= expected)

    def play(self, epochs=1):
        self.push(b"".join(self.receiver.next_epoch() for _ in range(epochs)), epochs)
