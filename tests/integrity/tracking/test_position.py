"""The antenna's history and its windows, on made-up numbers."""

from dataclasses import replace

import numpy as np
import pytest

from stationd.gnss.vector import Vector
from stationd.integrity.estimate.information import NormalEquations
from stationd.integrity.tracking.antenna import _is_movement
from stationd.integrity.tracking.arcs import CARRIER, DIRECTION, IONOSPHERE, JOINED, Arcs
from stationd.integrity.tracking.displacement import Window
from stationd.integrity.tracking.position_history import PositionHistory, Segment
from tests.support.skies import random_directions

LIMIT_M = 0.1
STILL = Vector(np.zeros(3), np.zeros((3, 3)))


def stay(history, east_m, hours):
    update = NormalEquations.of(Vector(np.array([east_m, 0.0, 0.0]), np.eye(3) * 0.5**2))
    for _ in range(int(30 * hours)):
        history.add(replace(update, watched_s=120.0), LIMIT_M)


def test_a_move_during_a_break_is_found_and_so_is_the_return():
    history = PositionHistory()
    stay(history, 0.0, 3)
    history.interrupt()
    stay(history, 0.0, 1)
    assert history.displacement() is None
    history.interrupt()
    stay(history, 2.0, 1)
    assert history.displacement().enu_m == pytest.approx([2, 0, 0], abs=0.01)
    history.interrupt()
    stay(history, 0.0, 2)
    assert history.displacement() is None and history.position().length_m < 0.01


def test_after_a_break_a_move_is_found_between_the_ends_of_segments():
    found_min = set()
    for east_m in np.arange(0.5, 1.5, 0.05):
        history = PositionHistory()
        stay(history, 0.0, 3)
        history.interrupt()
        for minutes in range(2, 40, 2):
            stay(history, east_m, 1 / 30)
            if history.displacement():
                found_min.add(minutes)
                break
    assert any(each > 10 and each % 10 for each in found_min)


def test_a_move_in_a_break_needs_a_fifth_more_proof_after_ten_minutes_than_in_the_end():
    def least_sigmas(after_s):
        before = NormalEquations(np.eye(3) * 1e3, np.zeros(3), 86_400.0)
        for east_m in np.arange(0.1, 0.5, 0.002):
            after = replace(before, vector=before.matrix @ [east_m, 0, 0], watched_s=after_s)
            history = PositionHistory([Segment(before), Segment(after_break=True)])
            history.add(after, LIMIT_M)
            if history.usual:
                break
        return after.change_from(before).sigmas[0]

    assert [least_sigmas(600.0), least_sigmas(86_400.0)] == pytest.approx([4.75, 4.0], abs=0.06)


@pytest.mark.parametrize(("runs_s", "factor"), [([360], 1), ([1200] * 6, 3), ([6000] * 6, 1), ([1, 1800], 1)])
def test_a_filter_that_starts_again_and_again_meets_the_same_errors(runs_s, factor):
    once = NormalEquations(np.eye(3) * 1e-2, np.zeros(3), sum(runs_s))
    broken = replace(once, root_s=np.sqrt(runs_s).sum())
    variances_m2 = [each.position().covariance_m2[0, 0] for each in (broken, once)]
    assert variances_m2[0] / variances_m2[1] == pytest.approx(factor, rel=1e-3)


def test_other_coordinates_move_the_position_and_not_the_displacement():
    history = PositionHistory()
    stay(history, 1.0, 1)
    history.move(Vector(np.array([0.3, 0, 0]), np.eye(3) * 1e-4), 1.0, LIMIT_M)
    history.count_from(np.array([0.02, 0, 0]))
    assert history.position().enu_m == pytest.approx([1.28, 0, 0], abs=1e-3)
    assert history.displacement().enu_m == pytest.approx([0.3, 0, 0], abs=1e-3)


def arcs_at(time_s, direction, carrier_m):
    sums = np.zeros((len(direction), DIRECTION.stop))
    sums[:, CARRIER], sums[:, JOINED], sums[:, DIRECTION] = carrier_m, time_s, direction
    return Arcs(time_s, False, False, np.arange(len(sums)), np.ones(len(sums)), sums)


