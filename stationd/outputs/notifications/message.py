"""An alarm as people read it: what happened, what was done, and what to do."""

from stationd.storage.database import Document

TEST_ID = "test"  # of what `stationd check --notify` sends


def headline(document: Document) -> str:
    """A test has the fields of an alarm, for programs, but must not look like one to people."""
    return "a test" if document["id"] == TEST_ID else f"{document['kind']} {document['status']}"


def message_lines(document: Document) -> list[str]:
    """An alarm that waited across an upgrade may have only its summary."""
    lines = [
        f"{document['summary'].rstrip('.')}."
        if not document["summary"].endswith("?")
        else document["summary"]
    ]
    if document.get("action"):
        lines.append(f"What was done: {document['action']}.")
    if document.get("advice"):
        lines += [f"What to do: {document['advice']}", f"The evidence: stationd explain {document['id']}"]
    return lines
