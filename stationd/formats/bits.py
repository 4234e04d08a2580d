"""Fields in a string of bits, held as one integer whose top bit was sent first."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

Coding = Literal["unsigned", "signed", "sign-magnitude"]
Values = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Field:
    pieces: tuple[tuple[int, int], ...]  # offset and length, the high part first
    coding: Coding
    scale: float

    @property
    def length(self) -> int:
        return sum(length for _, length in self.pieces)


def _pieces(where: str) -> tuple[tuple[int, int], ...]:
    """From "70/2+168/8": offset/length, joined by plus signs."""
    pairs = (piece.split("/") for piece in where.split("+"))
    return tuple((int(offset), int(length)) for offset, length in pairs)


def unsigned(where: str, scale: float = 1) -> Field:
    return Field(_pieces(where), "unsigned", scale)


def signed(where: str, scale: float = 1) -> Field:
    return Field(_pieces(where), "signed", scale)


def sign_magnitude(where: str, scale: float = 1) -> Field:
    return Field(_pieces(where), "sign-magnitude", scale)


class Layout:
    """Named fields in a message of `length` bits."""

    def __init__(self, length: int, **fields: Field) -> None:
        self.length = length
        self._fields = fields

    def read(self, bits: int) -> Values:
        values: Values = {}
        for name, field in self._fields.items():
            raw, sign_bit = 0, 1
            for offset, length in field.pieces:
                raw = raw << length | bits >> (self.length - offset - length) & ((1 << length) - 1)
                sign_bit <<= length
            sign_bit >>= 1
            if raw & sign_bit and field.coding != "unsigned":
                raw = raw - 2 * sign_bit if field.coding == "signed" else sign_bit - raw
            values[name] = raw * field.scale
        return values

    def write(self, values: Mapping[str, Any]) -> int:
        """Bits outside every field are zero."""
        bits = 0
        for name, field in self._fields.items():
            # A division would turn a long whole number into a float, and lose its low bits.
            raw = round(values[name] if field.scale == 1 else values[name] / field.scale)
            if raw < 0 and field.coding == "sign-magnitude":
                raw = 1 << (field.length - 1) | -raw
            for offset, length in reversed(field.pieces):
                bits |= (raw & ((1 << length) - 1)) << (self.length - offset - length)
                raw >>= length
        return bits


def join_words(words: Iterable[int], word_length: int) -> int:
    bits, mask = 0, (1 << word_length) - 1
    for word in words:
        bits = bits << word_length | word & mask
    return bits


def split_words(bits: int, word_length: int, count: int) -> list[int]:
    return [bits >> (word_length * index) & ((1 << word_length) - 1) for index in reversed(range(count))]
