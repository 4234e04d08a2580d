"""Seeded mutation of real input, behind valid checksums, through the decoders and the monitor."""

import random
from contextlib import suppress
from itertools import islice

from stationd.errors import InputError
from stationd.formats.framer import Framer, Protocol, rtcm_frame, ubx_frame
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.sources.files import Replay
from stationd.sources.unpacking import InputFile
from tests.support.outside import recording

_SEEDS = {"ubx": "f9p-asia", "rtcm": "rtcm-msm7", "rinex": "tlse-g27-fault"}


def fuzz(kind, rounds, folder):
    """Returns how many frames or lines were mutated."""
    generator, seed, mutated = random.Random(0), recording(_SEEDS[kind]), 0

    def mutate(data):
        nonlocal mutated
        if not data or generator.random() > 0.1:
            return data
        mutated += 1
        at = generator.randrange(len(data))
        return (
            data[:at]
            + generator.randbytes(generator.choice([0, 1, 1, 4]))
            + data[at + generator.choice([1, 1, 4]) :]
        )

    if kind == "rinex":
        parts = [list(islice(InputFile(path).lines(), 600)) for path in seed.files]
    else:
        parts = [Framer().feed(seed.path.read_bytes()[:80_000])]
    for _ in range(rounds):
        paths = [folder / str(index) for index in range(len(parts))]
        for path, part in zip(paths, parts, strict=True):
            if kind == "rinex":
                path.write_bytes(b"\n".join(map(mutate, part)))
            else:
                path.write_bytes(
                    b"".join(
                        ubx_frame(data[2:4], mutate(data[6:-2]))
                        if protocol is Protocol.UBX
                        else rtcm_frame(mutate(data[3:-3])[:1023])
                        for protocol, data in part
                    )
                )
        monitor = Monitor("fuzz", seed.ecef_m, MonitorSettings())
        with suppress(InputError):
            for record in Replay(paths):
                monitor.process(record)
    return mutated
