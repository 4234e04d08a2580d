import pytest

from stationd.gnss.interval import EpochInterval


def after(*times_s, **options):
    interval = EpochInterval(**options)
    for time_s in times_s:
        interval.advance(time_s)
    return interval


def test_a_lost_epoch_is_missed_and_is_no_outage():
    interval = after(0, 30, 60, 120)
    assert (interval.seconds, interval.missed_epochs, interval.covered_s) == (30, 1, 60)


def test_an_epoch_after_an_outage_stands_for_one_interval():
    interval = after(0, 1, 2, 12)
    assert interval.after_outage and (interval.missed_epochs, interval.covered_s) == (9, 1)


@pytest.mark.parametrize("odd_s", [2, 2.001, -500])
def test_a_repeated_epoch_or_a_step_back_is_no_interval(odd_s):
    interval = after(0, 1, 2, odd_s)
    assert (interval.seconds, interval.missed_epochs) == (1, 0) and interval.covered_s < 0.01


def test_a_pause_after_the_first_epoch_is_no_interval():
    assert after(0, 3600, expected_s=5).seconds == 5


def test_a_slower_rate_is_followed_and_a_long_memory_ignores_one_short_step():
    assert after(0, 1, 2, *range(32, 160, 30)).seconds == 30
    assert after(*range(20), 19.5, steps=31).seconds == 1
