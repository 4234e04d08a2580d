from datetime import UTC, datetime, timedelta

import pytest

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.link import Line, LinkWatch, Totals
from stationd.gnss.records import AntennaState, ReceiverStatus, Threat

UART = Line(115200, physical=True)


def story(
    totals_at, has_epoch=lambda _: True, line=UART, seconds=200, says=lambda _: None, buffer_ratio=None
):
    """The second and the alarm of each change, and the book, for a link that is looked at once a second."""
    book, changes = AlarmBook("test"), []
    watch = LinkWatch(book, 1.0)
    for second in range(1, seconds):
        if has_epoch(second):
            watch.on_epoch(second, 1e9 + second)
        if status := says(second):
            watch.on_status(second, status)
        moment = Moment(datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=second), None)
        watch.check(
            second, moment, Totals(*totals_at(second)), line, None, buffer_ratio and buffer_ratio(second)
        )
        changes += [(second, alarm) for alarm in book.take_changes()]
    return changes, book


def alarms(*arguments, **options):
    return [(second, alarm.cause.kind, alarm.firing) for second, alarm in story(*arguments, **options)[0]]


def nothing(_):
    return 0, 0, 0, 0


def acquiring(second):
    return 84 * second, 2 * second, 0, second


def cable(state):
    return ReceiverStatus(antenna=AntennaState[state])


@pytest.mark.parametrize(
    ("bytes_per_s", "line", "fires"),
    [(11_000, UART, True), (9000, UART, False), (40_000, UART, False), (11_000, Line(115200, False), False)],
)
def test_only_a_line_that_limits_the_data_is_called_too_slow(bytes_per_s, line, fires):
    changes = alarms(lambda second: (bytes_per_s * second, 10 * second, 0, 0), line=line)
    assert changes == [(8, "link_errors", True)] * fires


def test_what_a_line_carried_at_another_rate_does_not_count_against_this_one():
    watch, moment = LinkWatch(AlarmBook("test"), 0.0), Moment(datetime(2026, 1, 1, tzinfo=UTC), None)
    for second in range(49):
        size_bytes = 4400 * min(second, 40) + 2000 * max(second - 40, 0)
        line = Line(115200 if second < 40 else 38400, physical=True)
        watch.check(second, moment, Totals(size_bytes, second, 0, 0), line, None)
    assert watch.utilisation_ratio == pytest.approx(2000 / 3840)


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


@pytest.mark.parametrize(("period_s", "pages"), [(21, 2), (280, 2), (900, 3), (1500, 3)])
def test_a_link_that_fails_again_and_again_stays_one_alarm_until_it_is_steady(period_s, pages):
    def has_epoch(second):
        return second % period_s < period_s - 11 or second > 8 * period_s

    changes = alarms(nothing, has_epoch, seconds=8 * period_s + 4000)
    assert [firing for _, _, firing in changes] == [True, False] * pages
    assert changes[-2][0] < 3 * period_s and 8 * period_s + 300 <= changes[-1][0]


def test_a_held_alarm_says_that_the_link_works_and_how_often_it_failed():
    _, book = story(nothing, lambda second: second % 21 < 10, seconds=110)
    assert book.open[0].summary.startswith("It is over for now, but has happened 5 times")


def test_two_outages_far_apart_each_end_with_the_first_epoch():
    changes = alarms(nothing, lambda second: not 50 < second % 1000 < 100, seconds=1200)
    assert [second for second, _, _ in changes] == [59, 100, 1059, 1100]


@pytest.mark.parametrize(("state", "words"), [("SHORT", "a short circuit"), ("OPEN", "an open circuit")])
def test_a_cable_fault_before_the_first_epoch_is_the_one_alarm(state, words):
    ((second, alarm),), _ = story(acquiring, lambda _: False, seconds=400, says=lambda _: cable(state))
    assert (second, alarm.cause.kind) == (6, "antenna_fault") and words in alarm.summary


def test_a_mended_cable_ends_its_alarm_and_the_receiver_gets_its_time_to_acquire():
    changes = alarms(
        acquiring, lambda _: False, seconds=500, says=lambda at: cable("SHORT" if at < 300 else "OK")
    )
    assert changes == [
        (6, "antenna_fault", True),
        (305, "antenna_fault", False),
        (420, "receiver_silent", True),
    ]


def test_a_cable_fault_that_the_link_has_fired_is_ended_by_it_though_epochs_come_at_once():
    changes = alarms(acquiring, lambda at: at > 30, says=lambda at: cable("SHORT" if at < 30 else "OK"))
    assert changes == [(6, "antenna_fault", True), (35, "antenna_fault", False)]


def test_a_cable_fault_is_left_to_the_monitor_while_epochs_come_and_a_brief_one_is_none():
    assert alarms(acquiring, says=lambda _: cable("SHORT")) == []
    assert (
        alarms(acquiring, lambda _: False, seconds=99, says=lambda at: cable("SHORT" if at < 5 else "OK"))
        == []
    )


def test_a_receiver_that_falls_silent_after_a_cable_fault_is_silent_too_and_the_fault_stays():
    changes = alarms(
        lambda second: acquiring(min(second, 20)),
        lambda _: False,
        says=lambda at: at <= 20 and cable("SHORT"),
    )
    assert changes == [(6, "antenna_fault", True), (28, "receiver_silent", True)]


def test_jamming_is_named_when_it_keeps_the_receiver_from_the_time():
    ((_, alarm),), _ = story(
        acquiring, lambda _: False, says=lambda _: ReceiverStatus(jamming=Threat.CRITICAL)
    )
    assert "it reports jamming" in alarm.summary


@pytest.mark.parametrize(("until_s", "fires"), [(10, False), (60, True)])
def test_a_transmit_buffer_that_stays_full_is_reported_where_no_rate_is_known(until_s, fires):
    changes, _ = story(acquiring, line=None, buffer_ratio=lambda second: 1.0 if second < until_s else 0.1)
    assert [alarm.firing for _, alarm in changes] == [True, False] * fires
    assert not fires or "transmit buffer is full" in changes[0][1].summary
