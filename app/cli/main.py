"""The entry point, which finds the commands and turns errors into messages and exit statuses."""

import importlib
import io
import json
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from app import __version__
from app.central.address import refuse_stray_address
from app.cli import commands
from app.core.errors import BAD_INPUT, FAULTS, Exit

# The order of the commands in --help, which is their usual order of use; any others follow.
ORDER = (
    "demo gui init check run resume status pause continue stop finish redo answer summary runs show report "
    "export exclude correct reanalyse analyse budget validate verify backup restore sync"
)

_NO_LOG = logging.NullHandler()  # the commands print their own messages, so the log would repeat them


def build() -> typer.Typer:
    """Return the Typer application, with the commands of every module in `app.cli.commands`."""
    cli = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    cli.callback(invoke_without_command=True)(_start)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(cli)
    cli.registered_commands.sort(key=_place_in_help)
    return cli


def _place_in_help(command: typer.models.CommandInfo) -> int:
    names = ORDER.split()
    name = command.name or getattr(command.callback, "__name__", "")
    return names.index(name) if name in names else len(names)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, by default from `sys.argv`. It always ends by raising `SystemExit`."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    logging.getLogger("metrobench").addHandler(_NO_LOG)
    logging.getLogger("metrobench.backup").addHandler(logging.lastResort or _NO_LOG)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a file or a pipe its ANSI code page, which has no "ν" or "∞".
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        refuse_stray_address(arguments)
        build()(arguments, prog_name="metrobench")
    except (*BAD_INPUT, *FAULTS) as error:
        print(f"metrobench: {error}", file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": str(error)}))
        sys.exit(Exit.BAD_INPUT if isinstance(error, BAD_INPUT) else Exit.STOPPED_BY_FAULT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(Exit.INTERRUPTED)


def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Calibration from the instrument's bytes to a result with its uncertainty budget.

    With no command, opens the window.
    """
    if version:
        print(f"metrobench {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from app.cli.commands.gui import gui

        folder = os.environ.get("METROBENCH_LAB")
        gui(Path(folder) if folder else None)
