"""The table of a certificate for weights: nominal mass, marking, error, U, limit, density and verdict.

A weight that was adjusted has two results, named "ID as found" and "ID as left". A verdict is the
check "RESULT meets class X". Its limit is `limit_mg` in the table `weight_classes`, or else OIML R 111's.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.mass.design import parse_group
from analysis.mass.oiml import Verdict, limits_of
from analysis.mass.units import micrograms_per, parse_mass
from analysis.outcome import Outcome, Result
from analysis.uncertainty.rounding import round_pair
from analysis.units import unit_text
from app.report.data import ReportData
from app.report.document import distinct
from app.report.findings import (
    CONFORMS,
    DOES_NOT_CONFORM,
    Entry,
    Findings,
    Floor,
    ResultTable,
    default_findings,
    factor_text,
    only,
)

Items = Mapping[str, Mapping[str, Any]]
STATES = ("as found", "as left")
CONVENTIONAL, TRUE = "conventional mass", "true mass"
TAGS = {CONVENTIONAL: "mass_conventionalMass", TRUE: "mass_mass"}
NOTES = {
    CONVENTIONAL: "The conventional mass is the nominal mass plus the error. It is the mass of a standard of "
    "8000 kg/m³ that balances the weight in air of 1.2 kg/m³, at 20 °C.",
    TRUE: "The true mass is the nominal mass plus the error.",
}
AIR = ("Temperature", "Pressure", "Relative humidity", "Air density", "Conditions")
OF_THE_WEIGHTS = (
    "stated densities",
    "magnetism",
    "centres of mass",
)  # the other assumptions are the method's


@dataclass(frozen=True)
class _Weighed:
    """A result, with the weight or the weights that it is the mass of. `nominal` is in µg."""

    result: Result
    name: str
    state: str
    ids: Sequence[str]
    nominal: float


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the customer's weights, largest first, without the laboratory's standards and check standards."""
    outcome, subjects = report.outcome, report.subjects()
    if not subjects or not all(each.quantity in TAGS for each in outcome.results):
        return default_findings(report, floor)
    checks = _check_standards(outcome, subjects)
    items = {key: item for key, item in subjects.items() if key not in checks}
    weighed = [each for result in outcome.results if (each := _weighed(result, items))]
    rows = [_stated(each, floor, outcome) for each in weighed]
    # A class is judged on conventional mass, whatever the basis of the results.
    judged = [each for each in weighed if each.result.quantity == TRUE and _claim(outcome, each.result.name)]
    also = [_stated(_conventional(each, outcome), floor, outcome) for each in judged]
    entries = [entry for _, entry, _ in [*rows, *also]]
    shown = {f"{entry.result.name} meets class {entry.item_class}" for entry in entries}
    others = [each for each in outcome.conformity if each.name not in shown]
    return Findings(
        [_table(group, items) for group in (rows, also) if group],
        entries,
        list(items),
        {name: text for name, text in report.conditions().items() if name.startswith(AIR)},
        others,
        outcome.decision_rule if outcome.conformity else "",
        describe,
        [f"{', '.join(checks)}: left off, as the laboratory's check standard"] if checks else [],
        assumed=only(outcome.assumed, OF_THE_WEIGHTS),
    )


def describe(items: Items) -> str:
    """Sum up weights in a line, such as "25 weights, 1 mg to 1 kg; serial number SET-77"."""
    nominals = sorted(parse_mass(each["nominal"]) for each in items.values())
    texts = {parse_mass(each["nominal"]): _nominal_text(each["nominal"]) for each in items.values()}
    span = " to ".join(distinct([texts[nominals[0]], texts[nominals[-1]]]))
    descriptions = distinct(each.get("description", "") for each in items.values())
    first, *others = {each.get("serial", "") for each in items.values()}
    return "; ".join(
        [
            f"{len(items)} weights, {span}" if len(items) > 1 else f"1 weight of {span}",
            *(descriptions if len(descriptions) <= 3 else []),
            *([f"serial number {first}"] if first and not others else []),
        ]
    )


def _check_standards(outcome: Outcome, subjects: Items) -> list[str]:
    """Return the ids of the charted weights, unless one has the same owner as the weights under test."""
    charted = {row["item"] for row in outcome.tables.get("control_points", ())}
    owners = {item.get("owner") for key, item in subjects.items() if key not in charted} - {"", None}
    checks = [key for key, item in subjects.items() if key in charted and item.get("owner") not in owners]
    return checks if len(checks) < len(subjects) else []


def _weighed(result: Result, items: Items) -> _Weighed | None:
    """Return what a result is the mass of, or None if that is not all among `items`."""
    state = next(
        (each for each in STATES if result.name not in items and result.name.endswith(f" {each}")), ""
    )
    name = result.name.removesuffix(f" {state}") if state else result.name
    ids = [name] if name in items else parse_group(name)
    if not all(each in items for each in ids):
        return None
    return _Weighed(result, name, state, ids, sum(parse_mass(items[each]["nominal"]) for each in ids))


