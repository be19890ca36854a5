"""Options that several commands share, and the parsing of their values."""

import math
from pathlib import Path
from typing import Annotated

import typer

from app.core.errors import InputError

LabOption = Annotated[
    Path | None,
    typer.Option(
        "--lab", envvar="METROBENCH_LAB", metavar="DIR", help="The lab folder; by default this one."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
WhoOption = Annotated[str, typer.Option("--by", metavar="NAME", help="Who made the decision.")]
ReasonOption = Annotated[str, typer.Option(help="Why; it goes into the report.")]
RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run's number or UUID.")]
OptionalRun = Annotated[str | None, typer.Argument(metavar="[RUN]", help="A run's number or UUID.")]
SpeedOption = Annotated[
    str | None, typer.Option("--speed", metavar="FACTOR|max", help="How fast simulated time passes.")
]
DefectOption = Annotated[
    str, typer.Option(metavar="NAME", help="Give the simulated bench a defect; `sim defects` lists them.")
]
EventsOption = Annotated[bool, typer.Option("--events", help="Print a JSON line for each committed reading.")]


def parse_speed(text: str | None) -> float | None:
    """Return the factor given to `--speed`: infinite for "max", and None if it was not given."""
    if text is None:
        return None
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"--speed {text}: give a factor such as 60, or max")
    return speed
