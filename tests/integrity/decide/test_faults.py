"""The state machine alone, fed a letter for each second: F faulty, f weakly so, S sound, u sound but unmonitored, . nothing."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind, Effect, Observable
from stationd.integrity.decide.faults import Faults
from stationd.integrity.evidence import Finding
from stationd.integrity.memory import Subject
from stationd.integrity.model.cadence import Timing
from stationd.integrity.report import Exceedance, Reason
from stationd.integrity.settings import MonitorSettings

MISMATCH, SPOOFING = Subject(AlarmKind.POSITION_MISMATCH), Subject(AlarmKind.SPOOFING)
RANGE, BLAME = Subject(AlarmKind.RANGE_ANOMALY, 7), Subject(AlarmKind.SATELLITE_FAULT, 7)


def finding(subject, confirm_s=3.0, clear_s=5.0):
    reason = Reason.CODE_RESIDUAL if subject.kind is AlarmKind.RANGE_ANOMALY else Reason.CONSISTENT
    return Finding(subject, "wrong", Exceedance(2, 1), confirm_s, clear_s, reason)


class Bench:
    def __init__(self, **settings):
        self.book, self.second, self.settings = AlarmBook("test"), 0, MonitorSettings(**settings)
        self.faults, self.changes, self.in_force = Faults({}, self.book), [], ""

    def play(self, letters, *findings, gap_s=1.0, mended=()):
        """`changes` gets the second of each firing, and less that of each end. `in_force` gets W withheld, X excluded or -."""
        for letter in letters:
            found = [
                each._replace(confirm_s=None) if letter == "f" else each
                for each in findings
                if letter in "Ff"
            ]
            timing = Timing(1.0, [1.0] * 5, gap_s, np.ones(5, bool), np.zeros(5, bool), 0.0, False)
            moment = Moment(datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=self.second), None)
            excluded, sound = self.faults.exclusions(found).reason.any(), letter != "."
            self.faults.update(
                self.faults.believed(found),
                lambda _, sound=sound: sound,
                mended,
                letter != "u",
                timing,
                self.settings,
                moment,
            )
            self.latest = self.book.take_changes()
            self.changes += [self.second if each.firing else -self.second for each in self.latest]
            self.in_force += "W" if self.faults.withholding() else "X" if excluded else "-"
            self.second += 1
        return self


@pytest.mark.parametrize(
    ("letters", "changes"),
    [
        ("FFFS", []),
        ("FFFFSSSSSS", [3, -9]),
        ("FFSSFF", [5]),  # a flicker is forgiven,
        ("FFSSSFF", []),  # and a longer pause is not
        ("FF...FF", []),
        ("ffffffF", []),
        ("FFFFffffffffSSSSSS", [3, -17]),
        ("FFFF" + "." * 4000, [3]),
        ("FFFF" + "u" * 4000, [3]),
        ("FFFFSSS..uuSSS", [3, -13]),
    ],
)
def test_only_evidence_opens_and_ends_an_alarm(letters, changes):
    assert Bench().play(letters, finding(MISMATCH)).changes == changes


def test_confirmation_does_not_add_up_across_a_gap():
    bench = (
        Bench()
        .play("FFF", finding(MISMATCH))
        .play("F", finding(MISMATCH), gap_s=500)
        .play("FFF", finding(MISMATCH))
    )
    assert bench.changes == [6]


@pytest.mark.parametrize(
    "kind", [each for each in AlarmKind if each.policy.observable is not Observable.BY_DAEMON]
)
def test_a_kinds_entry_alone_says_whether_it_withholds(kind):
    in_force = Bench().play("FFFFF", finding(Subject(kind))._replace(reason=Reason.CONSISTENT)).in_force
    assert in_force == ("WWWWW" if kind.policy.effect is Effect.WITHHOLDS else "-----")


def test_withholding_outlasts_the_evidence_by_no_more_than_that_lasted():
    brief = Bench().play("F" + "S" * 70, finding(SPOOFING, 0.0, 60.0))
    assert brief.in_force.count("W") == 3 and brief.changes == [0, -61]
    assert Bench().play("F" * 100 + "S" * 70, finding(SPOOFING, 0.0, 60.0)).in_force.count("W") == 129


def test_a_flapping_alarm_stays_open_and_withholds_nothing():
    bench = Bench().play(("FFFF" + "S" * 10) * 3 + "S" * 300, finding(MISMATCH))
    assert bench.changes == [3, -9, 17, -23, 31, -337] and "W" not in bench.in_force[35:]


def test_an_alarm_that_was_only_held_open_withholds_nothing_after_a_reload():
    bench = Bench().play(("FFFF" + "S" * 10) * 3, finding(MISMATCH))
    (held,), after = bench.book.open, Bench()
    after.book.reopen(held)
    assert after.play("SS").in_force == "--" and not after.book.open


def test_an_alarm_that_is_accepted_or_expires_is_not_held_open():
    accepted = Bench().play(("FFFF" + "S" * 10) * 2 + "FFFF", finding(MISMATCH))
    accepted.faults.accept(MISMATCH, "It is accepted")
    assert accepted.play("S").changes[-1] == -32
    found = finding(RANGE, None), finding(BLAME, 0.0)
    assert Bench(readmit_s=3).play("F" + "S" * 9 + "F" + "." * 1801, *found).changes[-2:] == [10, -1811]


def test_a_second_sign_of_one_cause_does_not_shorten_its_alarm():
    bench = Bench().play("FS", finding(SPOOFING, 0.0, 60.0)).play("F" + "S" * 70, finding(SPOOFING, 0.0, 6.0))
    together = Bench().play("F" + "S" * 70, finding(SPOOFING, 0.0, 6.0), finding(SPOOFING, 5.0, 60.0))
    assert bench.changes == together.changes == [0, -61]


def test_a_range_is_out_at_once_and_returns_after_being_seen_sound_even_unmonitored():
    assert Bench(readmit_s=3).play("SFS..uSS", finding(RANGE, 20.0)).in_force == "-XXXXXX-"


def test_the_alarm_of_a_satellite_that_has_set_expires_and_says_so():
    bench = Bench().play("F" + "." * 1801, finding(RANGE, None), finding(BLAME, 0.0))
    assert bench.changes == [0, -1801] and "G07 can no longer be checked" in bench.latest[0].summary
    assert bench.faults.faults == {}


def test_an_error_that_ends_with_a_jump_is_not_watched_unless_it_has_relapsed():
    bench, found = Bench(readmit_s=3), finding(BLAME, 0.0, 900.0)
    for _ in range(2):
        bench.play("F", found).play("S" * 399, mended=[BLAME])
    assert bench.changes == [0, -4, 400, -704]


@pytest.mark.parametrize("kind", ["antenna_moved", "position_mismatch", "unresolved_fault", "spoofing"])
def test_no_satellite_is_blamed_while_the_station_is_in_doubt(kind):
    bench = Bench().play(
        "F" * 30, finding(Subject(AlarmKind(kind)), 1000.0), finding(RANGE, 0.0), finding(BLAME, 0.0)
    )
    assert bench.changes == [] and bench.faults.exclusions().reason[7]


def test_an_explained_fault_pages_nobody_and_withholds_all_the_same():
    bench = (
        Bench()
        .play("F", finding(SPOOFING, 0.0, 60.0))
        .play("F" * 20, finding(Subject(AlarmKind.UNRESOLVED_FAULT)))
    )
    assert bench.changes == [0] and bench.in_force == "W" * 21


def test_an_open_alarm_whose_state_was_lost_is_taken_over():
    bench = Bench().play("FFFF", finding(MISMATCH))
    bench.faults = Faults({}, bench.book)
    assert bench.play("u" * 100).in_force == "W" * 104
    assert bench.play("S" * 40).changes == [3, -134]
