"""Renders the full record of a run as a PDF, with Typst.

Typst receives the text as JSON, so nothing that a user wrote is ever taken as markup.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typst

from analysis.outcome import Check, Outcome, Result, Row
from app import __version__
from app.core.bench import Laboratory
from app.report import certificate as says
from app.report.blocks import LONGEST_WORD, Block, bullets, fields, figures, paragraph, section, tables
from app.report.certificate import NOT_STATED, Banner, Certificate
from app.report.data import ReportData
from app.report.formats import Rendered
from app.report.formatting import (
    budget_text,
    monte_carlo_text,
    printable,
    result_text,
    results_text,
    rounding_text,
    table_text,
    time_text,
    title_text,
    verdict_text,
)

TEMPLATE = Path(__file__).parent / "templates" / "certificate.typ"
MAX_ROWS = 200
NO_FONT = "some characters are in no font on this computer and print as boxes, so the file is not PDF/A"


def render(report: ReportData) -> Rendered:
    """Return the record as a PDF (PDF/A-2b where the fonts allow), with what a certificate would lack."""
    certificate = Certificate.of(report)
    content, cautions = typeset(_document(certificate))
    return Rendered(content, [*certificate.cautions(), *cautions])


def render_budget(report: ReportData) -> bytes:
    """Return the PDF of an uncertainty budget that is not a run, and so is no certificate."""
    outcome = report.outcome
    body = [
        fields([("Method", outcome.method), *outcome.conditions.items()]),
        *section("Results", *_results(outcome)),
        *section("Conformity", *_checks(outcome.conformity, "requirement")),
        *section("Checks", *_checks(outcome.measurement_checks, "check")),
        *section("Remarks", bullets(outcome.warnings)),
        *section("Budgets", *(each for result in outcome.results for each in _budget(result))),
        *section("Figures", figures(report.pictures)),
        *section("Tables", *(each for name, rows in outcome.tables.items() for each in _table(name, rows))),
        *section("Assumed", bullets(outcome.assumed)),
    ]
    document = {
        "kind": "Uncertainty budget",
        "number": "",
        "title": printable(outcome.title),
        "laboratory": "",
        "letterhead": [f"Metrobench {__version__}"],
        "banners": [
            {"kind": each.kind, "word": each.word, "text": str(each)} for each in says.banners(report)
        ],
        "longest_word": LONGEST_WORD,
        "body": [each for each in body if each],
        "annex": [],
    }
    return typeset(document).content


def typeset(document: Mapping[str, Any], compiler: typst.Compiler | None = None) -> Rendered:
    """Return the PDF of a document's blocks, by default in Metrobench's own template."""
    compiler = compiler or typst.Compiler(TEMPLATE, sys_inputs={"certificate": json.dumps(document)})
    try:
        content, cautions = compiler.compile(pdf_standards="a-2b", pdf_tags=False), []
    except typst.TypstError:  # PDF/A refuses a character with no glyph; any other fault is raised again
        content, cautions = compiler.compile(pdf_tags=False), [NO_FONT]
    assert isinstance(content, bytes)
    return Rendered(content, cautions)


def front_matter(laboratory: Laboratory, title: str, banners: Sequence[Banner]) -> dict[str, Any]:
    """Return a document's letterhead, title and marks, as the template reads them."""
    town = f"{laboratory.postcode} {laboratory.city}".strip()
    address = ", ".join(filter(None, [laboratory.street, town, laboratory.country]))
    return {
        "title": printable(title),
        "laboratory": printable(laboratory.name or f"Laboratory {NOT_STATED}"),
        "letterhead": [
            printable(each) for each in (address, laboratory.email, laboratory.accreditation) if each
        ],
        "banners": [{"kind": each.kind, "word": each.word, "text": printable(str(each))} for each in banners],
        "longest_word": LONGEST_WORD,
    }


def _document(certificate: Certificate) -> dict[str, Any]:
    report = certificate.report
    return front_matter(
        report.laboratory, report.outcome.title, [*certificate.banners(), says.NOT_ISSUED]
    ) | {
        "kind": "Calibration record",
        "number": certificate.number,
        "body": [each for each in _body(certificate) if each],
        "annex": _annex(certificate),
    }


