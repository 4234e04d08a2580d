"""What a daemon that may be running says over HTTP."""

import json
import urllib.request
from http.client import HTTPException
from typing import Any

from stationd.config.values import host_and_port


def fetch_status(address: str) -> dict[str, Any] | None:
    status = fetch_json(address, "status")
    return status if isinstance(status, dict) and "state" in status else None


def fetch_json(address: str, route: str) -> Any:
    """None without an answer."""
    host, port = host_and_port(address)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/api/v1/{route}"
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5) as answer:
            return json.load(answer)
    except (OSError, ValueError, HTTPException):
        return None
