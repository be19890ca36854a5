"""The `design` command, which lists the weighing designs or previews a procedure's design."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption
from app.core.errors import Exit, InputError


def register(cli: typer.Typer) -> None:
    cli.command()(design)


def design(
    procedure: Annotated[
        Path | None, typer.Argument(help="A mass procedure; without one, the catalogue.")
    ] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Preview a weighing design: redundancy, uncertainty to expect, and comparisons worth adding."""
    from dataclasses import asdict

    from app.cli.display import conclude, print_json
    from app.methods.mass.preview import preview

    if procedure is None:
        return conclude(_catalogue(), None, as_json)
    job = _read(procedure, lab)
    found = preview(job)
    if as_json:
        print_json(asdict(found) | {"proposed": [each.model_dump() for each in found.proposed]})
    else:
        conclude(found.outcome(job.title), None, False, full=True)
    if found.problems:
        raise typer.Exit(Exit.CHECK_FAILED)


def _read(procedure: Path, folder: Path | None) -> Any:
    from app.services.jobs import read_job
    from app.store.lab import Lab

    try:
        lab = Lab.find(folder, procedure)
    except InputError:
        if folder:
            raise
        job = read_job(procedure)
    else:
        job = read_job(lab.procedure_path(procedure), lab.store)
    if job.method.name != "mass":
        raise InputError(f"{procedure}: is a {job.method.name} procedure, which has no weighing design")
    return job


def _catalogue() -> Any:
    from analysis.mass.catalogue import CATALOGUE
    from analysis.outcome import Outcome

    rows = [
        {
            "design": name,
            "for": each.summary,
            "comparisons": len(each.rows.split()),
            "dof": len(each.rows.split()) - len(each.ratios) + 1,
            "rows": each.rows,
        }
        for name, each in CATALOGUE.items()
    ]
    return Outcome("Weighing designs", tables={"catalogue": rows})
