"""An incident in words and a table, for the terminal."""

from stationd.alarms.wording import duration_words
from stationd.outputs.terminal import labelled, table, time_words, wrapped
from stationd.storage.database import Document

_ROWS = 4  # for each of before, during and after


def peak_words(peak: Document) -> str:
    digits = 0 if not peak["unit"] else 2 if abs(peak["value"]) < 10 else 1
    return f"{peak['name']} {peak['value']:.{digits}f} {peak['unit']}".strip()


def explanation(incident: Document) -> str:
    ended, peak, rovers = incident["status"] == "resolved", incident["peak"], incident["rovers"]
    duration = f"It lasted {duration_words(incident['duration_s'] or 0)}" if ended else "It is still open"
    rows = {
        "What happened": incident["summary"],
        "What to do": incident["advice"],
        "What was done": incident["action"],
        "Rovers": rovers and rovers["summary"],
        "Began": time_words(incident["time"]),
        "Peak": peak and f"{peak_words(peak)}, at {time_words(peak['time'])}",
        "Ended": ended and time_words(incident["end_time"]),
        "How it ended": incident["ending"],
        "Kind": incident["kind"],
        "Id": incident["id"],
    }
    lines = [
        wrapped(f"{incident['title']} at {incident['station']} ({incident['severity']}). {duration}."),
        "",
    ]
    lines += labelled((label, text) for label, text in rows.items() if text)
    if incident["ruled_out"]:
        lines += ["", "Ruled out", *(wrapped(each, "- ", "  ") for each in incident["ruled_out"])]
    return "\n".join([*lines, "", *_evidence(incident)])


def _evidence(incident: Document) -> list[str]:
    """The columns are headed as the charts and their lines are."""
    points = incident["evidence"]
    if not points:
        return ["No measurements are kept for this alarm."]
    lines = [wrapped(f"Evidence: some of its {len(points)} points. --report FILE.html draws them all.")]
    chosen = _chosen(incident)
    one_day = chosen[0]["time"][:10] == chosen[-1]["time"][:10]
    key: list[tuple[str, str]] = []
    columns = [["", "UTC", *(each["time"][11 * one_day : 19] for each in chosen)]]
    for chart in incident["charts"]:
        fields = {
            field: label
            for field, label in (chart["lines"] | chart["limits"]).items()
            if any(each.get(field) is not None for each in points)
        }
        if fields:
            letter = chr(ord("A") + len(key))
            key.append((letter, f"{chart['title']} ({chart['unit']})"))
            columns += [
                [letter, label, *(_number(each.get(field)) for each in chosen)]
                for field, label in fields.items()
            ]
    return [*lines, *labelled(key), "", *table(list(zip(*columns, strict=True)))]


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:z.{2 * isinstance(value, float)}f}"


def _chosen(incident: Document) -> list[Document]:
    """Some from before, during and after, and the peak."""
    points, peak = incident["evidence"], incident["peak"]
    start = sum(each["time"] < incident["time"] for each in points)
    end = max(start, sum(each["time"] <= (incident["end_time"] or each["time"]) for each in points))
    rows = {index for index, each in enumerate(points) if peak and each["time"] == peak["time"]}
    for first, stop in ((0, start), (start, end), (end, len(points))):
        rows |= {first + (stop - 1 - first) * step // (_ROWS - 1) for step in range(_ROWS) if stop > first}
    return [points[each] for each in sorted(rows)]
