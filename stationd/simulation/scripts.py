"""The options of `stationd simulate` that script what happens, such as G07,start=60,step=30."""

import math

from stationd.errors import InputError
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, SATELLITE_BY_NAME
from stationd.gnss.signals import SIGNAL_BY_CODE
from stationd.simulation.faults import RangeFault
from stationd.simulation.surroundings import (
    ClockPull,
    Fading,
    Jamming,
    Movement,
    Obstruction,
    Reflection,
    Repeater,
)

_LARGEST = 1e9


def fault(script: str) -> RangeFault:
    target, _, pairs = script.partition(",")
    name, _, code = target.upper().partition("/")
    known = name in SATELLITE_BY_NAME or name in CONSTELLATION_BY_LETTER
    known = known and (not code or (CONSTELLATION_BY_LETTER[name[0]], code) in SIGNAL_BY_CODE)
    values = _values(pairs, step=0, ramp=0)
    if not (known and values):
        raise _refusal("--fault", script, "G07,start=60,end=120,step=30,ramp=0.05")
    return RangeFault(
        (name,), values["start"], values["end"], values["step"], values["ramp"], signal=code or None
    )


def reflection(script: str) -> Reflection:
    name, _, pairs = script.partition(",")
    values = _values(pairs, size=30)
    if not (name.upper() in SATELLITE_BY_NAME and values):
        raise _refusal("--reflection", script, "G07,start=60,end=120,size=30")
    return Reflection(name.upper(), values["start"], values["end"], values["size"])


def movement(script: str) -> Movement:
    """Without an end, it is a jump."""
    if not (values := _values(script, east=0, north=0, up=0)):
        raise _refusal("--move", script, "start=60,end=90,east=0.5,north=0,up=0")
    end_s = values["end"] if math.isfinite(values["end"]) else values["start"]
    return Movement(values["start"], end_s, (values["east"], values["north"], values["up"]))


def place(script: str) -> tuple[float, float, float]:
    values = _values(script, east=0, north=0, up=0)
    if not values or math.hypot(values["east"], values["north"]) > 1e6 or abs(values["up"]) > 5000:
        raise _refusal("--neighbour-at", script, "east=4000,north=3000,up=20")
    return values["east"], values["north"], values["up"]


def jamming(script: str) -> Jamming:
    if not (values := _values(script, loss=10)):
        raise _refusal("--jam", script, "start=60,end=120,loss=10")
    return Jamming(values["start"], values["end"], values["loss"])


def fading(script: str) -> Fading:
    """Without an end, it is sudden."""
    part, _, pairs = ("", "", script) if "=" in script.partition(",")[0] else script.partition(",")
    part = part.upper() if len(part) == 1 else part.lower()
    if not (part in ("", "upper", "lower", *CONSTELLATION_BY_LETTER) and (values := _values(pairs, loss=12))):
        raise _refusal("--fade", script, "lower,start=60,end=600,loss=12")
    return Fading(
        values["start"],
        values["end"] if math.isfinite(values["end"]) else values["start"],
        values["loss"],
        part,
    )


def repeater(script: str) -> Repeater:
    if not (values := _values(script, east=20, north=0, up=0)):
        raise _refusal("--repeater", script, "start=60,end=120,east=20,north=0,up=0")
    return Repeater(values["start"], values["end"], (values["east"], values["north"], values["up"]))


def clock_pull(script: str) -> ClockPull:
    values = _values(script, step=0, ramp=0)
    if not values or math.isfinite(values["end"]):
        raise _refusal("--pull-clock", script, "start=60,step=1,ramp=1")
    return ClockPull(values["start"], values["step"] * 1e-6, values["ramp"] * 1e-6 / 60)


def obstruction(script: str) -> Obstruction:
    if not (values := _values(script, azimuth=180, elevation=40)):
        raise _refusal("--trees", script, "start=0,azimuth=180,elevation=40")
    return Obstruction(values["start"], values["end"], values["azimuth"], values["elevation"])


def _values(pairs: str, **defaults: float) -> dict[str, float] | None:
    defaults |= {"start": 0.0, "end": math.inf}
    try:
        given = {key: float(number) for key, number in (pair.split("=") for pair in pairs.split(","))}
    except ValueError:
        return None
    sound = all(
        key in defaults and (abs(each) < _LARGEST or each == defaults[key]) for key, each in given.items()
    )
    return defaults | given if sound else None


def _refusal(option: str, script: str, example: str) -> InputError:
    return InputError(f"{option} {script}: expected something like {example}")
