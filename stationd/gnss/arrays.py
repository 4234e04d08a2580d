"""Names for the array types, and quick operations on short ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def some(flags: Flags) -> bool:
    """As `flags.any()`, which costs ten times as much at the size of a sky."""
    return 1 in flags.tobytes()


def count_true(flags: Flags) -> int:
    return flags.tobytes().count(1)


def numbered(keys: Integers) -> tuple[Integers, int]:
    """Each key as a number from 0 up, which equal keys share; and how many differ."""
    distinct = sorted(set(keys.tolist()))
    return np.array(distinct, dtype=int).searchsorted(keys), len(distinct)
