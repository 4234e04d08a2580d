"""What the neighbour's word does to blame."""

import math
from functools import cache

import pytest

from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.comparison import Comparison, SharedRange, SharedSky
from stationd.integrity.decide import witness
from stationd.integrity.decide.witness import Account, Suspicion
from stationd.simulation.faults import RangeFault, inject
from tests.support.pairs import Pair, simulated

ONSET_S, NAN = 103, math.nan


@cache
def trunk():
    return Pair(simulated(None, 240, "1"), simulated((4000.0, 3000.0, 0.0), 240, "1")).run(ONSET_S - 1)


def stepped(lowest_deg, highest_deg):
    table = trunk().report.satellites
    (name, *_) = (
        SATELLITE_NAMES[each]
        for each in table.satellite[(table.elevation_deg > lowest_deg) & (table.elevation_deg < highest_deg)]
    )
    return lambda epoch, at_s, _: inject(epoch, at_s, [RangeFault((name,), ONSET_S, step_m=5)])


@pytest.mark.parametrize("late_s", [0, 25])
def test_a_low_satellite_is_blamed_if_both_see_its_step(late_s):
    pair = trunk().branch().run(ONSET_S + 60, stepped(11, 16), stepped(11, 16), late_s)
    ((_, alarm),) = (each for each in pair.alarms if each[1].cause.kind == "satellite_fault")
    assert "its carrier moved by +5.0 m here, and by +5.0 m at the neighbour" in " ".join(alarm.ruled_out)


def test_a_high_satellite_is_excluded_at_once_but_not_blamed_for_our_own_error():
    pair = trunk().branch().run(ONSET_S, stepped(60, 90))
    assert pair.report.satellites.excluded.sum() == 1
    assert not pair.run(ours=stepped(60, 90)).fired("satellite_fault")
    assert "the neighbour does not see it" in pair.report.open_alarms[0].summary


def test_a_neighbour_that_stalls_delays_blame_by_little_more_than_a_minute():
    (at_s,) = trunk().branch().run(190, stepped(60, 90), lambda *_: None).fired("satellite_fault")
    assert 60 < at_s - ONSET_S < 80


def test_an_error_of_the_neighbour_alone_changes_nothing():
    pair = trunk().branch().run(160, theirs=stepped(60, 90))
    assert pair.alarms == [] and pair.report.state == "ok"


def heard(*ranges, distance_m=5000.0, error_m=5.0, stepped=True):
    """The account after each of these comparisons, the first of which follows the onset."""
    skies, told, accounts = (), witness.Testimony(), []
    for index, each in enumerate(ranges):
        skies += (SharedSky(15.0 * index, {7: SharedRange(*each)}),)
        comparison = Comparison(skies=skies, distance_m=distance_m)
        told = witness.testimony(comparison, Suspicion(7, 0.0, error_m, stepped), 15.0 * index, told)
        accounts.append(told.account)
    return accounts


def test_the_carriers_word_outlasts_a_loss_of_lock():
    assert heard((15, 10, 1, 5, 0), (15, 14.5, 1, NAN, NAN)) == [Account.NOT_SEEN] * 2


def test_an_ionosphere_that_both_codes_hold_is_no_shared_error():
    assert heard((16, 11, 1, NAN, NAN)) == [Account.NOT_SEEN]
    assert heard((16, 15.5, 1, NAN, NAN)) == [Account.SEEN]


def test_quiet_carriers_do_not_vouch_for_an_error_of_the_code():
    assert heard((40, 0, 1, 0.01, 0.01), error_m=40, stepped=False) == [Account.NOT_SEEN]


@pytest.mark.parametrize(
    ("distance_m", "stepped", "account"),
    [
        (10, True, Account.NONE),
        (400, True, Account.SEEN),
        (400, False, Account.NONE),
        (3000, False, Account.SEEN),
    ],
)
def test_a_neighbour_vouches_only_for_what_it_cannot_share(distance_m, stepped, account):
    assert heard((5, 5, 1, 5, 5), distance_m=distance_m, stepped=stepped) == [account]
