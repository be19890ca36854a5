"""Finds what rests on an item, and the adopted values that a later analysis has superseded."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from analysis.outcome import Result, Row
from analysis.uncertainty.rounding import printed
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.core.shell import quoted
from app.register.traceability import day_of, items_of, run_of, standards_of
from app.store import register
from app.store.analyses import Analysis, find_analysis
from app.store.database import Store
from app.store.issued import Issued, issued_for, list_issued
from app.store.runs import Run, list_runs

NEGLIGIBLE = 0.01  # of U: a smaller change of a result or its U supersedes nothing
ROUNDING = 0.05  # of U: the most by which figures move when U is printed to two digits


@dataclass(frozen=True)
class Uses:
    """What rests on an item: a row for each run, the issued certificates, and the register's items."""

    runs: list[Row]
    certificates: list[Issued]
    items: list[str]  # whose current certificates were adopted from those runs


def uses_of(store: Store, item_id: str) -> Uses:
    """Return all that rests on an item, directly or through results that were adopted."""
    item, rows = register.find_item(store, item_id), {}
    runs = {run.id: run for run in list_runs(store) if run.started or run.from_files}
    used: dict[str, dict[str, dict[str, Any]]] = {}
    known = item is not None
    for run in runs.values():
        analysis = find_analysis(store, run)
        described, used[run.id] = items_of(store, run, analysis), standards_of(store, run, analysis)
        known |= item_id in described
        charted = analysis.outcome.tables.get("control_points", ()) if analysis else ()
        if item_id in used[run.id]:
            number = (used[run.id][item_id].get("certificate") or {}).get("number")
            rows[run.id] = f"directly, with certificate {number}" if number else "directly"
        elif any(row["item"] == item_id for row in charted):
            rows[run.id] = "as its check standard"
        elif item and (role := _role_of(item, run)):
            rows[run.id] = f"as its {role}, by serial number"
    if not known:
        raise InputError(f"neither the register nor any run has an item {item_id!r}")
    while later := {
        run_id: f"through {name}, adopted from run {runs[source].number}"
        for run_id, standards in used.items()
        for name, standard in standards.items()
        if run_id not in rows and (source := (standard.get("certificate") or {}).get("run")) in rows
    }:
        rows |= later
    return Uses(
        [
            {"run": run.number, "date": str(day_of(store, run)), "title": run.title, "how": rows[run.id]}
            for run in sorted((runs[each] for each in rows), key=lambda run: run.number)
        ],
        [each for each in list_issued(store) if any(run.id in rows for run in each.runs)],
        [
            name
            for name, x in register.list_items(store).items()
            if x.certificate and x.certificate.run in rows
        ],
    )


def superseded(store: Store, items: Mapping[str, Item]) -> list[str]:
    """Return a warning for each item whose adopted value has been superseded, or rests on one that has."""
    warnings = []
    for name, item in items.items():
        if item.certificate and (cause := next(_causes(store, name, item.certificate, set()), "")):
            warnings.append(f"The value of {name} is superseded: {cause}.")
    return warnings


def outdated_standards(store: Store, run: Run, analysis: Analysis) -> list[str]:
    """Return a sentence for each standard of an analysis whose figures have been put right since."""
    found = []
    for name, item in standards_of(store, run, analysis).items():
        if not item.get("certificate"):
            continue
        known = Certificate(**item["certificate"])
        if cause := next(_causes(store, name, known, set(), False), "") or _amended(store, name, known):
            found.append(f"the value of {name} is superseded: {cause}")
    return found


def adopted_from(store: Store, run: Run) -> list[str]:
    """Return a warning for each value adopted from a run that its latest analysis supersedes."""
    warnings = []
    for name in register.ids_adopted_from(store, run.id):
        held = register.certificates_of(store, name)
        known = next(each for each in reversed(held) if each.run == run.id)
        if change := _change(store, run, name, known):
            remedy = f"adopt it again with `metrobench register adopt {run.number}`; " * (
                held[-1].run == run.id
            )
            uses = f"`metrobench register uses {quoted(name)}` lists what rests on it"
            warnings.append(f"The adopted value of {name} is superseded: {change}; {remedy}{uses}.")
    return warnings


def _role_of(item: Item, run: Run) -> str:
    """Return the role of the instrument that has the item's serial number, if one has."""
    serials = run.identities.items()
    return next((role for role, each in serials if register.same_serial(item.serial, each["serial"])), "")


def _amended(store: Store, name: str, known: Certificate) -> str:
    """Say how the register now gives the same certificate, from outside or another bench, if it differs."""
    now, keys = known, ("run", "result") if known.run else ("number", "date")
    for each in register.certificates_of(store, name):
        if all(getattr(each, key) == getattr(known, key) for key in keys):
            now = each
    if run_of(store, known) or not known.number or now.unit != known.unit:
        return ""
    then, held = known.model_dump(mode="json"), now.model_dump(mode="json")
    if _differ(known, now, ROUNDING if known.run else NEGLIGIBLE):
        return f"the register now gives certificate {now.number} as {now.value:.12g} ± {now.U:g} {now.unit}"
    tables = (key for key in held if key.endswith("corrections") and held[key] != then.get(key, []))
    return next((f"the register now gives certificate {known.number} other {key}" for key in tables), "")


def _causes(
    store: Store, name: str, known: Certificate, seen: set[str], advise: bool = True
) -> Iterator[str]:
    if not (run := run_of(store, known)):
        return
    if change := _change(store, run, name, known):
        yield change + f"; adopt it again with `metrobench register adopt {run.number}`" * advise
    for issued in issued_for(store, run.id):
        if issued.withdrawal and issued.number == known.number:
            yield f"its certificate {issued.number} was {issued.standing}"
    if run.id not in seen:
        seen.add(run.id)
        for other, item in standards_of(store, run, find_analysis(store, run)).items():
            if (its := item.get("certificate")) and its.get("run"):
                for cause in _causes(store, other, Certificate(**its), seen, advise):
                    yield (
                        f"its run {run.number} used {other} ({cause}); correct that run's "
                        f"items.{other}.certificate, and adopt {name} again"
                    )


def _change(store: Store, run: Run, name: str, known: Certificate) -> str:
    """Say how the run's latest analysis differs from the one that was adopted, or return an empty string."""
    then, now = find_analysis(store, run, known.analysis), find_analysis(store, run)
    if then is None or now is None or then.number == now.number:
        return ""
    names = (known.result,) if known.result else (name, f"{name} as left")
    before, after = (next((x for x in each.outcome.results if x.name in names), None) for each in (then, now))
    if before is None:
        return ""
    since = f"it was adopted from run {run.number} as {_text(before)}, but that run now"
    if after is None:
        return f"{since} has no such result"
    by_hand = _differ(known, before)  # a run's copy may have been corrected to the printed figures
    if _differ(before, after) and _differ(known, after, ROUNDING if by_hand else NEGLIGIBLE):
        return f"{since} gives {_text(after)}"
    return f"{since} fails a check" if then.outcome.valid and not now.outcome.valid else ""


def _differ(old: Result | Certificate, new: Result | Certificate, share: float = NEGLIGIBLE) -> bool:
    return old.unit != new.unit or max(abs(old.value - new.value), abs(old.U - new.U)) > share * new.U


def _text(result: Result) -> str:
    value, expanded = printed(result)[:2]
    return f"{value} ± {expanded} {result.unit}".strip()
