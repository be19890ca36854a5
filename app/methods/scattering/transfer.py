"""The analyser behind `metrobench analyse transfer`, which sizes spheres by electron microscopy.

Smaller spheres are measured against larger ones.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import model_validator

from analysis.outcome import Check, Outcome
from analysis.scattering.transfer import Grid, transfer
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.model import Input
from app.core.errors import InputError
from app.core.settings import Settings, setting
from app.methods.scattering.lengths import Length, nanometres
from app.methods.scattering.options import Trials, trials_setting
from drivers.scattering.grid_table import read_grids


class TransferOptions(Settings):
    """The options of `metrobench analyse transfer`."""

    from_run: str | None = setting(
        None,
        title="From run",
        help="The lab's run that sized the larger spheres; its budget is carried on",
        main=True,
    )
    standard: Length | None = setting(
        None,
        title="Standard",
        help='Or the larger spheres\' mean diameter, such as "895 nm"',
        main=True,
        when={"from_run": False},
    )
    u_standard: Length | None = setting(
        None,
        title="u of the standard",
        help='Its standard uncertainty, such as "2.6 nm"',
        main=True,
        when={"from_run": False},
    )
    dof_standard: float | None = setting(
        None, title="Degrees of freedom", help="Of that uncertainty; left out, infinite", ge=1
    )
    u_edge_nm: float = setting(
        1.0, title="Edge location", help="u for finding the spheres' edges, in nm", unit="nm", ge=0, le=1000
    )
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    lab: str = setting("", title="Lab folder", help="That holds the run")
    trials: Trials = trials_setting(0)

    @model_validator(mode="after")
    def _one_standard(self) -> "TransferOptions":
        stated = (self.standard, self.u_standard)
        if any((*stated, self.dof_standard)) if self.from_run else not all(stated):
            raise ValueError("give either --from-run, or --standard with --u-standard")
        if self.standard and nanometres(self.u_standard or "") > 0.2 * nanometres(self.standard):
            raise ValueError("--u-standard is over a fifth of --standard; check their units")
        return self


def analyse_grids(paths: Sequence[Path], options: TransferOptions) -> Outcome:
    """Return the sample's diameter from tables of grids, against a stated standard or a stored run."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is named twice")
    grids = [
        Grid(f"{path.name} {label}" if len(paths) > 1 else label, *diameters)
        for path in paths
        for label, diameters in read_grids(path).items()
    ]
    if options.from_run:
        standard, origin, checks = _from_run(options.from_run, options.lab)
    else:
        value, u = nanometres(options.standard or ""), nanometres(options.u_standard or "")
        standard, origin, checks = Input("standard", value, u, options.dof_standard or math.inf), "stated", []
    outcome = transfer(grids, standard, options.u_edge_nm, options.coverage, options.trials)
    return replace(
        outcome,
        checks=[*outcome.checks, *checks],
        conditions={"Magnification standard": f"{standard.value:.2f} nm, u = {standard.u:.2g} nm ({origin})"},
        method="Electron microscopy, with larger spheres as the magnification standard",
    )


def describe_grids(paths: Sequence[Path], options: TransferOptions) -> dict[str, Any]:
    """Return, for a saved run, the run that gave the standard, and whether that was simulated."""
    from app.store.lab import Lab
    from app.store.runs import get_run

    if not options.from_run:
        return {}
    with contextlib.closing(Lab.find(Path(options.lab) if options.lab else None)) as lab:
        run = get_run(lab.store, options.from_run)
    return {"runs": [run.id], "simulated": run.simulated}


def _from_run(reference: str, folder: str) -> tuple[Input, str, list[Check]]:
    """Return a run's diameter as the standard, with its origin and a check that it can be certified."""
    from app.store.analyses import find_analysis
    from app.store.lab import Lab
    from app.store.runs import get_run

    store = Lab.find(Path(folder) if folder else None).store
    try:
        run = get_run(store, reference)
        analysis = find_analysis(store, run)
    finally:
        store.close()
    results = analysis.outcome.results if analysis else ()
    result = next((each for each in results if (each.name, each.unit) == ("diameter", "nm")), None)
    if analysis is None or result is None:
        raise InputError(f"run {run.number} has no result called diameter, in nm")
    faults = [f"failed its check {check.name!r}" for check in analysis.outcome.checks if not check.passed]
    faults += ["is simulated"] * run.simulated
    detail = f"run {run.number} {' and '.join(faults) or 'passed its checks'}"
    sources = [source.scoped(run.id) for source in result.sources]
    standard = Input("standard", result.value, result.u, result.dof, sources=sources)
    origin = f"run {run.number}, analysis {analysis.number}, {run.id}"
    return standard, origin, [Check("The standard can be certified", not faults, detail)]
