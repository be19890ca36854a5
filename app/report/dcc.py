"""Renders a report as a PTB Digital Calibration Certificate (DCC), schema 3.3.0."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring

from analysis.outcome import Result, Row
from analysis.uncertainty.rounding import rounded
from app.core.bench import Laboratory
from app.report import certificate as says
from app.report.certificate import NOT_STATED, Certificate
from app.report.data import ReportData
from app.report.dcc_elements import (
    expanded,
    identification,
    leaf,
    listing,
    named,
    node,
    real,
    statement,
    words,
)
from app.report.dsi import dsi_unit
from app.report.formats import Rendered
from app.report.formatting import figure_text, heading, rounding_text, table_text, verdict_text

ROOT_ATTRIBUTES = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
    "schemaVersion": "3.3.0",
}
NO_COUNTRY = "ZZ"  # the schema demands a code; ISO 3166 gives this one to no country
_SPAN = re.compile(r"(-?\d+(?:\.\d+)?)(?: to (-?\d+(?:\.\d+)?))? (\S+)")


def render(report: ReportData) -> Rendered:
    """Return the DCC's XML, with the warnings for its signatory."""
    certificate = Certificate.of(report)
    results = node("measurementResults", _measurement(certificate))
    root = node("digitalCalibrationCertificate", _administration(certificate), results, **ROOT_ATTRIBUTES)
    indent(root)
    foreign = sorted({each.unit for each in report.outcome.results if dsi_unit(each.unit) is None})
    cautions = [f"D-SI has no unit {unit!r}, so it is written as |{unit}" for unit in foreign]
    return Rendered(tostring(root, "UTF-8", xml_declaration=True) + b"\n", certificate.cautions() + cautions)


def _administration(certificate: Certificate) -> Element:
    report, laboratory = certificate.report, certificate.report.laboratory
    software = node("software", named("Metrobench"), leaf("release", f"v{certificate.analysis.version}"))
    whole = report.stated("customer") or NOT_STATED  # a comma may be part of the name, but a new line is not
    name, _, address = whole.partition("\n")
    customer = node("customer", named(name), node("location", words("further", address or whole)))
    return node(
        "administrativeData",
        node("dccSoftware", software),
        _core(certificate),
        node("items", *_items(report)),
        node("calibrationLaboratory", _contact(laboratory)),
        node("respPersons", *_people(laboratory.signatory, report.stated("operator"))),
        customer,
        node("statements", *_statements(certificate)),
    )


def _core(certificate: Certificate) -> Element:
    run, report = certificate.run, certificate.report
    began, ended = sorted((each or run.created)[:10] for each in (run.started, run.ended))
    replaced = node(
        "reportAmendedSubstituted",
        leaf("typeOfChange", "substituted"),
        leaf("replacedUniqueIdentifier", certificate.replaces),
    )
    return node(
        "coreData",
        leaf("countryCodeISO3166_1", report.laboratory.country or NO_COUNTRY),
        leaf("usedLangCodeISO639_1", "en"),
        leaf("mandatoryLangCodeISO639_1", "en"),
        leaf("uniqueIdentifier", certificate.number),
        node("identifications", identification("calibrationLaboratory", "Run", run.id)),
        leaf("beginPerformanceDate", began),
        leaf("endPerformanceDate", ended),
        leaf(
            "performanceLocation",
            "other" if report.stated("location") or certificate.from_files else "laboratory",
        ),
        leaf("issueDate", certificate.issued.date()),
        replaced if certificate.replaces else None,
    )


def _items(report: ReportData) -> list[Element | None]:
    described = report.stated("item")
    if subjects := report.subjects():
        return [words("description", described), *(_item("item", *each) for each in subjects.items())]
    known_as = identification("calibrationLaboratory", "Item", described or NOT_STATED)
    return [node("item", named(described), node("identifications", known_as))]


def _item(
    tag: str, item_id: str, item: Mapping[str, Any], *more: Element | None, **attributes: str
) -> Element:
    names = node(
        "identifications",
        identification("calibrationLaboratory", "Item", item_id),
        identification("manufacturer", "Serial number", item.get("serial")),
        *more,
    )
    return node(tag, named(item_id), words("description", says.item_description(item)), names, **attributes)


def _contact(laboratory: Laboratory) -> Element:
    address = [
        leaf("street", laboratory.street),
        leaf("postCode", laboratory.postcode),
        leaf("city", laboratory.city),
        leaf("countryCode", laboratory.country),
    ]
    unknown = words("further", NOT_STATED) if all(each is None for each in address) else None
    name = named(laboratory.name)
    return node("contact", name, leaf("eMail", laboratory.email), node("location", *address, unknown))


def _people(signatory: str, operator: str) -> Iterator[Element]:
    person = node("person", named(signatory))
    yield node("respPerson", person, leaf("role", "authorises the certificate"), leaf("mainSigner", "true"))
    if operator:
        yield node("respPerson", node("person", named(operator)), leaf("role", "operator"))