def displacement_of(direction, change_m):
    window = Window(1.0)
    for second in (0.0, 1.0):
        arcs = arcs_at(second, direction, second * change_m)
        found = window.advance(arcs, STILL, np.zeros(3), False, LIMIT_M, still=False)
    return found


@pytest.mark.parametrize(("east_m", "moved"), [(0.3, True), (0.1, False)])
def test_a_window_measures_a_step_of_the_antenna(east_m, moved):
    direction = random_directions(np.random.default_rng(1), 12)
    found = displacement_of(direction, 5.0 - direction[:, 0] * east_m)
    assert (
        found.movement.enu_m == pytest.approx([east_m, 0, 0], abs=1e-9)
        and _is_movement(found, LIMIT_M) is moved
    )


@pytest.mark.parametrize(
    ("span_s", "unsettled", "on_first_band"), [(1.0, False, True), (1.0, True, False), (30.0, False, False)]
)
def test_a_jump_under_a_calm_ionosphere_is_measured_without_the_second_bands_noise(
    span_s, unsettled, on_first_band
):
    generator = np.random.default_rng(1)
    direction, noise_m = random_directions(generator, 12), generator.normal(0, 0.005, 12)
    window = Window(1.0)
    for share in (0.0, 1.0):
        arcs = arcs_at(share * span_s, direction, share * noise_m)
        arcs.sums[:, IONOSPHERE] = share * noise_m
        found = window.advance(arcs, STILL, np.zeros(3), unsettled, LIMIT_M, still=False)
    assert (found.movement.length_m < 1e-9) is on_first_band


def test_a_movement_that_one_satellite_alone_shows_is_none():
    """All others lie in the meridian's plane, so a slip of the eastern one looks just like a step eastwards."""
    angles = np.radians(np.linspace(20, 160, 9))
    direction = np.vstack(
        (np.column_stack((1e-3 * np.cos(7 * angles), np.cos(angles), np.sin(angles))), [0.8, 0, 0.6])
    )
    found = displacement_of(direction, 0.5 * (np.arange(10) == 9))
    assert max(found.movement.sigmas) > 20 and not _is_movement(found, LIMIT_M)


def test_a_break_stays_a_boundary_of_the_history_while_the_segments_around_it_are_merged():
    history = PositionHistory()
    ten_minutes = NormalEquations(np.eye(3), np.zeros(3), 600.0)
    for count in range(120):
        if count == 31:
            history.interrupt()
        history.add(ten_minutes, 0.1)
    (index,) = [index for index, each in enumerate(history.segments) if each.after_break]
    assert sum(each.equations.watched_s for each in history.segments[:index]) == 31 * 600


def test_a_change_that_the_carriers_should_have_seen_needs_more_proof_than_one_in_a_break():
    def is_found(east_m, broken):
        history = PositionHistory()
        stay(history, 0.0, 3)
        if broken:
            history.interrupt()
        stay(history, east_m, 3.5)
        return history.displacement() is not None

    in_break_m, watched_m = (
        next(each for each in np.arange(0.2, 2, 0.04) if is_found(each, broken)) for broken in (True, False)
    )
    assert 1.1 < watched_m / in_break_m < 1.4


@pytest.mark.parametrize(("since_s", "reaches_back"), [(11.0, True), (2.0, False)])
def test_a_window_still_reaches_back_over_a_movement_that_took_less_than_its_span(since_s, reaches_back):
    window, direction = Window(10.0), random_directions(np.random.default_rng(1), 12)

    def advance(time_s):
        return window.advance(
            arcs_at(time_s, direction, np.zeros(12)), STILL, STILL.enu_m, False, LIMIT_M, False
        )

    for time_s in range(0, 13, 2):
        advance(time_s)
    window.forget_since(since_s, arcs_at(12, direction, np.zeros(12)), STILL.enu_m)
    assert (advance(14) is not None) is reaches_back
