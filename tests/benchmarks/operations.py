"""What an epoch costs, counted instead of timed: the arrays that numpy makes, and Python's instructions.

Nearly every numpy operation makes one array. Unlike time, both counts are steady on a noisy host.
"""

import ctypes
import sys
from collections import Counter
from contextlib import contextmanager
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char, c_size_t, c_uint8, c_void_p, py_object

import numpy as np

from stationd.gnss.records import Epoch
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from tests.support.monitoring import position_of, records_of

SETTLING_EPOCHS, COUNTED_EPOCHS = 400, 200
SET_HANDLER = 304  # PyDataMem_SetHandler, in the table of numpy's C API (NEP 49)
MALLOC = CFUNCTYPE(c_void_p, c_void_p, c_size_t)
CALLOC = CFUNCTYPE(c_void_p, c_void_p, c_size_t, c_size_t)
REALLOC = CFUNCTYPE(c_void_p, c_void_p, c_void_p, c_size_t)
FREE = CFUNCTYPE(None, c_void_p, c_void_p, c_size_t)
counts = Counter()


class Handler(ctypes.Structure):
    _fields_ = (
        ("name", c_char * 127),
        ("version", c_uint8),
        ("context", c_void_p),
        ("malloc", MALLOC),
        ("calloc", CALLOC),
        ("realloc", REALLOC),
        ("free", FREE),
    )


def python_api(name, *types):
    return PYFUNCTYPE(*types)((name, ctypes.pythonapi))


def counting(allocate):
    def counted(*arguments):
        counts["arrays"] += 1
        return allocate(*arguments)

    return counted


pointer_of = python_api("PyCapsule_GetPointer", c_void_p, py_object, ctypes.c_char_p)
api = ctypes.cast(pointer_of(np._core._multiarray_umath._ARRAY_API, None), ctypes.POINTER(c_void_p))
set_handler = PYFUNCTYPE(py_object, py_object)(api[SET_HANDLER])
CAPSULE_NAME = b"mem_handler"
usual_capsule = PYFUNCTYPE(py_object)(api[SET_HANDLER + 1])()
usual = Handler.from_address(pointer_of(usual_capsule, CAPSULE_NAME))
# numpy's own allocator expects Python's lock to be held.
malloc = ctypes.cast(usual.malloc, PYFUNCTYPE(c_void_p, c_void_p, c_size_t))
calloc = ctypes.cast(usual.calloc, PYFUNCTYPE(c_void_p, c_void_p, c_size_t, c_size_t))
handler = Handler(
    b"counting",
    1,
    usual.context,
    MALLOC(counting(malloc)),
    CALLOC(counting(calloc)),
    usual.realloc,
    usual.free,
)
python_api("Py_IncRef", None, py_object)(handler)  # arrays are freed through it until the very end
capsule = python_api("PyCapsule_New", py_object, c_void_p, ctypes.c_char_p, c_void_p)(
    ctypes.addressof(handler), CAPSULE_NAME, None
)


def trace(frame, event, _):
    if frame.f_code.co_filename == __file__:
        return None
    frame.f_trace_opcodes, frame.f_trace_lines = True, False
    counts["instructions"] += event == "opcode"
    return trace


@contextmanager
def counted_into(total):
    counts.clear()
    set_handler(capsule)
    sys.settrace(trace)
    yield
    sys.settrace(None)
    set_handler(usual_capsule)
    total.update(counts)


def counts_of(name):
    """For each epoch: the model on single epochs, the model on blocks, and all that follows it."""
    monitor, blocks = (Monitor("test", position_of(name), MonitorSettings()) for _ in range(2))
    records, single, blocked, rest = records_of(name), Counter(), Counter(), Counter()
    epochs = [index for index, each in enumerate(records) if isinstance(each, Epoch)]
    start, stop = epochs[SETTLING_EPOCHS], epochs[SETTLING_EPOCHS + COUNTED_EPOCHS]
    for record in records[:start]:
        monitor.process(record)
        blocks.model.process(record)
    for record in records[start:stop]:
        with counted_into(single):
            modelled = monitor.model.process(record)
        with counted_into(rest):
            _ = modelled and monitor.check(modelled)
    with counted_into(blocked):
        _ = [each for block in blocks.model.ahead(records[start:stop]) for each in block.epochs()]
    return single, blocked, rest


def main():
    print(
        "Arrays and instructions for each epoch: the model in the daemon; in a replay; and all after the model"
    )
    for name in ("m8p-open-sky", "tlse-1hz", "esbc-day", "beidou-geo-day"):
        parts = (
            f"{each['arrays'] / COUNTED_EPOCHS:.0f} and {each['instructions'] / COUNTED_EPOCHS:.0f}"
            for each in counts_of(name)
        )
        print(f"{name}: {'; '.join(parts)}", flush=True)


if __name__ == "__main__":
    main()
