"""The `gui` command, which opens the window."""

from typing import Annotated

import typer

from app.cli.options import LabOption


def register(cli: typer.Typer) -> None:
    cli.command()(gui)


def gui(
    lab: LabOption = None,
    sim: Annotated[bool, typer.Option("--sim", help="Open the simulated laboratory.")] = False,
) -> None:
    """Open the window, as `metrobench` alone does."""
    from app.gui.prerequisites import require_desktop

    require_desktop()
    from app.gui.start import open_window

    raise typer.Exit(open_window(lab, sim))
