"""The `run` and `resume` commands."""

import math
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import (
    DefectOption,
    EventsOption,
    JsonOption,
    LabOption,
    OptionalRun,
    SpeedOption,
    parse_speed,
)
from app.core.errors import InputError
from app.services.scheduling import parse_start

ReadyOption = Annotated[
    bool, typer.Option("--ready", help="The bench is set up already: start without asking.")
]


def register(cli: typer.Typer) -> None:
    cli.command()(run)
    cli.command()(resume)


def run(
    procedures: Annotated[
        list[Path], typer.Argument(metavar="PROCEDURE...", help="Files, or names in the lab.")
    ],
    lab: LabOption = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use simulated instruments.")] = False,
    seed: Annotated[int | None, typer.Option(min=0, help="The simulator's seed [default: 0].")] = None,
    speed: SpeedOption = None,
    faults: Annotated[
        float, typer.Option(metavar="RATE", help="Simulated faults per exchange, 0 to 1.")
    ] = 0.0,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="With --sim, answer the prompts yourself.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and list the steps; run nothing.")
    ] = False,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start at 22:00, a date and time, or +2h.")
    ] = None,
    after: Annotated[str | None, typer.Option(metavar="RUN", help="Start once that run has ended.")] = None,
    repeat: Annotated[int, typer.Option(min=1, max=100, help="How many times to run the procedures.")] = 1,
    ready: ReadyOption = False,
    events: EventsOption = False,
    as_json: JsonOption = False,
    defect: DefectOption = "",
) -> None:
    """Run procedures, one after another."""
    from app.cli import foreground
    from app.cli.terminal import Terminal
    from app.engine.simulation import Simulation
    from app.services import acquisition
    from app.services.jobs import read_job
    from app.store.lab import Lab
    from app.store.runs import get_run

    factor, start = parse_speed(speed), parse_start(at) if at else None
    if not 0 <= faults <= 1:
        raise InputError(f"--faults {faults}: give a probability from 0 to 1, such as 0.02")
    here = Lab.find(lab, near=procedures[0])
    if not sim and (
        seed is not None or faults or defect or confirm or (speed and not here.bench().simulator)
    ):
        raise InputError(
            "--seed, --speed, --faults, --defect and --confirm are for simulated runs; add --sim"
        )
    jobs = [read_job(here.procedure_path(path), here.store) for path in procedures] * repeat
    preflights = [acquisition.prepare(here, job, sim or dry_run, start) for job in jobs]
    if dry_run:
        return foreground.dry_run(preflights, start, as_json)
    simulation = (
        Simulation(seed or 0, None if factor == math.inf else factor, faults, confirm, defect=defect)
        if sim
        else None
    )
    queue = acquisition.enqueue(here, jobs, simulation, start, get_run(here.store, after) if after else None)
    terminal = Terminal(here.store, events)
    terminal.say("\n".join(foreground.briefing(preflights, start)))
    terminal.already_said = {warning for preflight in preflights for warning in preflight.plan.warnings}
    foreground.acquire_and_conclude(here, queue, terminal, as_json, events, ready=ready)


def resume(
    run: OptionalRun = None,
    lab: LabOption = None,
    speed: SpeedOption = None,
    ready: ReadyOption = False,
    events: EventsOption = False,
    as_json: JsonOption = False,
    with_queue: Annotated[bool, typer.Option("--queue", help="With RUN: the rest of its queue too.")] = False,
) -> None:
    """Resume an unfinished run; by default the newest, and the rest of its queue."""
    from app.cli.foreground import acquire_and_conclude
    from app.cli.terminal import Terminal
    from app.services.acquisition import left_unfinished, queued_behind
    from app.store.lab import Lab
    from app.store.runs import get_run

    here, factor = Lab.find(lab), parse_speed(speed)
    queue = [get_run(here.store, run)] if run else left_unfinished(here)
    if run and with_queue:
        queue += queued_behind(here, queue[0])
    acquire_and_conclude(
        here, queue, Terminal(here.store, events), as_json, events, speed=factor, ready=ready
    )
