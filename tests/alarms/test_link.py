from datetime import UTC, datetime, timedelta

import pytest

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.link import Line, LinkWatch, Totals

UART = Line(115200, physical=True)


def alarms(totals_at, has_epoch=lambda second: True, line=UART, seconds=200):
    """The second, kind and state of each change, for a link that is looked at once a second."""
    book, changes = AlarmBook("test"), []
    watch = LinkWatch(book, 1.0)
    for second in range(1, seconds):
        if has_epoch(second):
            watch.on_epoch(second, 1e9 + second)
        moment = Moment(datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=second), None)
        watch.check(second, moment, Totals(*totals_at(second)), line, None)
        changes += [(second, alarm.cause.kind, alarm.firing) for alarm in book.take_changes()]
    return changes


@pytest.mark.parametrize(
    ("bytes_per_s", "line", "fires"),
    [(11_000, UART, True), (9000, UART, False), (40_000, UART, False), (11_000, Line(115200, False), False)],
)
def test_only_a_line_that_limits_the_data_is_called_too_slow(bytes_per_s, line, fires):
    changes = alarms(lambda second: (bytes_per_s * second, 10 * second, 0, 0), line=line)
    assert changes == [(8, "link_errors", True)] * fires


def test_a_buffer_that_empties_once_is_no_overload():
    assert alarms(lambda second: (3000 * second + 90_000 * (second > 1), 10 * second, 0, 0)) == []


@pytest.mark.parametrize("costs_epochs", [True, False])
def test_rare_damage_is_reported_only_when_it_costs_epochs(costs_epochs):
    changes = alarms(
        lambda second: (3000 * second, 40 * second, min(second, 60) // 4, 0),
        lambda second: not (costs_epochs and second % 4 == 0 and second <= 60),
    )
    assert [firing for _, _, firing in changes] == [True, False] * costs_epochs


def test_silence_at_1_hz_is_reported_within_ten_seconds_and_ends_with_the_first_epoch():
    changes = alarms(lambda second: (0, 0, 0, 0), lambda second: not 50 < second < 100)
    assert changes == [(59, "receiver_silent", True), (100, "receiver_silent", False)]


def test_a_receiver_that_never_learns_the_time_is_reported_after_two_minutes():
    changes = alarms(lambda second: (24 * second, second, 0, second), lambda _: False)
    assert changes == [(121, "receiver_silent", True)]


@pytest.mark.parametrize("phase_s", [0.0, 0.3, 0.9, 1.4, 1.99])
def test_it_is_looked_at_seldom_while_epochs_come_and_yet_reports_a_silence_at_once(phase_s):
    book, now_s, looks_s = AlarmBook("test"), 1 + phase_s, []
    watch = LinkWatch(book, 1.0)
    while not book.open:
        second = min(int(now_s), 50)
        for each in range(int(watch.gnss_s) + 1, second + 1):
            watch.on_epoch(each, each)
        moment = Moment(datetime(2026, 1, 1, tzinfo=UTC), None)
        watch.check(now_s, moment, Totals(3000 * second, 10 * second, 0, 0), UART, None)
        looks_s.append(now_s)
        now_s += watch.pause_s(now_s)
    assert sum(each < 50 for each in looks_s) <= 25 and 58 < looks_s[-1] <= 58.5
    assert book.open[0].summary == "No observations: nothing arrives"
