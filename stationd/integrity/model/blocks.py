"""Several epochs' tables end to end, so that one numpy operation serves them all.

A table is a named tuple whose arrays have a row for each satellite, or for each signal.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise, repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from stationd.gnss.arrays import Integers
from stationd.integrity.model.prefit import Prefit

Table = TypeVar("Table", bound=NamedTuple)


class Rows:
    """Which rows of a block are each epoch's."""

    def __init__(self, prefits: Sequence[Prefit]) -> None:
        self.satellites = _slices(len(each.satellite) for each in prefits)
        self.signals = _slices(len(each.signals.satellite) for each in prefits)

    def join(self, prefits: Sequence[Prefit]) -> Prefit:
        """What is no array is the first epoch's."""
        if len(prefits) == 1:
            return prefits[0]
        signals = _joined([each.signals for each in prefits])
        signals = signals._replace(
            satellite_row=signals.satellite_row + self.first_satellite,
            starts=signals.starts + self.first_signal,
        )
        return _joined(prefits)._replace(signals=signals)

    def split(self, table: Table, **columns: Iterable[Any]) -> list[Table]:
        """`columns` gives each epoch's value of fields that are no arrays."""
        parts = (columns.get(name) or self.split_column(each) for name, each in table._asdict().items())
        return list(map(table._make, zip(*parts, strict=False)))

    def split_column(self, column: Any) -> Iterable[Any]:
        if not isinstance(column, np.ndarray):
            return repeat(column)
        # If there are as many signals as satellites, each has one, and the two are alike.
        by_signal = len(column) == self.signals[-1].stop
        return map(column.__getitem__, self.signals if by_signal else self.satellites)

    @property
    def first_signal(self) -> Integers:
        """For each satellite: the row at which its epoch's signals begin."""
        return np.repeat([each.start for each in self.signals], _lengths(self.satellites))

    @property
    def first_satellite(self) -> Integers:
        """For each signal: the row at which its epoch's satellites begin."""
        return np.repeat([each.start for each in self.satellites], _lengths(self.signals))

    def by_satellite(self, values: Sequence[float]) -> Any:
        """Each epoch's value, for each of its satellites."""
        return values[0] if len(values) == 1 else np.repeat(values, _lengths(self.satellites))


def _joined(tables: Sequence[Table]) -> Table:
    columns = zip(*tables, strict=True)
    return tables[0]._make(
        np.concatenate(each) if isinstance(each[0], np.ndarray) else each[0] for each in columns
    )


def _slices(lengths: Iterable[int]) -> list[slice]:
    return [slice(*each) for each in pairwise(accumulate(lengths, initial=0))]


def _lengths(slices: list[slice]) -> list[int]:
    return [each.stop - each.start for each in slices]
