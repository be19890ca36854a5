"""Analyses a job, by the same solutions as a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.mass.circular import fit_circle
from analysis.mass.design import Design, group_name
from analysis.mass.differencing import share_sensitivities
from analysis.mass.units import micrograms_per
from analysis.mass.weighing import Weighed, Weighing
from analysis.outcome import Outcome, Result, Row
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model
from app.core.settings import SettingsError, validate
from app.core.tomlfile import read_toml
from app.engine.preflight import overdue
from app.methods.mass.files.job import JobFile
from app.methods.mass.files.job_readings import SeriesReader
from app.methods.mass.items import WeightItem, weight_from
from app.methods.mass.solving import chart_name, design_problems, imbalances, series_of, solve

NO_RESOLUTION = "No scale_interval is given, so the budget has no term for resolution."


def analyse_job(path: Path, lab: str = "") -> Outcome:
    """Read a TOML job and return its outcome.

    With `lab`, weights that the job does not describe come from that lab's register.
    """
    origin, data = str(path), read_toml(path)
    if "method" in data:
        raise SettingsError(origin, [((), "is a procedure, which has no readings; use `metrobench run`")])
    job = validate(JobFile, data, origin)
    readers = [SeriesReader(job, index, origin) for index in range(len(job.series))]
    if not job.standards:
        return _differences_alone(job, readers, origin)
    certified = certified_ids(job)
    items = job_items(job, certified, origin, lab)
    weighing = _weighing(job, [row for each in readers for row in each.rows()], items, origin)
    scheme = job.scheme if any(entry.readings for entry in job.series) else ""
    outcome = solve(job, weighing, job.title or f"Masses from {path.name}", scheme, with_standards=True)
    made_up = [name for name, item in items.items() if item.example]
    tables = {
        **outcome.tables,
        "standards": [_standard_row(name, items[name], bool(made_up)) for name in certified],
    }
    if made_up and "control_points" in tables:
        tables["control_points"] = [{**row, "example": True} for row in tables["control_points"]]
    coarse = any(row.u is None and not weighing.balance_of(row).scale_interval for row in weighing.rows)
    idle = ", ".join(name for name in job.items if name not in items)
    warnings = [
        *outcome.warnings,
        *overdue({name: items[name] for name in certified}, job.date),
        *([f"These items are in no series, and were not used: {idle}."] if idle else []),
        *imbalances(weighing.design, weighing.weights),
        *([NO_RESOLUTION] if coarse and job.solution != "mass code" else []),
        *([f"The figures for {', '.join(made_up)} are an example's: do not certify."] if made_up else []),
    ]
    return replace(outcome, tables=tables, warnings=warnings)


def certified_ids(job: JobFile) -> list[str]:
    """Return the ids of a job's standards and sensitivity weights."""
    readers = (SeriesReader(job, index, "") for index in range(len(job.series)))
    return list(dict.fromkeys([*job.standards, *filter(None, (each.sensitivity_weight for each in readers))]))


def job_items(job: JobFile, certified: Sequence[str], origin: str, lab: str) -> dict[str, WeightItem]:
    """Return every weight that a job uses, from the job itself or else from the register of `lab`."""
    listed = [each for entry in job.series for column in entry.columns for each in column]
    items = {}
    for name in dict.fromkeys([*listed, *certified]):
        item = job.items.get(name) or (_from_register(name, lab) if lab else None)
        if item is None:
            cause = (
                f'is not known; describe it under [items."{name}"], or give the --lab whose register has it'
            )
            raise SettingsError(origin, [(("items", name), cause)])
        if name in certified and item.certificate is None:
            cause = "is missing; a standard or a sensitivity weight needs one"
            raise SettingsError(origin, [(("items", name, "certificate"), cause)])
        items[name] = item
    return items


def _from_register(name: str, lab: str) -> WeightItem | None:
    from app.store.lab import Lab
    from app.store.register import find_item

    item = find_item(Lab.find(Path(lab)).store, name)
    return validate(WeightItem, item.model_dump(), "the register", (name,)) if item else None


def _weighing(
    job: JobFile, rows: Sequence[Weighed], items: Mapping[str, WeightItem], origin: str
) -> Weighing:
    weights = {name: weight_from(name, item) for name, item in items.items()}
    standards, balance = list(dict.fromkeys(job.standards)), job.balance.balance()
    firsts = [next(row for row in rows if row.series == index) for index in range(len(job.series))]
    charts = [
        chart_name(entry, job.scheme, len(row.differences), (row.balance or balance).scale_interval)
        for entry, row in zip(job.series, firsts, strict=True)
    ]
    series = series_of(job.series, charts, standards, items, job.basis)
    design = Design([row.comparison for row in rows], standards)
    if problems := design_problems(job, job.scheme, job.series, series, design, weights):
        raise SettingsError(
            origin, [(("series",) if at == ("comparisons",) else at, cause) for at, cause in problems]
        )
    rows = share_sensitivities(rows, weights)
    return Weighing(weights, standards, rows, balance, job.air.sensors(), None, series, job.volumes == "msl")


def _standard_row(name: str, item: WeightItem, made_up: bool) -> Row:
    """Return a standard's certificate as a row of the table `standards`.

    The register reads this table, since a saved job has no procedure to hold its certificates.
    """
    assert item.certificate
    known = item.certificate.model_dump(mode="json")
    shown = {
        key: known[key]
        for key in ("k", "unit", "basis", "number", "issuer", "date", "due", "run", "analysis")
    }
    row = {"item": name, "value": known["value"], "U_value": known["U"], **shown, "example": made_up}
    return {key: value for key, value in row.items() if value}


def _differences_alone(job: JobFile, readers: Sequence[SeriesReader], origin: str) -> Outcome:
    """Return the indicated differences between neighbouring groups of circular weighings with no standard."""
    if job.scheme != "circular" or not all(entry.readings for entry in job.series):
        raise SettingsError(origin, [(("standards",), "is missing; add the ids of the certified weights")])
    scale = micrograms_per(job.unit)
    results: list[Result] = []
    fits: list[Row] = []
    circles = [each for reader in readers for each in reader.cycles()]
    for block, (cycle,) in circles:
        count, values = len(block.groups), [each / scale for each in cycle.indications]
        fit = fit_circle(values, count, job.drift_order, cycle.times)
        for at in range(count if count > 2 else 1):
            name = " vs ".join(group_name(block.groups[each % count]) for each in (at, at + 1))
            name += f" ({cycle.name})" if len(circles) > 1 else ""
            scatter = Input("weighing process", *fit.difference(at, (at + 1) % count), fit.dof, "t", job.unit)
            model = Model([scatter], lambda x, name=name: {name: x["weighing process"]}, {name: job.unit})  # type: ignore[misc]
            results += [
                replace(each, quantity="indicated difference", sources=())
                for each in evaluate(model, job.coverage)
            ]
        for order in range(min(4, len(values) - count)):
            other = fit_circle(values, count, order, cycle.times)
            drift = {f"drift_{n}": float(x) for n, x in enumerate(other.drift, 1)}
            fits.append(
                {
                    "weighing": cycle.name,
                    "order": order,
                    "s": other.s,
                    "dof": other.dof,
                    "unit": job.unit,
                    **drift,
                }
            )
    return Outcome(
        job.title or "Circular weighing",
        results,
        tables={"drift_fits": fits},
        assumed=["With no standard these are not masses: buoyancy and sensitivity are not corrected."],
        conditions={"Order of the drift": str(job.drift_order)},
        method="Circular weighing, fitted with a polynomial drift",
    )
