"""What a caster answers, and the chunks that its stream may come in."""

import re
from typing import NamedTuple

_LONGEST_HEAD_BYTES = 16_384
_BARE_ACCEPTANCE = re.compile(rb"(?i)(ICY 200 OK|OK)\b[ \t]*\r?\n?")  # BKG's free caster says only OK
_HTTP_ACCEPTANCE = re.compile(rb"(?i)HTTP/\d\.\d +200\b")
_HEAD_END = re.compile(rb"\n\r?\n|\n(?=[\xd3\xb5])")  # some begin the data without a blank line
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,8}) *(;[^\n]*)?\r?\n")
_LONGEST_SIZE_LINE_BYTES = 256
WRONG_PASSWORD = "the caster refused the user name or password"
_NO_SUCH_MOUNT = "the caster refused the mount point: it does not know it, or its station is off the air"
_BAD_REQUEST = "the caster refused the request: it may need TLS or a GGA"
# In our own words, as a caster's text may quote the request.
_REFUSALS = (
    (rb"\b401\b|password|unauthori[sz]ed", WRONG_PASSWORD),
    (rb"taken or invalid", "the caster refused the mount point: it is unknown, or another source feeds it"),
    (rb"\b409\b|taken|already|in use", "the caster refused the mount point: another source feeds it"),
    (rb"\b40[36]\b|\b429\b|\bban", "the caster forbids this account or address: it may have banned it"),
    (rb"^SOURCETABLE|\b404\b|mount", _NO_SUCH_MOUNT),
    (rb"\b30\d\b", "the caster has moved: it answers with a redirection, perhaps to ntrips://"),
    (rb"\b50[0234]\b", "the caster is out of service"),
    (rb"\b40[05]\b|\b50[15]\b", _BAD_REQUEST),
)


class Answer(NamedTuple):
    refusal: str | None
    chunked: bool = False  # the stream, whichever way it goes
    body: bytes = b""


def read_answer(data: bytes, pushing: bool) -> Answer | None:
    """None while more is needed."""
    data = data.lstrip(b"\r\n")
    if match := _BARE_ACCEPTANCE.match(data):
        return Answer(None, body=data[match.end() :])
    if len(data) > _LONGEST_HEAD_BYTES and not _HEAD_END.search(data, 0, _LONGEST_HEAD_BYTES):
        return Answer(refusal(b"?"))
    if b"\n" not in data:
        return None
    if not _HTTP_ACCEPTANCE.match(data):
        return Answer(refusal(data))
    if pushing:
        return Answer(None, chunked=True)
    if not (end := _HEAD_END.search(data)):
        return None
    headers = data[: end.end()].lower()
    if re.search(rb"\ncontent-type: *(gnss/sourcetable|text/html)", headers):
        return Answer(_NO_SUCH_MOUNT)
    return Answer(None, bool(re.search(rb"\ntransfer-encoding: *chunked", headers)), data[end.end() :])


def refusal(data: bytes) -> str:
    if not (line := data.strip().partition(b"\n")[0]):
        return "the caster closed the connection; if it speaks only TLS, use ntrips://"
    known = (words for pattern, words in _REFUSALS if re.search(pattern, line, re.IGNORECASE))
    return next(known, "the answer is not a caster's: check the port, and whether it needs ntrips://")


def is_understood(problem: str) -> bool:
    """Whether a refusal shows that the caster has read the request, and so may speak its version."""
    return problem != _BAD_REQUEST and any(problem == words for _, words in _REFUSALS)


class Unchunker:
    """From the first line that is no chunk size, the data passes as it is: the framer finds its own way."""

    def __init__(self) -> None:
        self._pending, self._left, self._plain = b"", 0, False

    def feed(self, data: bytes) -> bytes:
        data, pieces = self._pending + data, []
        while data and not self._plain:
            if self._left:
                pieces.append(data[: self._left])
                data, self._left = data[self._left :], self._left - len(pieces[-1])
            elif match := _CHUNK_SIZE.match(data := data.lstrip(b"\r\n")):
                data, self._left = data[match.end() :], int(match[1], 16)
            elif b"\n" in data or len(data) > _LONGEST_SIZE_LINE_BYTES:
                self._plain = True
            else:
                break
        if self._plain:
            pieces.append(data)
        self._pending = b"" if self._plain else data
        return b"".join(pieces)
