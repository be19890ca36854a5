"""The `relabel` command, which amends the labels of an AFM run's images."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import JsonOption, LabOption, ReasonOption, RunArgument, WhoOption


def register(cli: typer.Typer) -> None:
    cli.command()(relabel)


def relabel(
    run: RunArgument,
    table: Annotated[Path, typer.Argument(help="Columns file, and any of sample, day, position, probe...")],
    by: WhoOption,
    reason: ReasonOption,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct the labels of an AFM run's images from a table, and analyse it again."""
    from app.cli.display import conclude
    from app.services.relabelling import relabel_images
    from app.store.lab import Lab
    from app.store.runs import get_run
    from drivers.tables.unused import collecting

    store = Lab.find(lab).store
    stored = get_run(store, run)
    with collecting() as unused:
        outcome = relabel_images(store, stored, table, by, reason)
    conclude(unused.added_to(outcome), stored, as_json)
