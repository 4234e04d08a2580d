import pytest

from stationd.gnss.time import GpsTime, iso_utc


@pytest.mark.parametrize(
    ("week", "tow_s", "utc"),
    [(2021, 391088.991, "2018-10-04T12:37:50.991Z"), (1481, 0.0, "2008-05-24T23:59:46.000Z")],
)
def test_utc_has_the_leap_seconds_of_its_date(week, tow_s, utc):
    assert iso_utc(GpsTime.from_week(week, tow_s).utc()) == utc


def test_the_nearest_time_of_week_may_lie_in_the_next_week():
    assert GpsTime.from_week(2008, 604_000).nearest(7200) == GpsTime.from_week(2009, 7200)
    assert GpsTime.from_week(2009, 100).nearest(604_000) == GpsTime.from_week(2008, 604_000)
