"""An alarm as people read it: what happened, what was done, and what to do."""

from stationd.alarms.invocation import PLAIN, Invocation
from stationd.storage.database import Document
from stationd.storage.history import incident

TEST_ID = "test"  # of what `stationd check --notify` sends


def headline(document: Document) -> str:
    """A test has the fields of an alarm, for programs, but must not look like one to people."""
    if document["id"] == TEST_ID:
        return "a test"
    words = incident(document, None, {})["title"].replace(": ", " ")
    return f"{words} ({document['severity']})" if document["status"] == "firing" else f"Resolved: {words}"


def message_lines(document: Document, invocation: Invocation = PLAIN) -> list[str]:
    """An alarm that waited across an upgrade may have only its summary."""
    lines = [
        f"{document['summary'].rstrip('.')}."
        if not document["summary"].endswith("?")
        else document["summary"]
    ]
    if document.get("action"):
        lines.append(f"What was done: {document['action']}.")
    if document.get("advice"):
        explain = invocation.command(f"explain {document['id']}")
        lines += [f"What to do: {document['advice']}", f"The evidence: {explain}"]
    return lines
