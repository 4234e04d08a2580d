"""How the commands reach a daemon that may be running."""

import json
import time
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from typing import Any

from stationd.config.values import host_and_port
from stationd.errors import InputError
from stationd.storage.database import FILE_NAME
from stationd.storage.directory import is_in_use

_ANSWER_S = 10.0


def fetch_status(address: str) -> dict[str, Any] | None:
    status = fetch_document(address, "status")
    return status if status and "state" in status else None


def fetch_document(address: str, route: str) -> dict[str, Any] | None:
    host, port = host_and_port(address)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/api/v1/{route}"
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5) as answer:
            document = json.load(answer)
    except (OSError, ValueError, HTTPException):
        return None
    return document if isinstance(document, dict) else None


def ask(directory: Path, request: str, prepare: Callable[[], None] = lambda: None) -> bool:
    """Returns whether a daemon has taken the request. If none runs, the next to start will."""
    try:
        (directory / FILE_NAME).stat()
        prepare()
        (directory / request).touch()
        end_s = time.monotonic() + _ANSWER_S
        while (directory / request).exists():
            if not is_in_use(directory):
                return False
            if time.monotonic() > end_s:
                raise InputError(
                    f"the daemon that uses {directory} has not taken the request yet: look at its log"
                )
            time.sleep(0.1)
    except FileNotFoundError:
        raise InputError(
            f"no stationd has run with {directory}: give its --config, or set storage.directory"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot reach a daemon through {directory}: {error.strerror}; for a service, use sudo"
        ) from None
    return True
