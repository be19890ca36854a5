"""Adopts a run's results as their items' certificates, keeping their correlations."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from analysis.outcome import Result
from analysis.plain import plain
from app.core.errors import InputError
from app.core.items import Item
from app.core.settings import suggestion
from app.register.traceability import day_of, items_of
from app.report.certificate import certificate_number
from app.services.register_editing import checked_item
from app.store import register
from app.store.analyses import Analysis, find_analysis
from app.store.database import Store
from app.store.issued import ISSUED, CertifiedRun, issued_for
from app.store.runs import Run
from app.store.verify import alteration, verify_run


def adoptable(store: Store, run: Run) -> list[str]:
    """Return the names of the results that are named after an item of the run or of the register.

    The run's standards and check standards are left out, and so is the result of an item as found.
    """
    analysis = _analysis(store, run)
    described = items_of(store, run, analysis)
    tables = analysis.outcome.tables
    standards = {row["item"] for name in ("standards", "control_points") for row in tables.get(name, ())}
    names = [result.name for result in analysis.outcome.results if result.name not in standards]
    return [name for name in names if _id_of(name) in described or register.find_item(store, _id_of(name))]


def adopt(
    store: Store,
    run: Run,
    by: str,
    results: Mapping[str, str] | None = None,
    due: date | None = None,
    number: str = "",
    despite_checks: bool = False,
) -> dict[str, Item]:
    """Make results of a run's latest analysis the current certificates of their items, and return the items.

    `results` maps each result's name to its item's id; by default it is all that are `adoptable`. All are
    adopted, or none. An item that only the procedure describes is added to the register.
    """
    analysis = _analysis(store, run)
    if not by.strip():
        raise InputError("adopting a result needs a name, which is kept with the certificate")
    if altered := alteration(run, verify_run(store, run)):
        raise InputError(altered[0])
    if (
        failed := [each.name for each in analysis.outcome.measurement_checks if not each.passed]
    ) and not despite_checks:
        raise InputError(f"run {run.number} failed a check ({'; '.join(failed)}); see --despite-checks")
    wanted = results or {name: name for name in adoptable(store, run)}
    if not wanted:
        raise InputError(f"no result of run {run.number} is named after an item; give a result and its item")
    described = items_of(store, run, analysis)
    made_up = run.simulated or any(each.get("example") for each in described.values())
    shared = {
        "number": number or _issued_number(store, run, analysis) or certificate_number(run, analysis),
        "issuer": run.bench.get("laboratory", {}).get("name", ""),
        "date": day_of(store, run),
        "due": due,
        "run": run.id,
        "analysis": analysis.number,
        "adopted_by": by.strip(),
        "simulated": made_up,
    }
    adopted = {}
    for name, given in wanted.items():
        item_id = _id_of(given) if given == name else given
        item = _item(store, run, item_id, described.get(item_id), made_up)
        adopted[item_id] = _certified(item_id, item, _result(run, analysis, name), shared)
    register.put_items(store, adopted)
    return adopted


def _id_of(result: str) -> str:
    return result.removesuffix(" as left")


def _analysis(store: Store, run: Run) -> Analysis:
    if analysis := find_analysis(store, run):
        return analysis
    raise InputError(f"run {run.number} has no results yet")


def _issued_number(store: Store, run: Run, analysis: Analysis) -> str:
    """Return the number of the standing certificate that states this analysis, if there is one."""
    standing = (each for each in issued_for(store, run.id) if each.status == ISSUED)
    this = CertifiedRun(run.id, analysis.number, run.number)
    return next((each.number for each in standing if this in each.runs), "")


def _result(run: Run, analysis: Analysis, name: str) -> Result:
    names = [result.name for result in analysis.outcome.results]
    if name not in names:
        raise InputError(f"run {run.number} has no result {name!r}; {suggestion(name, names)}")
    return analysis.outcome.result(name)


def _item(store: Store, run: Run, item_id: str, described: Mapping[str, Any] | None, made_up: bool) -> Item:
    held = register.find_item(store, item_id)
    if held is None:
        if described is None or "kind" not in described:
            raise InputError(f"the register has no item {item_id!r}; add it first")
        return checked_item(item_id, {**described, "example": made_up, "control": []}, item_id)
    if made_up and not held.example:
        why = "is simulated" if run.simulated else "rests on an example's figures"
        raise InputError(f"run {run.number} {why}, so it cannot certify {item_id}, which is a real item")
    if described and described.get("serial") and held.serial and described["serial"] != held.serial:
        raise InputError(
            f"run {run.number} measured serial number {described['serial']}, but {item_id} is {held.serial}"
        )
    return checked_item(item_id, held.model_dump(exclude={"control"}), item_id)


def _certified(item_id: str, item: Item, result: Result, shared: Mapping[str, Any]) -> Item:
    current = item.certificate
    if current and current.date and current.date > shared["date"]:
        raise InputError(f"{item_id} has a later certificate, of {current.date}")
    try:
        own = item.adoption_fields(result)
    except ValueError as error:
        raise InputError(f"{item_id} cannot take the result {result.name}: {error}") from None
    certificate = {
        **{name: getattr(result, name) for name in ("value", "unit", "U", "k")},
        "dof": max(1.0, result.dof) if math.isfinite(result.dof) else None,
        "result": result.name,
        "sources": plain([source.scoped(shared["run"]) for source in result.sources]),
        **shared,
        **own,
    }
    return checked_item(item_id, {**item.model_dump(), "certificate": certificate}, item_id)
