from datetime import UTC, datetime, timedelta

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.own_faults import OwnFaults


def test_an_output_that_keeps_failing_is_a_warning_whose_length_no_step_of_the_date_changes():
    book, faults = AlarmBook("test"), OwnFaults(0.0)
    for now_s in range(0, 2000, 10):
        failing = 100 <= now_s < 400 or 500 <= now_s < 1500  # the first is too brief to tell anyone
        moment = Moment(
            datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=now_s, days=-(now_s > 1300)), None, now_s
        )
        faults.check_outputs(book, moment, now_s, {"storage": "the disk is full"} if failing else {})
    fired, resolved = book.take_changes()
    assert (fired.cause.kind, fired.severity, fired.moment.monotonic_s) == ("output_failing", "warning", 1100)
    assert "the disk is full" in fired.summary and resolved.summary.endswith("The alarm lasted 6 min 40 s")
