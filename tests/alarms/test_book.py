from datetime import UTC, datetime, timedelta

from stationd.alarms.alarm import Cause, Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind


def test_a_flapping_alarm_is_held_open_until_it_is_quiet():
    book, cause = AlarmBook("test"), Cause(AlarmKind.RECEIVER_SILENT)
    for second in range(0, 1000, 10):
        moment = Moment(datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=second), None)
        (book.fire if second < 600 and second % 20 == 0 else book.resolve)(cause, moment, "")
    changes = book.take_changes()
    assert [alarm.firing for alarm in changes] == [True, False] * 3
    assert (changes[-1].moment.utc - changes[0].moment.utc).total_seconds() == 890
