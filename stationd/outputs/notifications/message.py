"""An alarm as people read it: what happened, what was done, and what to do."""

from stationd.storage.database import Document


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
