"""The options of `stationd simulate` that script what happens, such as G07,start=60,step=30."""

import math

from stationd.errors import InputError
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, SATELLITE_BY_NAME
from stationd.gnss.signals import SIGNAL_BY_CODE
from stationd.simulation.faults import RangeFault
from stationd.simulation.surroundings import Jamming, Movement, Reflection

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


def jamming(script: str) -> Jamming:
    if not (values := _values(script, loss=10)):
        raise _refusal("--jam", script, "start=60,end=120,loss=10")
    return Jamming(values["start"], values["end"], values["loss"])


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
