"""The commands, and how each kind of failure ends.

A command is a function that returns its exit status. It imports what is slow inside its body, so
that `--help` stays quick.
"""

import io
import os
import sys
import traceback
from typing import Annotated

import typer

from privmatch.audit.cli.audit import audit
from privmatch.audit.cli.bounds import bounds
from privmatch.audit.cli.groups import Command, with_groups
from privmatch.audit.cli.match import match
from privmatch.audit.cli.optimum import optimum
from privmatch.audit.cli.output import say, warn
from privmatch.audit.cli.plan import plan
from privmatch.audit.cli.privacy import privacy
from privmatch.audit.cli.replay import replay
from privmatch.audit.cli.theorems import theorems
from privmatch.audit.cli.verify import verify
from privmatch.audit.cli.witness import witness
from privmatch.audit.interrupt import ending_on_interrupt
from privmatch.audit.report.report import version_of
from privmatch.mechanism.errors import InputError

COMMANDS: list[Command] = [
    audit,
    verify,
    optimum,
    theorems,
    bounds,
    privacy,
    match,
    replay,
    plan,
    witness,
]


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_privmatch)
    for command in COMMANDS:
        app.command()(with_groups(command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"privmatch {version_of('privmatch')}")
        raise typer.Exit


def _privmatch(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Jointly differentially private allocation, and an auditor that checks it.

    Exit status: 0 no check failed; 1 a check failed; 2 bad input or usage; 3 our own error.
    """


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every console can show ε.
    try:
        with ending_on_interrupt():
            status = build_app()(sys.argv[1:] or ["--help"], "privmatch", standalone_mode=False)
    except InputError as error:
        warn(f"privmatch: {error}")
        return 2
    except MemoryError as error:
        warn(f"privmatch: out of memory ({str(error) or 'size unknown'}); use a smaller market")
        return 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        if hasattr(error, "format_message"):  # A usage error. Its class differs between Typers.
            warn(f"privmatch: {error.format_message()} See --help.")
            return 2
        if os.environ.get("PRIVMATCH_TRACEBACK"):
            traceback.print_exc()
        warn(f"privmatch: our own error, {error!r}; set PRIVMATCH_TRACEBACK=1 to see where")
        return 3
    return int(status or 0)
