"""Analyses a comparison that was made elsewhere, from its table and perhaps a procedure or a budget."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.core.particulars import Particulars
from app.core.procedure import Procedure
from app.core.settings import SettingsError, validate
from app.core.tomlfile import read_toml
from app.engine.method import Job
from app.engine.preflight import example_warnings, overdue
from app.methods.comparison.budget import budget_file, budget_text
from app.methods.comparison.evaluation import Evaluation
from app.methods.comparison.method import METHOD, with_budget
from app.methods.comparison.options import Criteria, TableOptions
from app.methods.comparison.parameters import ComparisonParameters
from app.methods.comparison.reduction import evaluation_of
from app.methods.comparison.table import read_calibrations
from app.store.lab import Lab
from app.store.register import find_item


def analyse_table(path: Path, options: TableOptions) -> Outcome:
    """Return the errors at the table's points. An option overrules the procedure's setting."""
    job = _job(options)
    units = job.parameters.under_test if job else []
    resolutions = {each.item or each.instrument: each.resolution for each in units}
    resolutions[""] = options.resolution or (units[0].resolution if len(units) == 1 else None)
    calibrations = read_calibrations(path, job.parameters.unit if job else options.unit, resolutions)
    given = options.model_dump(include=set(Criteria.model_fields), exclude_none=True)
    usual = job.parameters.model_dump(include=set(Criteria.model_fields)) if job else {}
    criteria = validate(Criteria, usual | given, "the options")
    if job:
        evaluation = replace(evaluation_of(job), criteria=criteria)
    else:
        evaluation = Evaluation(criteria, _budget(options), calibrations[0].unit)
    if calibrations[0].points[0].stated and evaluation.budget.is_given:
        raise InputError(f"{path}: has a column U, and there is a budget too; keep one")
    if job is None:
        return evaluation.outcome(f"Calibration by comparison: {path.stem}", calibrations)
    ids = [each.item for each in units]
    if len(ids) == len(calibrations) == 1 and calibrations[0].name == "the unit":
        calibrations = [replace(calibrations[0], name=ids[0] or "the unit")]
    calibrations = [replace(each, item=each.name) if each.name in ids else each for each in calibrations]
    if absent := sorted(set(filter(None, ids)) - {each.item for each in calibrations}):
        raise InputError(f"{path}: has no column 'indicated {absent[0]}', which the procedure calibrates")
    outcome = evaluation.outcome(job.title, calibrations)
    standards = {name: job.items[name] for name in job.standard_ids}
    return replace(outcome, warnings=[*outcome.warnings, *overdue(standards), *example_warnings(job)])


def describe(options: TableOptions) -> dict[str, Any]:
    """Return what a saved run keeps of the procedure: its particulars, its items and its budget."""
    if (job := _job(options)) is None:
        return {}
    stated = job.procedure.model_dump(include=set(Particulars.model_fields), exclude_defaults=True)
    items = {name: item.model_dump(mode="json") for name, item in job.items.items()}
    named = "" if options.budget else str(job.procedure.parameters.get("budget", ""))
    budget = budget_file(named, [Path(job.origin).parent])
    return stated | {"items": items, "further_files": [str(budget)] if budget else []}


def _budget(options: TableOptions) -> str:
    return budget_text(str(options.budget), ()) if options.budget else ""


def _job(options: TableOptions) -> Job[ComparisonParameters] | None:
    if (path := options.procedure) is None:
        return None
    origin = str(path)
    procedure = validate(Procedure, read_toml(path), origin)
    if procedure.method != METHOD.name:
        raise SettingsError(origin, [(("method",), f'should be "{METHOD.name}"')])
    data = procedure.parameters | ({"budget": _budget(options)} if options.budget else {})
    parameters = with_budget(validate(ComparisonParameters, data, origin, ("parameters",)), [path.parent])
    items = {}
    for name in parameters.item_ids():
        item = procedure.items.get(name)
        if item is None and options.lab:
            lab = Lab.find(Path(options.lab))
            item = find_item(lab.store, name)
            lab.close()
        if item is None:
            raise SettingsError(origin, [(("items", name), "is not known; describe it, or give --lab")])
        items[name] = item
    return Job(METHOD, procedure, parameters, items, origin)
