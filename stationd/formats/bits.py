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
        # For each field: its sign bit, or 0; and each piece's length, distance from the end, and mask.
        self._plan = [
            (
                name,
                field,
                0 if field.coding == "unsigned" else 1 << (field.length - 1),
                [(bits, length - offset - bits, (1 << bits) - 1) for offset, bits in field.pieces],
            )
            for name, field in fields.items()
        ]

    def read(self, bits: int) -> Values:
        values: Values = {}
        for name, field, sign_bit, pieces in self._plan:
            raw = 0
            for length, shift, mask in pieces:
                raw = raw << length | bits >> shift & mask
            if raw & sign_bit:
                raw = raw - 2 * sign_bit if field.coding == "signed" else sign_bit - raw
            values[name] = raw * field.scale
        return values

    def write(self, values: Mapping[str, Any]) -> int:
        """Bits outside every field are zero."""
        bits = 0
        for name, field, sign_bit, pieces in self._plan:
            # A division would turn a long whole number into a float, and lose its low bits.
            raw = round(values[name] if field.scale == 1 else values[name] / field.scale)
            if raw < 0 and field.coding == "sign-magnitude":
                raw = sign_bit | -raw
            for length, shift, mask in reversed(pieces):
                bits |= (raw & mask) << shift
                raw >>= length
        return bits


def join_words(words: Iterable[int], word_length: int) -> int:
    bits, mask = 0, (1 << word_length) - 1
    for word in words:
        bits = bits << word_length | word & mask
    return bits


def split_words(bits: int, word_length: int, count: int) -> list[int]:
    return [bits >> (word_length * index) & ((1 << word_length) - 1) for index in reversed(range(count))]
