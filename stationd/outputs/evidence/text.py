"""An incident in words and a table, for the terminal."""

from stationd.alarms.wording import duration_words
from stationd.storage.database import Document

_ROWS = 4  # for each of before, during and after


def peak_words(peak: Document) -> str:
    digits = 0 if not peak["unit"] else 2 if abs(peak["value"]) < 10 else 1
    return f"{peak['name']} {peak['value']:.{digits}f} {peak['unit']}".strip()


def explanation(incident: Document) -> str:
    ended, peak, rovers = incident["status"] == "resolved", incident["peak"], incident["rovers"]
    rows = {
        "Alarm": f"{incident['title']} ({incident['kind']}, {incident['severity']}) at {incident['station']}",
        "Began": incident["time"],
        "Lasted": f"{duration_words(incident['duration_s'] or 0)}, until {incident['end_time']}"
        if ended
        else "It is still open",
        "What happened": incident["summary"],
        "Peak": peak and f"{peak_words(peak)}, at {peak['time']}",
        "What was done": incident["action"],
        "Rovers": rovers and rovers["summary"],
        "How it ended": incident["ending"],
        "What to do": incident["advice"],
    }
    lines = [f"{label:<14} {text}" for label, text in rows.items() if text]
    if incident["ruled_out"]:
        lines += ["", "Ruled out", *(f"  {each}" for each in incident["ruled_out"])]
    return "\n".join([*lines, "", *_table(incident)])


def _table(incident: Document) -> list[str]:
    points = incident["evidence"]
    if not points:
        return ["No measurements are kept for this alarm."]
    fields = [
        field
        for chart in incident["charts"]
        for field in (*chart["lines"], *chart["limits"])
        if any(each.get(field) is not None for each in points)
    ]
    lines = [f"Evidence: some of its {len(points)} points. --report FILE.html draws them all."]
    lines.append("  ".join([f"{'time':<19}", *(f"{each:>7}" for each in fields)]))
    for point in _chosen(incident):
        numbers = (
            "-" if point.get(each) is None else f"{point[each]:z.{2 * isinstance(point[each], float)}f}"
            for each in fields
        )
        cells = (f"{text:>{max(len(field), 7)}}" for text, field in zip(numbers, fields, strict=True))
        lines.append("  ".join([point["time"][:19], *cells]))
    return lines


def _chosen(incident: Document) -> list[Document]:
    """Some from before, during and after, and the peak."""
    points, peak = incident["evidence"], incident["peak"]
    start = sum(each["time"] < incident["time"] for each in points)
    end = max(start, sum(each["time"] <= (incident["end_time"] or each["time"]) for each in points))
    rows = {index for index, each in enumerate(points) if peak and each["time"] == peak["time"]}
    for first, stop in ((0, start), (start, end), (end, len(points))):
        rows |= {first + (stop - 1 - first) * step // (_ROWS - 1) for step in range(_ROWS) if stop > first}
    return [points[each] for each in sorted(rows)]
