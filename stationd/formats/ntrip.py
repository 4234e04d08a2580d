"""The requests and answers of NTRIP 1 and 2."""

import base64
from urllib.parse import unquote, urlsplit

from stationd import __version__

AGENT = f"NTRIP stationd/{__version__}"
DEFAULT_PORT = 2101


def head(*lines: str) -> bytes:
    return "\r\n".join((*lines, "", "")).encode()


def basic(user: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def request(url: str, method: str) -> bytes:
    """GET pulls a stream. SOURCE pushes one in version 1, POST in version 2."""
    parts = urlsplit(url)
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    if method == "SOURCE":
        return head(f"SOURCE {''.join(password.split())} {parts.path}", f"Source-Agent: {AGENT}")
    lines = [f"Host: {parts.hostname}", f"User-Agent: {AGENT}", f"Authorization: {basic(user, password)}"]
    if method == "GET":
        return head(f"GET {parts.path} HTTP/1.0", *lines)
    return head(
        f"POST {parts.path} HTTP/1.1", *lines, "Ntrip-Version: Ntrip/2.0", "Transfer-Encoding: chunked"
    )


def refusal(status_line: bytes) -> str | None:
    if b" 200" in status_line and not status_line.startswith(b"SOURCETABLE"):
        return None
    if b" 401" in status_line or b"password" in status_line.lower():
        return "the caster refused the user name or password"
    return "the caster refused the mount point" if status_line else "the caster closed the connection"
