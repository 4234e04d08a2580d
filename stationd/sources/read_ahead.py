"""Runs an iterator ahead of its reader, in a forked copy of this process on another core."""

import fcntl
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, TypeVar

import numpy as np

from stationd.errors import InputError

Item = TypeVar("Item")

_BATCH_S = 0.003  # items that come faster are sent together
_PIPE_BYTES = 1 << 20  # the most that Linux gives any user


@contextmanager
def read_ahead(items: Iterable[Item]) -> Iterator[Iterable[Item]]:
    """Begins at once. Gives the same items and the same exception, with arrays that are read-only.

    Whatever else the iterator changes may be changed in the copy alone.
    """
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        yield items
        return
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb") as sink:
        with suppress(OSError):  # a small pipe is only slower
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        try:
            child = os.fork()
        except OSError:
            yield items
            return
        if not child:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
                source.close()
                _send(items, sink)
            finally:
                os._exit(0)  # nothing of the parent's may be flushed or closed
        sink.close()
        try:
            yield _receive(source)
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _send(items: Iterable[Any], sink: BinaryIO) -> None:
    """Lists of items, and then None or the exception."""

    def dump(message: object) -> None:
        pickler = pickle.Pickler(sink, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = {np.ndarray: _reduced}
        pickler.dump(message)
        sink.flush()

    batch, ending, sent_s = [], None, time.monotonic()
    try:
        for item in items:
            batch.append(item)
            if time.monotonic() - sent_s > _BATCH_S:
                dump(batch)
                batch, sent_s = [], time.monotonic()
    except Exception as error:
        error.add_note(f"While reading ahead:\n{traceback.format_exc()}")
        ending = error
    dump(batch)
    dump(ending)


def _reduced(array: Any) -> Any:
    """For short arrays, numpy's own way takes three times as long to load."""
    return np.ndarray, (array.shape, array.dtype, array.tobytes())


def _receive(source: BinaryIO) -> Iterator[Any]:
    while True:
        try:
            message = pickle.load(source)
        except (EOFError, pickle.UnpicklingError):
            raise InputError("the process that reads ahead has died: is the host short of memory?") from None
        if message is None:
            return
        if isinstance(message, Exception):
            raise message
        yield from message
