"""Lays a certificate out for its customer, as the blocks of a page."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.report import certificate as says
from app.report.blocks import Block, bullets, fields, figures, paragraph, section, tables
from app.report.certificate import NOT_STATED
from app.report.document import Document, distinct
from app.report.findings import CONFORMS, DOES_NOT_CONFORM, ResultTable, coverage_text
from app.report.formatting import (
    budget_text,
    heading,
    off_centre_text,
    printable,
    result_text,
    rounding_text,
    title_text,
)

UNCERTAINTY = (
    "The expanded uncertainty U is the combined standard uncertainty, evaluated according to JCGM 100:2008 "
    "(GUM), times the coverage factor k, for a coverage probability of {}."
)


def body(document: Document) -> list[Block]:
    """Return the certificate's blocks, from its number to its signature."""
    issue = [
        ("Certificate number", document.number or "not yet issued"),
        ("Date of issue", str(document.day or "")),
        ("Replaces certificate", document.replaces),
        ("Reason", document.reason),
    ]
    blocks = [
        fields([*issue, *particulars(document)]),
        *statements(document),
        *section(f"Changes from certificate {document.replaces}", bullets(document.changes, small=True)),
        *section("Missing under ISO/IEC 17025, 7.8", bullets(document.gaps())),
        {
            "is": "signature",
            "name": printable(document.who),
            "day": str(document.day or ""),
            "statements": [says.SCOPE, says.REPRODUCTION],
        },
    ]
    return [each for each in blocks if each]


def particulars(document: Document) -> list[tuple[str, str]]:
    """Return for whom, on what, how, when, where and by whom the calibration was made."""
    places = distinct(part.record.report.stated("location") or "at the laboratory" for part in document.parts)
    return [
        ("Customer", next(iter(document.stated("customer")), NOT_STATED)),
        ("Item", "\n".join([*document.stated("item"), *_summaries(document)])),
        (
            "Method",
            "\n".join(distinct(part.findings.method or part.record.method for part in document.parts)),
        ),
        ("Date of calibration", " to ".join(distinct(document.days)) or NOT_STATED),
        ("Place", "; ".join(places)),
        ("Operator", ", ".join(document.stated("operator"))),
    ]


def statements(document: Document) -> list[Block]:
    """Return the sections that state the items, results, conditions and traceability."""
    return [
        *section("Items", *_items(document)),
        *section("Results", *_results(document)),
        *section("Conformity", *_conformity(document)),
        *section("Remarks", bullets(document.remarks())),
        *section(
            "Conditions",
            fields(((title_text(name), text) for name, text in document.conditions().items()), small=True),
        ),
        *section("Traceability", *_traceability(document)),
        *section("Assumptions", bullets(document.assumed(), small=True)),
    ]


def annex(document: Document) -> list[Block]:
    """Return the budgets of the certified results, as they were evaluated, and the runs' figures."""
    budgets = []
    for part in document.parts:
        stated = {entry.result.name for entry in part.findings.entries}
        for result in part.record.report.outcome.results:
            if result.name in stated and result.budget:
                below = " (before U was raised to the CMC)" if result.name in part.floor.raised else ""
                title = f"{result.name}: {result_text(result)}{below}"
                budgets += section(title, *tables(*budget_text(result)), level=2)
    pictures = [each for part in document.parts for each in part.record.report.pictures]
    return [*section("Uncertainty budgets", *budgets), *section("Figures", figures(pictures))]


def _summaries(document: Document) -> list[str]:
    """Return a line for the items of each method that sums them up itself."""
    groups: dict[Any, dict[str, Mapping[str, Any]]] = {}
    for part in document.parts:
        if part.findings.describe:
            subjects = part.record.report.subjects()
            groups.setdefault(part.findings.describe, {}).update(
                {key: subjects[key] for key in part.findings.items}
            )
    return [describe(items) for describe, items in groups.items() if items]


def _items(document: Document) -> list[Block]:
    listed = {key for part in document.parts if not part.findings.describe for key in part.findings.items}
    rows = [
        [key, _described(item), item.get("serial", "")]
        for key, item in document.items().items()
        if key in listed
    ]
    return tables(["item", "description", "serial number"], rows)


def _described(item: Mapping[str, Any]) -> str:
    return str(item.get("description") or heading(item["kind"]))


def _results(document: Document) -> list[Block | None]:
    results = [entry.result for part in document.parts for entry in part.findings.entries]
    if not results:
        return [paragraph("There is no result with an uncertainty.")]
    meaning = f"{UNCERTAINTY.format(coverage_text(results))} {rounding_text(results)}"
    return [
        *(block for table in document.tables() for block in _table(table)),
        paragraph(intervals) if (intervals := off_centre_text(results)) else None,
        paragraph(meaning, small=True),
    ]


def _table(table: ResultTable) -> Sequence[Block | None]:
    keys = {"keys": list(table.headings[: table.keys])}
    blocks = [
        *(each | keys for each in tables(table.headings, table.rows, table.bold)),
        paragraph(table.note, small=True),
    ]
    return section(table.title, *blocks, level=2) if table.title else blocks


def _conformity(document: Document) -> list[Block | None]:
    checks = [check for part in document.parts for check in part.findings.conformity]
    rows = [[each.name, CONFORMS if each.passed else DOES_NOT_CONFORM, each.detail] for each in checks]
    rules = distinct(part.findings.decision_rule for part in document.parts)
    if not (rules or rows):
        return [paragraph(says.NO_CONFORMITY)]
    return [
        *tables(["requirement", "verdict", "detail"], rows),
        *(paragraph(f"Decision rule: {each}", small=True) for each in rules),
    ]


def _traceability(document: Document) -> list[Block | None]:
    """Return the statement of traceability, the standards grouped by certificate, and the instruments."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for part in document.parts:
        procedure = part.record.report.procedure or {}
        of_job = (procedure.get("parameters") or {}).get("equipment", ())
        equipment = {*procedure.get("equipment", {}).values(), *of_job}
        for key, item in part.record.report.standards().items():
            known = item.get("certificate") or {}
            facts = tuple(str(known.get(name) or "") for name in ("number", "issuer", "date", "due"))
            name = f"{key} (serial number {item['serial']})" if item.get("serial") else key
            described = key in equipment or (item.get("description") and not known)
            groups.setdefault(facts, []).append(f"{name}: {_described(item)}" if described else name)
    rows = [[", ".join(distinct(names)), *facts] for facts, names in groups.items()]
    said = " ".join(distinct(part.record.traceability for part in document.parts))
    instruments = distinct(
        f"{each['model']} ({heading(each['role'])}"
        + (f", serial number {each['serial']})" if each["serial"] else ")")
        for part in document.parts
        for each in part.record.report.instruments()
        if each["model"]
    )
    return [
        paragraph(said, leads=bool(rows)),
        *tables(["standards and equipment", "certificate", "issued by", "calibrated", "due"], rows),
        paragraph(f"Instruments: {'; '.join(instruments)}." if instruments else "", small=True),
    ]
