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
from typing import Annotated, Any

import typer

from app import __version__
from app.central.address import refuse_stray_address
from app.cli import commands
from app.core.errors import BAD_INPUT, FAULTS, Exit

# The commands by task, in the order of a day's work. Any others follow.
GROUPS = {
    "Begin": "demo gui init check",
    "Measure": "design design-set run resume sim",
    "Steer a run": "status answer pause continue redo finish stop",
    "See results": "summary runs show images report export certificate",
    "Amend a run": "exclude correct relabel reanalyse",
    "Calculate": "analyse budget precision",
    "Keep records": "register verify validate backup restore sync",
}
ORDER = " ".join(GROUPS.values())

_NO_LOG = logging.NullHandler()  # the commands print their own messages, so the log would repeat them


class _ByTask(typer.core.TyperGroup):
    """Lists the commands in `--help` by task, each with its whole first sentence."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        others = " ".join(name for name in self.commands if name not in ORDER.split())
        width = max(map(len, self.commands))
        for title, names in {**GROUPS, "Other": others}.items():
            found = [name for name in names.split() if name in self.commands]
            if rows := [(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in found]:
                with formatter.section(title):
                    formatter.write_dl(rows)


def build() -> typer.Typer:
    """Return the Typer application, with the commands of every module in `app.cli.commands`."""
    cli = typer.Typer(
        cls=_ByTask, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    cli.callback(invoke_without_command=True)(_start)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(cli)
    return cli


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, by default from `sys.argv`. It always ends by raising `SystemExit`."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    logging.getLogger("metrobench").addHandler(_NO_LOG)
    for name in ("backup", "plugins"):
        logging.getLogger(f"metrobench.{name}").addHandler(logging.lastResort or _NO_LOG)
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
