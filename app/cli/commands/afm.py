"""The commands `images` and `relabel`, which show an AFM run's images and amend their labels."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import JsonOption, LabOption, ReasonOption, RunArgument, WhoOption


def register(cli: typer.Typer) -> None:
    cli.command()(images)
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


def images(
    run: RunArgument,
    out: Annotated[Path, typer.Option(help="The HTML file to write")] = Path("images.html"),
    only: Annotated[str, typer.Option(help='A step, a file name, or a pattern such as "gold_d2*"')] = "*",
    lab: LabOption = None,
) -> None:
    """Draw every image of an AFM run with its marks, and list its particles."""
    from app.report.data import ReportData
    from app.report.formats import write_report
    from app.services.afm_images import contact_sheet
    from app.store.lab import Lab
    from app.store.runs import get_run

    store = Lab.find(lab).store
    sheet = contact_sheet(store, get_run(store, run), only)
    write_report(ReportData(sheet), out)
    print(f"Wrote {out}, with {len(sheet.figures)} images.")
