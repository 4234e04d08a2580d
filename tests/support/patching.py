"""Runs the daemon with something in it changed: a shorter wait, or a bug."""

import sys

_PROGRAM = """
import asyncio, pathlib, pkgutil, sys
from stationd.cli.main import main

def put(name, change):
    owner, _, attribute = f"stationd.{name}".rpartition(".")
    owner = pkgutil.resolve_name(owner)
    setattr(owner, attribute, change(getattr(owner, attribute)) if callable(change) else change)

def raising_while(flag):
    def change(sound):
        def broken(*arguments, **options):
            if pathlib.Path(flag).exists():
                raise KeyError("s3" + "cret")
            return sound(*arguments, **options)
        return broken
    return change

exec(sys.argv[1])
sys.argv = sys.argv[2:]
main()
"""


def patched(*statements):
    """A `wrapper` for a Station. The statements can use `put` and `raising_while`."""
    return (sys.executable, "-c", _PROGRAM, "\n".join(statements))
