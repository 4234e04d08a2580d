"""The quality report's figures."""

from collections import defaultdict
from dataclasses import replace

import hatanaka
import numpy as np
import pytest

from stationd.gnss.satellites import SATELLITE_BY_NAME
from stationd.outputs.report.quality import Quality
from stationd.outputs.report.timeline import Timeline
from tests.support.monitoring import SKY, only, run
from tests.support.outside import recording


def quality_of(result, mask_deg=10):
    quality = Quality(mask_deg)
    for _, report in result.reports:
        quality.add(report)
    document = quality.document()
    return document, {f"{each['system']} {each['code']}": each for each in document["signals"]}


def textbook_multipath_m(path, epochs):
    """MP1 and MP2 of GPS straight from the file's text, in Estey and Meertens's form. It shares no code with ours."""
    header, body = hatanaka.decompress(path).decode().split("END OF HEADER")
    start = header.index("\nG ", header.index("ANTENNA: DELTA"))
    types = [each for each in header[start : start + 162].split() if len(each) == 3 and each[1].isdigit()]
    alpha, arcs = (154 / 120) ** 2, defaultdict(list)
    for block in body.split("\n>")[1 : epochs + 1]:
        for line in (each for each in block.splitlines() if each.startswith("G")):
            fields = [
                line[3 + 16 * types.index(name) :][:14].strip() for name in ("C1C", "C2W", "L1C", "L2W")
            ]
            if all(fields):
                p1, p2, l1, l2 = np.array(fields, dtype=float) * [
                    1,
                    1,
                    299792458 / 1575.42e6,
                    299792458 / 1227.6e6,
                ]
                mp1 = p1 - (1 + 2 / (alpha - 1)) * l1 + 2 / (alpha - 1) * l2
                mp2 = p2 - 2 * alpha / (alpha - 1) * l1 + (2 * alpha / (alpha - 1) - 1) * l2
                arcs[line[:3]].append((mp1, mp2))
    pieces = [
        piece
        for each in map(np.array, arcs.values())
        for piece in np.split(each, np.flatnonzero(np.abs(np.diff(each, axis=0)).max(axis=1) > 10) + 1)
    ]
    return np.concatenate([each - each.mean(axis=0) for each in pieces if len(each) >= 10]).std(axis=0)


def test_multipath_agrees_with_an_independent_computation():
    result = run("esbc-day", until_s=7200)
    document, signals = quality_of(result, mask_deg=-5)
    expected_m = textbook_multipath_m(recording("esbc-day").path, len(result.reports))
    assert [signals[each]["multipath_m"] for each in ("GPS 1C", "GPS 2W")] == pytest.approx(
        expected_m, rel=0.05
    )
    low, high = (
        [each["multipath_m"] for each in document["multipath"] if each["elevation_deg"][0] in rings]
        for rings in ((5, 10), (60, 65, 70))
    )
    assert np.median(low) > 2 * np.median(high)


def test_gaps_slips_and_completeness_are_counted_for_each_signal():
    def damage(epoch, at_s, _):
        own = (epoch.satellite == SATELLITE_BY_NAME["G01"]).nonzero()[0]
        if 100 <= at_s < 110:
            return only(epoch, np.arange(len(epoch.signal)) != own[1])
        if at_s == 150:
            return replace(epoch, carrier_m=epoch.carrier_m + 5.1 * (np.arange(len(epoch.signal)) == own[2]))
        return None if 200 <= at_s < 205 else epoch

    result = run(SKY, alter=damage, until_s=249)
    _, signals = quality_of(result)
    first, second, third = (signals[f"GPS {code}"] for code in ("1C", "2L", "5Q"))
    assert (
        first["completeness_ratio"] == pytest.approx(245 / 250, abs=0.002)
        and first["gaps"] == first["satellites"]
    )
    assert (second["gaps"] - first["gaps"], first["observations"] - second["observations"]) == (1, 10)
    assert (first["slips"], second["slips"], third["slips"]) == (
        0,
        0,
        2,
    )  # away and back, and neither flagged
    assert (
        0.25 < first["multipath_m"] < 0.45
    )  # the simulator's code noise is 0.25 m overhead, and more lower down
    timeline = Timeline()
    for _, report in result.reports:
        timeline.add(report)
    document = timeline.document()
    assert (document["epochs_due"], [round(each["length_s"]) for each in document["longest_gaps"]]) == (
        250,
        [6],
    )
