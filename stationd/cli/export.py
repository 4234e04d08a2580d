"""`stationd export`: the files that deployment needs."""

import shutil
from pathlib import Path

import click

from stationd.cli.messages import note
from stationd.errors import InputError


@click.command()
@click.argument("directory", type=click.Path(path_type=Path))
def command(directory: Path) -> None:
    """Write config/ (example, Prometheus, Grafana), systemd/ and docs/ into DIRECTORY.

    docs/ is the manual, with the runbook that the alert rules link to. No existing file is replaced.

    \b
    Example:
      stationd export deployment
    """
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package; in a checkout they lie beside it.
    source = package / "deployment" if (package / "deployment").exists() else package.parent
    for name in ("config", "systemd"):
        if (directory / name).exists():
            raise InputError(f"{directory / name} exists already, and is left as it is")
    try:
        for name in ("config", "systemd", "docs"):
            click.echo(
                shutil.copytree(
                    source / name, directory / name, copy_function=_copy_if_absent, dirs_exist_ok=True
                )
            )
    except OSError as error:
        raise InputError(
            f"cannot write to {directory}: {error.strerror or 'not every file could be copied'}"
        ) from None


def _copy_if_absent(source: str, target: str) -> None:
    if Path(target).exists():
        note(f"{target} exists already, and is left as it is")
    else:
        shutil.copy(source, target)
