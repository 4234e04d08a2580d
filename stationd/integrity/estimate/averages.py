"""Medians and exponential averages, fit for short arrays."""

import math

import numpy as np

from stationd.gnss.arrays import Floats, Integers, count_true


def median(values: Floats) -> float:
    """Zero for no values. numpy's own costs ten times as much at these sizes."""
    if not (count := len(values)):
        return 0.0
    ordered = values.copy()
    ordered.sort()
    return (ordered.item(count // 2) + ordered.item((count - 1) // 2)) / 2


def medians_by_group(values: Floats, group: Integers, fewest: int = 1) -> dict[int, float]:
    """Of each group that has at least `fewest` values. NaN is no value."""
    order = values.argsort()[: count_true(values == values)]
    group = group[order]
    ordered = values[order[group.astype(np.uint8).argsort(kind="stable")]].item  # a radix sort
    centres, start = {}, 0
    for index, count in enumerate(np.bincount(group).tolist()):
        if count >= fewest:
            centres[index] = (ordered(start + count // 2) + ordered(start + (count - 1) // 2)) / 2
        start += count
    return centres


def medians(values: Floats, group: Integers, groups: int, fewest: int = 1) -> Floats:
    """The same as an array, with NaN for the other groups."""
    centres = medians_by_group(values, group, fewest)
    return np.array([centres.get(each, math.nan) for each in range(groups)])


def averaged(mean: Floats, latest: Floats, elapsed_s: Floats, time_constant_s: float) -> Floats:
    """One step of an exponential average, for rows with intervals of their own."""
    result: Floats = latest + (mean - latest) * np.exp(elapsed_s / -time_constant_s)
    return result


def gain(elapsed_s: float, time_constant_s: float) -> float:
    """Of an exponential average, so that it behaves alike at every epoch interval."""
    return -math.expm1(-elapsed_s / time_constant_s)
