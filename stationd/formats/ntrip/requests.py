"""Requests: those that we send to a caster, and those that rovers send to ours."""

import base64
import binascii
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from urllib.parse import unquote

from pynmeagps import GET, NMEAMessage, ecef2llh

from stationd import __version__
from stationd.formats.ntrip.address import CasterAddress
from stationd.gnss.earth import Ecef

AGENT = f"NTRIP stationd/{__version__}"


def head(*lines: str) -> bytes:
    return "\r\n".join((*lines, "", "")).encode()


def request(address: CasterAddress, version: int, pushing: bool = False) -> bytes:
    if pushing and version == 1:
        return head(f"SOURCE {address.password} /{address.mount}", f"Source-Agent: {AGENT}")
    lines = [f"Host: {address.authority}", f"User-Agent: {AGENT}"]
    if address.user or address.password:
        lines.append(
            "Authorization: Basic " + base64.b64encode(f"{address.user}:{address.password}".encode()).decode()
        )
    if version == 1:
        return head(f"GET /{address.mount} HTTP/1.0", *lines)
    lines += [
        "Ntrip-Version: Ntrip/2.0",
        "Connection: close",
        *(["Transfer-Encoding: chunked"] if pushing else []),
    ]
    return head(f"{'POST' if pushing else 'GET'} /{address.mount} HTTP/1.1", *lines)


def gga(ecef_m: Ecef, now: datetime) -> bytes:
    """A plain fix at this point, for a mount that chooses its station by the client's place."""
    latitude_deg, longitude_deg, height_m = ecef2llh(*ecef_m)
    fix = {
        "quality": 1,
        "numSV": 12,
        "HDOP": 1.0,
        "alt": round(height_m, 1),
        "altUnit": "M",
        "sep": 0.0,
        "sepUnit": "M",
    }
    time = now.astimezone(UTC).time().replace(microsecond=0)
    return bytes(
        NMEAMessage("GP", "GGA", GET, time=time, lat=latitude_deg, lon=longitude_deg, **fix).serialize()
    )


@dataclass(frozen=True, slots=True)
class RoverRequest:
    method: str
    mount: str  # empty for the source table
    version: int
    from_browser: bool
    agent: str
    credentials: bytes = field(repr=False)  # user:password

    @classmethod
    def parse(cls, lines: list[bytes]) -> "RoverRequest":
        """Any bytes give a request; nonsense gives one that is refused."""
        first, *rest = [line.decode("utf-8", "replace") for line in lines] or [""]
        method, target, *_ = (*first.split(), "", "")
        headers = {
            name.strip().lower(): value.strip() for name, _, value in (line.partition(":") for line in rest)
        }
        path = re.sub(r"^\w+://[^/]*", "", target).partition("?")[0]
        kind, token, *_ = (*headers.get("authorization", "").split(), "", "")
        try:
            credentials = base64.b64decode(token + "==") if kind.lower() == "basic" else b""
        except (binascii.Error, ValueError):
            credentials = b""
        version = 2 if "2.0" in headers.get("ntrip-version", "") else 1
        from_browser = version == 1 and "ntrip" not in headers.get("user-agent", "ntrip").lower()
        agent = headers.get("user-agent", "")
        return cls(method.upper(), unquote(path).strip("/"), version, from_browser, agent, credentials)
