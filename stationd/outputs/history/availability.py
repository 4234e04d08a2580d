"""How much of a period the station was fit to serve rovers, and its state along that period."""

from stationd.gnss.time import SECONDS_PER_DAY
from stationd.integrity.report import State
from stationd.outputs.history.sampler import since_s
from stationd.storage.database import Document

_STATES = tuple(State)  # a stored point may be damaged


def availability(points: list[Document], step_s: float, start_s: float, end_s: float) -> Document:
    """`points` are oldest first, and each stands for at most a step. Time without any counts as not available."""
    # Earlier releases stored only a step's worst state.
    available_s = sum(each.get("available_s", step_s * State(each["state"]).sound) for each in points)
    # Data whose time has jumped back is longer than its period.
    period_s = max(end_s - start_s, sum(each.get("watched_s", step_s) for each in points))
    return {
        "start_s": round(start_s, 3),
        "end_s": round(end_s, 3),
        "available_ratio": round(available_s / period_s, 5) if period_s > 0 else None,
        "unavailable_s": round(period_s - available_s),
        "stretches": _stretches(points, step_s),
    }


def last_day(minutes: list[Document], step_s: float, latest_s: float, silent_s: float) -> Document | None:
    """Up to now: `silent_s` after the latest epoch. A younger station is judged from its first epoch on."""
    end_s = latest_s + silent_s
    if not (
        minutes := [each for each in minutes if each["time_s"] <= latest_s and each.get("state") in _STATES]
    ):
        return None
    day_start_s = (end_s - SECONDS_PER_DAY) // step_s * step_s  # a point cannot be divided
    points = [each for each in minutes if each["time_s"] >= day_start_s]
    day = availability(points, step_s, max(since_s(minutes[0]), day_start_s), end_s)
    if points:  # the last step is not over, and a silence must show at once
        day["stretches"][-1]["end_s"] = latest_s
    return day


def _stretches(points: list[Document], step_s: float) -> list[Document]:
    """Neighbouring steps of one state become one stretch, and an outage stays empty."""
    found: list[Document] = []
    for point in points:
        start_s = round(point["time_s"] // step_s * step_s, 3)
        end_s, last = round(start_s + step_s, 3), found[-1] if found else None
        # Data that is sparser than the steps leaves some of them empty.
        if last and last["start_s"] <= start_s and min(start_s, since_s(point)) < last["end_s"] + step_s / 2:
            if last["state"] == point["state"]:
                last["end_s"] = end_s
                continue
            start_s = last["end_s"] = min(last["end_s"], point["time_s"])
        found.append({"start_s": start_s, "end_s": end_s, "state": point["state"]})
    return found
