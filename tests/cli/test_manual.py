"""The manual against the product."""

import os
import re
import subprocess

from stationd.alarms.kinds import AlarmKind
from stationd.cli.main import COMMANDS
from tests.support.outside import program
from tests.support.processes import ROOT, STATIOND
from tools.man_page import man_page


def test_the_man_page_is_current_and_renders_without_a_warning():
    assert (ROOT / "docs/stationd.1").read_text() == man_page(), "run `make man`"
    command = [program("man"), "--warnings", "--local-file", ROOT / "docs/stationd.1"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not result.stderr and all(f"stationd {each}" in result.stdout for each in COMMANDS)


def test_the_shell_completes_commands_and_kinds():
    def completions(line):
        words = {
            "_STATIOND_COMPLETE": "bash_complete",
            "COMP_WORDS": line,
            "COMP_CWORD": str(line.count(" ")),
        }
        return subprocess.run(
            [STATIOND], env=os.environ | words, capture_output=True, text=True
        ).stdout.split()

    assert completions("stationd expl") == ["plain,explain"]
    assert completions("stationd events --kind jam") == ["plain,jamming"]


def test_the_runbook_has_each_kind_with_its_severity():
    runbook = (ROOT / "docs/runbook.md").read_text()
    assert all(f"## {kind}\n\n**{kind.policy.severity.capitalize()}.**" in runbook for kind in AlarmKind)


def test_every_link_within_the_manual_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles
            ], (page.name, name, anchor)


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/README.md").read_text()))
    assert linked == {each.name for each in (ROOT / "docs").glob("*.md")} - {"README.md"}
