"""The `precision` command, which studies repeatability and reproducibility over stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import JsonOption, LabOption


def register(cli: typer.Typer) -> None:
    cli.command()(precision)


def precision(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Their numbers or UUIDs.")],
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT", help="INSTRUMENT, INSTRUMENT/LEVEL, INSTRUMENT/LEVEL/REPLICATE or */LEVEL."
        ),
    ] = None,
    by: Annotated[str, typer.Option("--by", metavar="NAME", help="Who decided on the exclusion.")] = "",
    reason: Annotated[str, typer.Option(help="Why; it goes into the report.")] = "",
    exclusions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of exclude, by, reason.")
    ] = None,
    separate: Annotated[
        bool, typer.Option("--separate", help="Treat an instrument as a different one in each run.")
    ] = False,
    significance: Annotated[float, typer.Option(help="The significance level for h and k.")] = 0.005,
    confidence: Annotated[float, typer.Option(help="The confidence level of the intervals.")] = 0.95,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Study repeatability and reproducibility over stored runs, and save the study as a run."""
    from app.cli.display import conclude
    from app.core.settings import validate
    from app.methods.statistics.precision import PrecisionOptions
    from app.methods.statistics.stored_study import study_runs
    from app.services.backups import back_up_after_change
    from app.store.lab import Lab

    signed = {"exclude": ",".join(exclude or ()), "by": by, "reason": reason, "exclusions": exclusions}
    given = {**signed, "significance": significance, "confidence": confidence}
    found = Lab.find(lab)
    run, outcome = study_runs(found, runs, validate(PrecisionOptions, given, "precision"), separate)
    back_up_after_change(found.store)
    conclude(outcome, run, as_json)
