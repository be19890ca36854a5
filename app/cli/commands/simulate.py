"""The `demo` and `sim serve` commands."""

import math
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DefectOption, JsonOption, LabOption, SpeedOption, parse_speed
from app.core.errors import InputError


def register(cli: typer.Typer) -> None:
    cli.command()(demo)
    sim = typer.Typer(help="The simulated laboratory.", no_args_is_help=True, rich_markup_mode=None)
    sim.command()(serve)
    sim.command()(defects)
    cli.add_typer(sim, name="sim")


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the lab folder and the reports.")] = Path(
        "metrobench-demo"
    ),
    method: Annotated[str | None, typer.Option(help="Only this method.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The simulator's seed.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Run every method on simulated instruments, and write the reports."""
    from app.cli.demonstration import demonstrate

    demonstrate(out, method, seed, as_json)


def defects(
    lab: Annotated[Path | None, typer.Option(hidden=True)] = None,  # scripts pass it to every command
    as_json: JsonOption = False,
) -> None:
    """List the ways in which a simulated bench can go wrong, for `run --sim --defect`."""
    from app.cli.display import console, print_json, print_table
    from app.methods import all_methods

    rows = [
        {"method": method.name, "name": each.name, "procedure": each.procedure, "detail": each.detail}
        for method in all_methods()
        for each in method.defects
    ]
    if as_json:
        return print_json({"defects": rows})
    headings = ["method", "defect", "procedure", "what goes wrong"]
    print_table(console(), headings, [list(row.values()) for row in rows], right=False)
    print("\nTry one: metrobench run PROCEDURE --sim --defect DEFECT")


def serve(
    procedure: Annotated[
        Path, typer.Argument(help="The procedure to simulate: a file, or an example's name.")
    ] = Path("microgram"),
    lab: LabOption = None,
    seed: Annotated[int, typer.Option(min=0, help="The simulator's seed.")] = 0,
    speed: SpeedOption = "max",
    faults: Annotated[float, typer.Option(metavar="RATE", min=0, max=1, help="Faults per exchange.")] = 0.0,
    pty: Annotated[
        bool, typer.Option("--pty", help="Serve on pseudo-terminals, not on loopback TCP.")
    ] = False,
    defect: DefectOption = "",
) -> None:
    """Serve a simulated bench to any client, and print its bench.toml."""
    import os
    import sys
    import time

    from app.core.bench import Bench
    from app.engine.preflight import run_preflight
    from app.engine.simulation import simulated_bench
    from app.services.create_lab import instruments_toml
    from app.services.jobs import EXAMPLES, read_job
    from app.store.lab import Lab
    from sim.clock import VirtualClock
    from sim.control import ControlDevice
    from sim.world import Surroundings

    if pty and not hasattr(os, "openpty"):
        raise InputError("--pty needs Linux or macOS")
    here = Lab.find(lab) if lab else None
    path = here.procedure_path(procedure) if here else procedure
    example = EXAMPLES / f"{procedure.stem}.toml"
    job = read_job(
        example if not path.is_file() and example.is_file() else path, here.store if here else None
    )
    preflight = run_preflight(
        job, here.bench() if here else Bench(), here.bench_path if here else Path("bench.toml"), False
    )
    factor = parse_speed(speed) or math.inf
    with simulated_bench(
        job, preflight.entries, Surroundings(seed, VirtualClock(factor), defect=defect), faults, pty
    ) as bench:
        if preflight.plan.preparation:
            bench.operate(preflight.plan.preparation.action)
        operator = bench.server.serve(ControlDevice(bench.world), faulty=False).address
        pace = f"speed = {factor:g}\n" if math.isfinite(factor) else ""
        print(f'{instruments_toml(bench.entries)}\n[simulator]\noperator = "{operator}"\n{pace}', flush=True)
        print(f"Serving the simulated bench of {job.title}. Ctrl-C ends it.", file=sys.stderr, flush=True)
        while True:
            time.sleep(1)
