"""Prints the man page, made from the commands' own help. `make man` stores it as docs/stationd.1."""

import inspect

import click

from stationd import __version__
from stationd.cli.main import stationd

_CLOSING = """\
.SH SHELL COMPLETION
For bash, add this line to ~/.bashrc. For zsh, write zsh_source.
.PP
.EX
eval "$(_STATIOND_COMPLETE=bash_source stationd)"
.EE
.SH EXIT STATUS
0 for a completed run, 1 when check or status finds the station not sound, 2 for bad arguments, settings or input,
and 75 when run cannot listen on an address.
.SH FILES
.TP
/etc/stationd/NAME.toml
The settings of the service stationd@NAME.
.TP
/var/lib/stationd/NAME
Its history and archive.
.SH SEE ALSO
stationd export DIRECTORY writes the whole manual into DIRECTORY/docs.
"""


def _text(words: str) -> str:
    """Nothing in it may read as a request to the formatter."""
    escaped = words.replace("\\", r"\e").replace("-", r"\-").replace("`", r"\(ga").replace("'", r"\(aq")
    return "\n".join(r"\&" * line.startswith(".") + line for line in escaped.splitlines())


def _help(command: click.Command) -> list[str]:
    lines = []
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        verbatim = paragraph.startswith("\b")
        lines += [".PP", *([".EX", _text(paragraph[2:]), ".EE"] if verbatim else [_text(paragraph)])]
    return lines


def man_page() -> str:
    top = click.Context(stationd, info_name="stationd")
    lines = [
        f'.TH STATIOND 1 "" "stationd {__version__}"',
        ".SH NAME",
        r"stationd \- watch over a GNSS reference station",
    ]
    lines += [
        ".SH SYNOPSIS",
        ".B stationd",
        "COMMAND [OPTIONS]",
        ".SH DESCRIPTION",
        *_help(stationd),
        ".SH COMMANDS",
    ]
    for name in stationd.list_commands(top):
        command = stationd.get_command(top, name)
        assert command
        context = click.Context(command, parent=top, info_name=name)
        lines += [
            f".SS {_text(' '.join(['stationd', name, *command.collect_usage_pieces(context)]))}",
            *_help(command),
        ]
        options = (each for each in command.params if isinstance(each, click.Option))
        for usage, meaning in filter(None, (each.get_help_record(context) for each in options)):
            lines += [".TP", f".B {_text(usage)}", _text(meaning)]
    return "\n".join([*lines, _CLOSING])


if __name__ == "__main__":
    print(man_page(), end="")
