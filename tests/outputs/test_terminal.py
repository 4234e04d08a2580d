import re

import pytest

from stationd.alarms.kinds import AlarmKind, Severity
from stationd.alarms.wording import reason_words
from stationd.integrity.report import Reason
from stationd.outputs.notifications.message import headline
from stationd.outputs.terminal import table, wrapped
from tests.support.processes import ROOT


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")


def test_wrapping_keeps_commands_and_units_whole_and_drops_control_characters():
    text = wrapped("Accept the place with `sudo stationd clear` after all of 12.5 m\x1b[2J", "- ", "  ")
    assert text == "- Accept the place with\n  `sudo stationd clear` after all of\n  12.5 m [2J"


def test_a_table_that_is_too_wide_goes_on_below():
    lines = table([["time", "a" * 20, "b" * 20], ["12:00", "1", "2"]])
    assert [each.split() for each in lines] == [
        ["time", "a" * 20],
        ["12:00", "1"],
        [],
        ["time", "b" * 20],
        ["12:00", "2"],
    ]


def test_a_phones_title_is_in_words_even_for_an_alarm_that_was_stored_without_one():
    stored = {"id": "1", "kind": "satellite_fault", "satellite": "G01", "severity": "critical"}
    assert headline(stored | {"status": "firing"}) == "Faulty satellite G01 (critical)"
    assert headline(stored | {"status": "resolved"}) == "Resolved: Faulty satellite G01"


def test_a_critical_alarms_advice_begins_with_something_to_do():
    verbs = {kind.policy.advice.split()[0] for kind in AlarmKind if kind.policy.severity is Severity.CRITICAL}
    assert verbs <= {"Warn", "Remove", "See", "Inspect", "Check", "Read"}


def test_the_page_gives_each_reason_in_the_same_words():
    scripts = "".join(each.read_text() for each in (ROOT / "stationd/outputs/web/static").glob("*.js"))
    on_page = dict(re.findall(r'(\w+): "([^"]*)"', re.search(r"REASONS = {(.*?)};", scripts, re.S)[1]))
    assert on_page == {each.name.lower(): reason_words(each.name.lower()) for each in Reason if each}