def _body(certificate: Certificate) -> list[Block | None]:
    report, outcome = certificate.report, certificate.report.outcome
    return [
        fields(_particulars(certificate)),
        *section("Changes from the analysis before", bullets(certificate.changes())),
        *section("Items", paragraph(report.stated("item")), *_items(report.subjects())),
        *section("Results", *_results(outcome)),
        *section("Conformity", *_checks(outcome.conformity, "requirement")),
        *section("Checks", *_checks(outcome.measurement_checks, "check")),
        *section("Remarks", bullets(outcome.warnings)),
        *section("Assumed", bullets(outcome.assumed)),
        *section("Conditions", fields(report.conditions().items())),
        *section("Traceability", *_traceability(certificate)),
        *section("Instruments", *tables(*table_text(report.instruments()))),
        *section("Missing under ISO/IEC 17025, 7.8", bullets(certificate.gaps())),
        paragraph(says.SCOPE, small=True),
    ]


def _particulars(certificate: Certificate) -> list[tuple[str, str]]:
    report, run = certificate.report, certificate.run
    dates = f"{time_text(run.started)} to {time_text(run.ended)}"
    dates = (report.stated("date") or NOT_STATED) if certificate.from_files else dates
    return [
        ("Record number", certificate.number),
        ("Customer", report.stated("customer") or NOT_STATED),
        ("Method", certificate.method),
        ("Calibrated", " to ".join(dict.fromkeys(certificate.days)) if report.outcome.dates else dates),
        ("Place", "" if certificate.from_files else report.stated("location") or "at the laboratory"),
        ("Operator", report.stated("operator")),
        ("Analysed", f"{time_text(certificate.analysis.time)}, by Metrobench {certificate.analysis.version}"),
        ("Run", run.id),
    ]


def _items(items: Mapping[str, Mapping[str, Any]]) -> list[Block]:
    rows = [
        [key, says.item_description(item), item.get("serial", ""), item.get("owner", "")]
        for key, item in items.items()
    ]
    return tables(["item", "description", "serial number", "owner"], rows)


def _results(outcome: Outcome) -> list[Block | None]:
    if not outcome.results:
        return [paragraph("There is no result with an uncertainty.")]
    rule = f"Decision rule: {outcome.decision_rule}" if outcome.decision_rule else says.NO_CONFORMITY
    return [
        *tables(*results_text(outcome.results), bold=("value", "U")),
        paragraph(f"{says.UNCERTAINTY} {rounding_text(outcome.results)}", small=True),
        paragraph(rule, small=not outcome.decision_rule),
    ]


def _checks(checks: Sequence[Check], heading: str) -> list[Block]:
    rows = [[verdict_text(each), each.name, each.detail] for each in checks]
    failed = [index for index, each in enumerate(checks) if not each.passed]
    return tables(["verdict", heading, "detail"], rows, alarms=failed)


def _traceability(certificate: Certificate) -> list[Block | None]:
    standards = certificate.report.standards()
    rows = certificate.report.certificates()
    for row in rows:  # where no certificate says what a standard is, its description must
        item = standards[row["item"]]
        row["description"] = "" if item.get("certificate") else says.item_description(item)
    return [paragraph(certificate.traceability, leads=bool(rows)), *tables(*table_text(rows))]


def _annex(certificate: Certificate) -> list[Block]:
    report, outcome = certificate.report, certificate.report.outcome
    details = [each for name, rows in outcome.tables.items() for each in _table(name, rows)]
    return [
        *section("Uncertainty budgets", *(each for result in outcome.results for each in _budget(result))),
        *section("Figures", figures(report.pictures)),
        *section("Tables", *details),
        *section("Parameters of the method", fields(certificate.parameters(), small=True)),
        *section("Amendments", bullets(f"{time_text(each.time)}: {each}" for each in report.amendments)),
        *section("Files", *tables(["file", "SHA-256"], report.files)),
    ]


def _budget(result: Result) -> list[Block]:
    if not result.budget:
        return []
    title = f"{result.name}: {result_text(result)}"
    return section(title, *tables(*budget_text(result)), paragraph(monte_carlo_text(result), True), level=2)


def _table(name: str, rows: Sequence[Row]) -> list[Block]:
    more = f"The first {MAX_ROWS} of {len(rows)} rows; the xlsx export has them all."
    note = paragraph(more if len(rows) > MAX_ROWS else "", small=True)
    return section(title_text(name), *tables(*table_text(rows[:MAX_ROWS])), note, level=2)
