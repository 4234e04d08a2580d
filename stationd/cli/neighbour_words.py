"""The neighbour in a running daemon's status, in words. Imports no numerical library."""

from typing import Any

from stationd.outputs.terminal import axes_words


def neighbour_words(status: dict[str, Any]) -> tuple[str, str | None] | None:
    """What is known, and the problem. None without a neighbour."""
    if not (link := status.get("neighbour_link")):
        return None
    known = (status["epoch"] or {}).get("neighbour") or {}

    parts = [link["source"]]
    if known.get("age_s") is not None:
        parts[0] += (
            f", {known['distance_m'] / 1000:.1f} km away, {known['satellites']} satellites, {known['age_s']:.0f} s old"
        )
    if known.get("offset_enu_m"):
        offset = axes_words(known["offset_enu_m"], 3, known["sigma_enu_m"])
        parts.append(f"it puts the antenna {offset} from its coordinates")
    if any(known.get("displacement_enu_m") or ()):
        parts.append(f"the baseline has changed by {axes_words(known['displacement_enu_m'], 3)}")
    elif known.get("detectable_m"):
        parts.append(f"a change of {known['detectable_m']:.2f} m would be noticed")
    return "; ".join(parts), link["problem"] or known.get("problem")
