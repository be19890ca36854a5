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
from app.core.items import Item
from app.core.settings import SettingsError, validate
from app.core.tomlfile import read_toml
from app.engine.preflight import overdue
from app.methods.mass.equipment import EQUIPMENT_KINDS, BalanceItem, ClimateSensorItem, with_sensors
from app.methods.mass.files.adjustment import adjustment_warnings, with_states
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
    if not job.standards:
        return _differences_alone(job, _readers(job, origin), origin)
    certified = certified_ids(job)
    items, equipment = job_items(job, certified, origin, lab), job_equipment(job, origin, lab)
    sensors = {name: item for name, item in equipment.items() if isinstance(item, ClimateSensorItem)}
    job = job.model_copy(update={"air": with_sensors(job.air, sensors, origin, ("air",))})
    job, ids = with_states(job, certified, origin)
    weighed = {x: item for x, item in items.items() if x not in ids.values()}
    weighed |= {name: items[each] for name, each in ids.items()}
    weighing = _weighing(job, [row for each in _readers(job, origin) for row in each.rows()], weighed, origin)
    scheme = job.scheme if any(entry.readings for entry in job.series) else ""
    outcome = solve(job, weighing, job.title or f"Masses from {path.name}", scheme, with_standards=True)
    made_up = [name for name, item in {**items, **equipment}.items() if item.example]
    tables = {
        **outcome.tables,
        "standards": [_standard_row(name, items[name], bool(made_up)) for name in certified],
    }
    if made_up and "control_points" in tables:
        tables["control_points"] = [{**row, "example": True} for row in tables["control_points"]]
    coarse = any(row.u is None and not weighing.balance_of(row).scale_interval for row in weighing.rows)
    idle = ", ".join(name for name in [*job.items, *job.equipment_items] if name not in {*items, *equipment})
    relied_on: dict[str, Item] = {**{name: items[name] for name in certified}, **equipment}
    warnings = [
        *outcome.warnings,
        *overdue(relied_on, job.date),
        *(_superseded(relied_on, lab) if lab else []),
        *adjustment_warnings(job, outcome),
        *(
            f"The corrections of {name} were not applied, since a job's readings need not be its indications."
            for name, item in equipment.items()
            if isinstance(item, BalanceItem) and item.certificate and item.certificate.corrections
        ),
        *([f"These items are in no series, and were not used: {idle}."] if idle else []),
        *imbalances(weighing.design, weighing.weights),
        *([NO_RESOLUTION] if coarse and job.solution != "mass code" else []),
        *([f"The figures for {', '.join(made_up)} are an example's: do not certify."] if made_up else []),
    ]
    return replace(outcome, tables=tables, warnings=warnings)


def _readers(job: JobFile, origin: str) -> list[SeriesReader]:
    return [SeriesReader(job, index, origin) for index in range(len(job.series))]


def certified_ids(job: JobFile) -> list[str]:
    """Return the ids of a job's standards and sensitivity weights."""
    readers = _readers(job, "")
    return list(dict.fromkeys([*job.standards, *filter(None, (each.sensitivity_weight for each in readers))]))


def job_items(job: JobFile, certified: Sequence[str], origin: str, lab: str) -> dict[str, WeightItem]:
    """Return every weight that a job uses, from the job itself or else from the register of `lab`."""
    listed = [each for entry in job.series for column in entry.columns for each in column]
    items = {}
    for name in dict.fromkeys([*listed, *certified]):
        item = job.items.get(name) or validate(
            WeightItem, _from_register(name, origin, lab).model_dump(), "the register", (name,)
        )
        if name in certified and item.certificate is None:
            cause = "is missing; a standard or a sensitivity weight needs one"
            raise SettingsError(origin, [(("items", name, "certificate"), cause)])
        items[name] = item.completed(Path(lab)) if lab else item
    return items


def job_equipment(job: JobFile, origin: str, lab: str) -> dict[str, Item]:
    """Return the balances and climate sensors that a job names, from itself or the register of `lab`."""
    found = {}
    for at, name in enumerate(job.equipment):
        item = job.equipment_items.get(name) or _from_register(name, origin, lab)
        if item.kind not in EQUIPMENT_KINDS:
            raise SettingsError(origin, [(("equipment", at), f"{name} is no balance or climate sensor")])
        found[name] = validate(EQUIPMENT_KINDS[item.kind], item.model_dump(), origin, ("items", name))
    return found


def _from_register(name: str, origin: str, lab: str) -> Item:
    if lab:
        from app.store.lab import Lab
        from app.store.register import find_item

        if item := find_item(Lab.find(Path(lab)).store, name):
            return item
    cause = f'is not known; describe it under [items."{name}"], or give the --lab whose register has it'
    raise SettingsError(origin, [(("items", name), cause)])


def _superseded(items: Mapping[str, Item], lab: str) -> list[str]:
    if not any(item.certificate and item.certificate.run for item in items.values()):
        return []
    from app.register.impact import superseded
    from app.store.lab import Lab

    return superseded(Lab.find(Path(lab)).store, items)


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