def _statements(certificate: Certificate) -> Iterator[Element]:
    report, outcome = certificate.report, certificate.report.outcome
    for banner in certificate.banners():
        yield statement(
            banner.word, str(banner), leaf("valid", "false" if banner.kind != "caution" else None)
        )
    said = {
        "Missing under ISO/IEC 17025, 7.8": certificate.gaps(),
        f"Change from certificate {certificate.replaces}": certificate.changes(),
        "Scope": [says.SCOPE, says.REPRODUCTION],
        "Accreditation": [report.laboratory.accreditation],
        "Place": [report.stated("location")],
        "Dates": ["The dates of performance are those of the analysis." if certificate.from_files else ""],
        "Traceability": [certificate.traceability],
        "Decision rule": [outcome.decision_rule or says.NO_CONFORMITY],
        "Remark": outcome.warnings,
        "Assumed": outcome.assumed,
    }
    yield from (statement(name, text) for name, texts in said.items() for text in texts if text)
    for check in outcome.checks:
        verdict = f"{verdict_text(check)}: {check.detail}".removesuffix(": ")
        if check.kind == "conformity":
            passed = leaf("conformity", "pass" if check.passed else "fail")
            yield statement(f"Conformity: {check.name}", verdict, passed)
        else:
            yield statement(f"Check: {check.name}", verdict, leaf("valid", str(check.passed).lower()))


def _measurement(certificate: Certificate) -> Element:
    report, outcome = certificate.report, certificate.report.outcome
    results = [*map(_result, outcome.results), *(_table(*each) for each in outcome.tables.items() if each[1])]
    nothing = node("result", named("No result"), node("data", words("text", "There is no result.")))
    title = ": ".join([*(each.word for each in says.banners(report)), outcome.title])
    return node(
        "measurementResult",
        named(title),
        node("usedMethods", *_methods(certificate)),
        listing("measuringEquipments", *_standards(report), *map(_instrument, report.instruments())),
        listing(
            "influenceConditions", *(_condition(*each) for each in outcome.conditions.items() if each[1])
        ),
        node("results", *(results or [nothing])),
    )


def _methods(certificate: Certificate) -> Iterator[Element]:
    parameters = "\n".join(f"{name} = {text}" for name, text in certificate.parameters())
    yield node("usedMethod", named(certificate.method), words("description", parameters))
    if results := certificate.report.outcome.results:
        how = words("description", f"{says.UNCERTAINTY} {rounding_text(results)}")
        name = named("Expanded uncertainty")
        yield node("usedMethod", name, how, leaf("norm", "JCGM 100:2008"), refType="basic_uncertainty")


def _standards(report: ReportData) -> Iterator[Element]:
    names = {"number": "Certificate", "issuer": "Issued by", "date": "Calibrated", "due": "Due"}
    for item_id, item in report.standards().items():
        known = item.get("certificate") or {}
        facts = [identification("other", name, known.get(key)) for key, name in names.items()]
        yield _item("measuringEquipment", item_id, item, *facts, refType="basic_normalUsed")


def _instrument(instrument: Mapping[str, str]) -> Element:
    serial = identification("manufacturer", "Serial number", instrument["serial"])
    name = named(heading(instrument["role"]))
    return node(
        "measuringEquipment", name, leaf("model", instrument["model"]), listing("identifications", serial)
    )


def _condition(name: str, text: str) -> Element:
    """Return an influence condition. A value or range such as "20.1 to 20.3 °C" is also given as numbers."""
    quantities = []
    if (span := _SPAN.fullmatch(text)) and dsi_unit(span[3]):
        ends = {f"{name}, lowest": span[1], f"{name}, highest": span[2]} if span[2] else {name: span[1]}
        quantities = [node("quantity", named(end), real(value, span[3])) for end, value in ends.items()]
    return node("influenceCondition", named(name), node("data", words("text", text), *quantities))


def _result(result: Result) -> Element:
    value, uncertainty = rounded(result)
    # D-SI allows no coverage factor below 1, which a coverage under 68 % has.
    stated = expanded(uncertainty, result.k, result.coverage) if result.k >= 1 else _standard(result)
    quantity = node(
        "quantity",
        named(result.quantity or result.name),
        real(value, result.unit, stated),
        refType="basic_measuredValue",
    )
    return node("result", named(result.name), node("data", quantity))


def _standard(result: Result) -> Element:
    figures = node("si:standardMU", leaf("si:valueStandardMU", figure_text(result.u, 2)))
    return node("si:measurementUncertaintyUnivariate", figures)


def _table(name: str, rows: Sequence[Row]) -> Element:
    """Return a table as a tab-separated text result, since its columns need not state their units."""
    headings, cells = table_text(rows)
    lines = "\n".join("\t".join(" ".join(cell.split()) for cell in row) for row in (headings, *cells))
    return node("result", named(f"Table: {heading(name)}"), node("data", words("text", lines or name)))
