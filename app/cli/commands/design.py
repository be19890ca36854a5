"""The commands `design`, which lists or previews weighing designs, and `design-set`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption
from app.core.errors import Exit, InputError


def register(cli: typer.Typer) -> None:
    cli.command()(design)
    cli.command()(design_set)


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


def design_set(
    serial: Annotated[
        str, typer.Argument(help="The serial number that the set's weights have in the register.")
    ],
    cycles: Annotated[int, typer.Option(min=2, max=1000, help="For each weight.")] = 6,
    standards: Annotated[str, typer.Option(metavar="SERIAL", help="Use only this set as standards.")] = "",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace procedures of these names.")
    ] = False,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the procedures that calibrate a set of weights, one for each balance."""
    import sys

    from app.cli.display import console, print_json, print_table
    from app.core.atomic_write import write_text
    from app.core.shell import quoted
    from app.core.toml_editing import toml_text
    from app.methods.mass.weight_set import plan_set
    from app.report.formatting import table_text
    from app.store.lab import Lab
    from app.store.register import list_items

    here = Lab.find(lab)
    found = plan_set(serial, list_items(here.store), here.bench(), here.folder, cycles, standards)
    texts = {here.procedures / name: toml_text(data) for name, data in found.procedures.items()}
    for path, text in texts.items():
        if not overwrite and path.exists() and path.read_text("utf-8", "replace") != text:
            raise InputError(f"{path} exists and differs; --overwrite replaces it")
    here.procedures.mkdir(exist_ok=True)
    for path, text in texts.items():
        write_text(path, text)
    if as_json:
        paths = [str(each) for each in texts]
        return print_json({"procedures": paths, "weights": found.weights, "warnings": found.warnings})
    print_table(console(), *table_text(found.weights), right=False)
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Next: metrobench run {' '.join(map(quoted, texts))} --lab {quoted(here.folder)}")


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