def _conventional(weighed: _Weighed, outcome: Outcome) -> _Weighed:
    result = weighed.result
    row = next(each for each in outcome.tables["masses"] if each["weight"] == result.name)
    value, expanded = row["conventional_mass"], row["U_conventional_mass"]
    return replace(
        weighed, result=replace(result, value=value, U=expanded, u=expanded / result.k, quantity=CONVENTIONAL)
    )


def _claim(outcome: Outcome, name: str) -> tuple[str, bool] | None:
    """Return the class that a result was judged against, and whether it met it."""
    for check in outcome.conformity:
        if found := re.fullmatch(f"{re.escape(name)} meets class (.+)", check.name):
            return found[1], check.passed
    return None


def _stated(weighed: _Weighed, floor: Floor, outcome: Outcome) -> tuple[_Weighed, Entry, str]:
    """Return a weight's entry and its verdict in words. A U that the CMC has raised is judged again."""
    scale = micrograms_per(weighed.result.unit)
    result = floor(weighed.result, weighed.nominal / scale)
    item = weighed.name if len(weighed.ids) == 1 else ""
    entry = Entry(result, item, TAGS[result.quantity], weighed.nominal / scale, state=weighed.state)
    if result.quantity != CONVENTIONAL or (claim := _claim(outcome, result.name)) is None:
        return weighed, entry, ""
    claimed, passed = claim
    row = next(
        (each for each in outcome.tables.get("weight_classes", ()) if each["weight"] == result.name), {}
    )
    limit = 1e3 * row["limit_mg"] if row.get("limit_mg") else limits_of(weighed.nominal).get(claimed)
    if limit is None:
        return weighed, replace(entry, item_class=claimed), "not judged: no limit"
    causes = [] if passed else str(row.get(claimed, "")).partition(": ")[2].split(", ")
    if result.U > weighed.result.U:
        causes += Verdict(result.value * scale - weighed.nominal, result.U * scale, limit).causes
    conforms = passed and not causes
    verdict = (
        CONFORMS if conforms else f"{DOES_NOT_CONFORM}: {', '.join(distinct(causes))}".removesuffix(": ")
    )
    return weighed, replace(entry, limit=limit / scale, item_class=claimed, conforms=conforms), verdict


def _table(stated: Sequence[tuple[_Weighed, Entry, str]], items: Items) -> ResultTable:
    unit = "ug" if all(weighed.nominal < 1e3 for weighed, _, _ in stated) else "mg"
    rows = []
    for weighed, entry, verdict in stated:
        result, item = entry.result, items.get(entry.item, {})
        scale = micrograms_per(result.unit) / micrograms_per(unit)
        error = result.value * scale - weighed.nominal / micrograms_per(unit)
        error_text, expanded = round_pair(error, result.U * scale, result.rounding)
        rows.append(
            [
                _nominal_text(item["nominal"]) if item else _metric_text(weighed.nominal),
                weighed.name,
                item.get("marking", ""),
                weighed.state,
                item.get("serial", ""),
                f"+{error_text}" if float(error_text) > 0 else error_text,
                expanded,
                factor_text(result),
                f"{item['density_kg_m3']:g} ({item.get('density_source', 'assumed')})" if item else "",
                entry.item_class,
                "" if entry.limit is None else f"±{entry.limit * scale:.10g}",
                verdict,
            ]
        )
    of_error, of_u, of_limit = (f"{each} / {unit_text(unit)}" for each in ("error", "U", "limit"))
    headings = ["nominal", "weight", "marking", "state", "serial number", of_error, of_u, "k"]
    headings += ["density / kg/m³", "class", of_limit, "verdict"]
    quantity = stated[0][1].result.quantity
    return ResultTable(quantity.capitalize(), headings, rows, (of_error, of_u), NOTES[quantity], 4, _arranged)


def _arranged(table: ResultTable, one_set: bool) -> ResultTable:
    """Put the largest weight first and sums last. An id stands for the marking where no weight has one."""
    rows = sorted(table.rows, key=lambda row: ("+" in row[1], -parse_mass(row[0]), row[1], row[3]))
    marked = any(row[2] for row in rows)
    return replace(
        table,
        rows=[
            [nominal, *([name, marking] if marked else ["", name]), state, "" if one_set else serial, *rest]
            for nominal, name, marking, state, serial, *rest in rows
        ],
    )


def _nominal_text(nominal: str) -> str:
    """Return a metric nominal mass in its usual unit, 5 mg for 0.005 g; any other as it was written."""
    return _metric_text(parse_mass(nominal)) if nominal.endswith("g") else nominal


def _metric_text(micrograms: float) -> str:
    unit = next(
        (each for each in ("kg", "g", "mg") if micrograms >= micrograms_per(each) * (1 - 1e-12)), "ug"
    )
    return f"{micrograms / micrograms_per(unit):.10g} {unit_text(unit)}"
