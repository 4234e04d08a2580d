"""For install.sh: makes a trial's settings and history those of a service, and prints the station's name.

It prints nothing if there is no trial to adopt. The trial's own files are only read.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from stationd.cli.messages import note
from stationd.cli.station import owners_home, service_variables
from stationd.config.editing import edited
from stationd.config.loading import load_settings, parse_settings, secret_values, settings_text
from stationd.errors import InputError
from stationd.storage import installation
from stationd.storage.database import FILE_NAME
from stationd.storage.directory import directory_of, is_in_use

_HIDDEN_BY_UNIT = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # ProtectHome and PrivateTmp


def adopt(trial: Path, name: str | None) -> str:
    settings, text = load_settings(trial, secrets=False), settings_text(trial)
    name = name or re.sub(r"[^A-Za-z0-9_-]+", "-", settings.station.name).strip("-") or "station"
    if (target := installation.settings_path(name)).exists():
        raise InputError(f"{target} exists already, and is left as it is: give another --name")
    history = trial.parent / directory_of(settings, owners_home(trial))
    if history.is_dir() and is_in_use(history):
        raise InputError("the trial is still running, and holds the receiver: stop it, and run this again")
    if "name" not in settings.station.model_fields_set or settings.station.name == "station":
        text = edited(trial, text, "station", {"name": name})
    if settings.storage.directory:  # the unit lets the service write only its own
        text = edited(trial, text, "storage", {"directory": None})
    source = settings.receiver.source.get_secret_value() if settings.receiver.source else "/"
    if "://" not in source and not source.startswith("/"):
        text = edited(trial, text, "receiver", {"source": str(trial.absolute().parent / source)})

    _copy_history(history, installation.state_directory(name))
    with os.fdopen(
        os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8"
    ) as file:
        file.write(text)
    installation.trial_link(name).unlink(missing_ok=True)
    installation.trial_link(name).symlink_to(trial.resolve())
    note(f"Copied the settings from {trial} to {target}. From now on, edit that one.")
    for problem in _out_of_reach(name, trial, text):
        note(f"Warning: {problem}", "yellow")
    return name


def _copy_history(source: Path, target: Path) -> None:
    if not (source / FILE_NAME).exists():
        note(f"The trial has left no history in {source}.")
    elif (target / FILE_NAME).exists():
        note(f"{target} has a history already, so the trial's stays in {source}.")
    else:
        note(f"Copying the history from {source} to {target}.")
        # Release 0.1's directory has the other stations' inside it.
        draft = target.with_name(f".{target.name}.new")
        shutil.rmtree(draft, ignore_errors=True)
        try:
            shutil.copytree(source, draft, ignore=shutil.ignore_patterns("stations", "simulator", "running"))
            target.mkdir(exist_ok=True)
            target.chmod(0o750)
            for each in sorted(draft.iterdir(), key=lambda each: each.name == FILE_NAME):
                each.replace(target / each.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _out_of_reach(name: str, trial: Path, text: str) -> Iterator[str]:
    """What the trial could read and the service cannot."""
    for key, value in secret_values(parse_settings(trial, text)):
        kind, _, where = value.partition(":")
        path = Path(where.removeprefix("//") if kind == "file" else value)
        if kind == "env" and where.isidentifier() and where not in service_variables(name):
            variables = installation.settings_path(name).with_suffix(".env")
            yield f"the service does not have your variable {where}: put {where}=... into {variables}"
        elif kind == "file" and not (path.is_absolute() or where.startswith("$")):
            yield f"the service cannot find the file for {key}: give its whole path"
        elif (kind == "file" or key.endswith("source")) and any(map(path.is_relative_to, _HIDDEN_BY_UNIT)):
            yield f"the service cannot reach {path}, as homes and /tmp are hidden from it: change {key}"


@click.command()
@click.argument("trial", type=click.Path(path_type=Path))
@click.option("--name")
@click.option("--chosen", is_flag=True, help="The user has named this file, so it is not passed over.")
def command(trial: Path, name: str | None, chosen: bool) -> None:
    try:
        if chosen or not installation.adopter_of(trial):
            click.echo(adopt(trial, name or None))
    except (InputError, OSError) as error:
        note(f"install.sh: {trial} cannot be adopted: {error}")
        sys.exit(2)


if __name__ == "__main__":
    command()
