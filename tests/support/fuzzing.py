"""Seeded mutation of real input, behind valid checksums, through the parsers, the monitor and its outputs."""

import json
import random
import signal
from contextlib import suppress
from itertools import islice

from stationd.config.loading import load_settings
from stationd.config.settings import CorrectionsSettings
from stationd.errors import InputError
from stationd.formats.framer import Framer, Protocol, rtcm_frame, ubx_frame
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.outputs.corrections.stream import CorrectionStream
from stationd.outputs.documents import epoch_document
from stationd.sources.files import Replay
from stationd.sources.unpacking import InputFile
from stationd.storage import saved_state
from tests.support.outside import recording
from tests.support.processes import ROOT

# What is parsed, and the recording that seeds it.
PARSERS = {
    "ubx": "f9p-station",
    "ubx-x20": "x20p-walk",
    "ubx-legacy": "legacy-raw",
    "ubx-status": "bench-spoofing",
    "rtcm": "rtcm-msm7",
    "rinex-2": "amc2-storm",
    "rinex-3": "tlse-g27-fault",
    "framer": "f9p-asia",
    "settings": None,
}
_HANG_S = 60
_SEED_BYTES, _SEED_LINES = 150_000, 600
_TEXT = b'0123456789 .-+DEe>GRCJ"[]=,\n'


class Fuzzer:
    def __init__(self, parser, folder):
        self.mutations = 0
        self._parser, self._folder, self._random, self._rate = parser, folder, random.Random(parser), 0.0
        self._seed = PARSERS[parser] and recording(PARSERS[parser])
        if not self._seed or parser.startswith("rinex"):
            paths = self._seed.files if self._seed else [ROOT / "config/stationd.toml"]
            self._files = [_sample(list(islice(InputFile(path).lines(), 100_000))) for path in paths]
        else:
            self._files = [Framer().feed(self._seed.path.read_bytes()[:_SEED_BYTES])]

    def run(self, inputs):
        """Raises what the product raises, other than InputError."""
        usual = signal.signal(signal.SIGALRM, _hang)
        try:
            for _ in range(inputs):
                self._rate = self._random.choice([0.003, 0.03, 0.3])
                paths = [self._folder / str(index) for index in range(len(self._files))]
                for path, pieces in zip(paths, self._files, strict=True):
                    path.write_bytes(b"".join(map(self._mutated_piece, pieces)))
                signal.alarm(_HANG_S)
                with suppress(InputError):
                    self._replay(paths) if self._seed else load_settings(*paths)
        finally:
            signal.alarm(0)
            signal.signal(signal.SIGALRM, usual)

    def _replay(self, paths):
        monitor = Monitor("fuzz", self._seed.ecef_m, MonitorSettings())
        corrections = CorrectionStream(CorrectionsSettings(withhold=False))
        for report in filter(None, map(monitor.process, Replay(paths))):
            json.dumps(epoch_document(report), allow_nan=False)
            corrections.encode(report)
        if memory := monitor.memory():
            assert saved_state.read(json.loads(json.dumps(saved_state.write(memory), allow_nan=False)))

    def _mutated_piece(self, piece):
        if isinstance(piece, bytes):
            return self._mutated(piece + b"\n", _TEXT)
        if self._parser == "framer" or piece.protocol is Protocol.NMEA:
            return self._mutated(piece.data, b"\xb5\x62\xd3\x00$")
        if piece.protocol is Protocol.UBX:
            return ubx_frame(piece.data[2:4], self._mutated(piece.data[6:-2], b"\x00\x7f\x80\xff"))
        return rtcm_frame(self._mutated(piece.data[3:-3], b"\x00\x7f\x80\xff")[:1023])

    def _mutated(self, data, telling):
        """Some bytes replaced, added or taken away; half the time with the `telling` ones."""
        generator = self._random
        if not data or generator.random() > self._rate:
            return data
        self.mutations += 1
        at, size = generator.randrange(len(data)), generator.choice([1, 1, 2, 8])
        new = generator.choice([generator.randbytes(size), bytes(generator.choices(telling, k=size))])
        return (
            data[:at]
            + generator.choice([new, new, new, b""])
            + data[at + generator.choice([size, size, size, 0]) :]
        )


def _sample(lines):
    """The start, and stretches from all over: a navigation file is sorted by constellation."""
    starts = range(_SEED_LINES, len(lines), max(len(lines) // 20, 1))
    return lines[:_SEED_LINES] + [line for start in starts for line in lines[start : start + 20]]


def _hang(*_):
    raise AssertionError(f"an input took more than {_HANG_S} s")
