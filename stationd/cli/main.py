"""Entry point: finds the command, and turns a user's mistake into one line and exit status 2."""

import gc
import importlib
import os
import re
import sys

import click

from stationd import __version__
from stationd.cli.messages import note
from stationd.errors import InputError, ListenError

# Each is `command` in the module of its name. The summaries stand here so that --help imports none.
COMMANDS = {
    "demo": "Watch a simulated station meet a fault, a reflection and a movement.",
    "init": "Find the receiver and write a settings file.",
    "survey": "Estimate the antenna's coordinates.",
    "check": "Test the chain from settings to notification.",
    "run": "Watch the station.",
    "status": "Show what the running daemon sees.",
    "reload": "Make the running daemon read its settings again.",
    "events": "List the alarm history.",
    "explain": "Tell the story of one alarm, with its evidence.",
    "clear": "Accept a change of the station, which ends its alarm.",
    "silence": "Hold notifications back for a while.",
    "replay": "Check recordings: UBX, RTCM 3 or RINEX.",
    "evaluate": "Measure detection by injecting faults into a recording.",
    "rinex": "Write recordings as RINEX 3, for a PPP service.",
    "simulate": "Play a synthetic receiver.",
    "export": "Write out the systemd units, alert rules, dashboards and runbook.",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"stationd.cli.{cmd_name}").command
        gc.freeze()  # the libraries live for ever: searching them for garbage would stall an epoch
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stationd")
def stationd() -> None:
    """Watch over a GNSS reference station.

    A command that needs a station takes ./stationd.toml, or else the one that is installed as a service. --station NAME
    and --config FILE name another. A command that is given recordings takes only the settings that you name.

    \b
    Examples:
      stationd demo
      stationd init && stationd check && stationd run
    """


def main() -> None:
    # The matrices are tiny: more threads only spin. BLAS reads these when numpy is first imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        sys.exit(stationd.main(prog_name="stationd", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except (click.ClickException, InputError) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        # A mistyped argument is quoted back, and may be a URL with its password.
        message = re.sub(
            r"[^\s('\"]*:\S*@",
            lambda found: found[0] if found[0].endswith("user:password@") else "...@",
            message,
        )
        note(f"stationd: {message}")
        sys.exit(os.EX_TEMPFAIL if isinstance(error, ListenError) else 2)
    except click.Abort:
        sys.exit(130)
