"""Renders a certificate or a run's record as a PTB Digital Calibration Certificate (DCC), schema 3.3.0."""

from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element, indent, tostring

from app.core.bench import Laboratory
from app.report import certificate as says
from app.report.certificate import NOT_STATED, Banner, Certificate
from app.report.data import ReportData
from app.report.dcc_elements import identification, leaf, named, node, statement, words
from app.report.dcc_results import item_element, measurement
from app.report.document import Document, Part, distinct
from app.report.dsi import dsi_unit
from app.report.formats import Rendered
from app.report.formatting import verdict_text

ROOT_ATTRIBUTES = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
    "schemaVersion": "3.3.0",
}
NO_COUNTRY = "ZZ"  # the schema demands a code; ISO 3166 gives this one to no country
VOCABULARIES = {
    "basic": ("General refTypes of the DCC", "https://ptb.de/dcc"),
    "mass": ("RefTypes for weights, DKD-E 7-2", "https://doi.org/10.7795/550.20240119B"),
}


def render(report: ReportData) -> Rendered:
    """Return the XML of a run's full record, marked as not issued, with what a certificate would lack."""
    record = Certificate.of(report)
    document = Document([Part.of(record)], report.laboratory)
    content, cautions = _rendered(document, [*record.banners(), says.NOT_ISSUED], record)
    return Rendered(content, [*record.cautions(), *cautions])


def render_document(document: Document) -> Rendered:
    """Return the XML of a certificate, with the warnings for its signatory."""
    return _rendered(document, document.banners(), None)


def _rendered(document: Document, banners: Sequence[Banner], record: Certificate | None) -> Rendered:
    ids = {key: f"item{at}" for at, key in enumerate(document.items(), 1)}
    marks = [each.word for each in banners if each.kind != "caution"]
    results = node(
        "measurementResults", *(measurement(part, ids, marks, bool(record)) for part in document.parts)
    )
    statements = node("statements", *_statements(document, banners, record))
    administration = _administration(
        document, ids, record.number if record else document.number or "DRAFT", statements
    )
    root = node("digitalCalibrationCertificate", administration, results, **ROOT_ATTRIBUTES)
    indent(root)
    units = {entry.result.unit for part in document.parts for entry in part.findings.entries}
    foreign = sorted(each for each in units if dsi_unit(each) is None)
    cautions = [f"D-SI has no unit {unit!r}, so it is written as |{unit}" for unit in foreign]
    return Rendered(tostring(root, "UTF-8", xml_declaration=True) + b"\n", cautions)


def _administration(document: Document, ids: Mapping[str, str], number: str, statements: Element) -> Element:
    versions = distinct(part.record.analysis.version for part in document.parts)
    software = (node("software", named("Metrobench"), leaf("release", f"v{each}")) for each in versions)
    whole = next(iter(document.stated("customer")), NOT_STATED)
    name, _, address = whole.partition("\n")  # a comma may be part of the name, but a new line is not
    return node(
        "administrativeData",
        node("dccSoftware", *software),
        node("refTypeDefinitions", *_vocabularies(document)),
        _core(document, number),
        node("items", *_items(document, ids)),
        node("calibrationLaboratory", _contact(document.laboratory)),
        node("respPersons", *_people(document)),
        node("customer", named(name), node("location", words("further", address or whole))),
        statements,
    )


def _vocabularies(document: Document) -> Iterator[Element]:
    used = {entry.tag.partition("_")[0] for part in document.parts for entry in part.findings.entries}
    for namespace, (title, link) in VOCABULARIES.items():
        if namespace in {"basic", *used}:
            yield node("refTypeDefinition", named(title), leaf("namespace", namespace), leaf("link", link))


def _core(document: Document, number: str) -> Element:
    runs = [part.record.run for part in document.parts]
    began, *_, ended = document.days or sorted(2 * [run.created[:10] for run in runs])
    replaced = node(
        "reportAmendedSubstituted",
        leaf("typeOfChange", "substituted"),
        leaf("replacedUniqueIdentifier", document.replaces),
    )
    return node(
        "coreData",
        leaf("countryCodeISO3166_1", document.laboratory.country or NO_COUNTRY),
        leaf("usedLangCodeISO639_1", "en"),
        leaf("mandatoryLangCodeISO639_1", "en"),
        leaf("uniqueIdentifier", number),
        node("identifications", *(identification("calibrationLaboratory", "Run", run.id) for run in runs)),
        leaf("beginPerformanceDate", began),
        leaf("endPerformanceDate", ended),
        leaf("performanceLocation", "other" if document.stated("location") else "laboratory"),
        leaf("issueDate", document.day),
        replaced if document.replaces else None,
    )


def _items(document: Document, ids: Mapping[str, str]) -> list[Element | None]:
    described = "; ".join(document.stated("item"))
    if items := document.items():
        classes = {entry.item: entry.item_class for part in document.parts for entry in part.findings.entries}
        elements = (
            item_element("item", key, item, item_class=classes.get(key, ""), id=ids[key])
            for key, item in items.items()
        )
        return [words("description", described), *elements]
    known_as = identification("calibrationLaboratory", "Item", described or NOT_STATED)
    return [node("item", named(described), node("identifications", known_as))]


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


def _people(document: Document) -> Iterator[Element]:
    if document.who:
        role = leaf("role", "authorises the certificate")
        yield node("respPerson", node("person", named(document.who)), role, leaf("mainSigner", "true"))
    for operator in document.stated("operator") or (
        [] if document.who else [""]
    ):  # the schema demands someone
        yield node("respPerson", node("person", named(operator)), leaf("role", "operator"))


def _statements(
    document: Document, banners: Sequence[Banner], record: Certificate | None
) -> Iterator[Element]:
    for banner in banners:
        yield statement(
            banner.word, str(banner), leaf("valid", "false" if banner.kind != "caution" else None)
        )
    parts = document.parts
    said = {
        "Missing under ISO/IEC 17025, 7.8": record.gaps() if record else document.gaps(),
        "Change from the analysis before": record.changes() if record else [],
        f"Reason for replacing certificate {document.replaces}": [document.reason],
        f"Change from certificate {document.replaces}": document.changes,
        "Scope": [says.SCOPE, says.REPRODUCTION],
        "Accreditation": [document.laboratory.accreditation],
        "Place": document.stated("location"),
        "Dates": [] if document.days else ["The dates of performance are those of the analysis."],
        "Traceability": [part.record.traceability for part in parts],
        "Decision rule": distinct(part.findings.decision_rule for part in parts) or [says.NO_CONFORMITY],
        "Remark": record.report.outcome.warnings if record else document.remarks(),
        "Assumed": record.report.outcome.assumed if record else document.assumed(),
    }
    yield from (statement(name, text) for name, texts in said.items() for text in distinct(texts))
    for check in (
        record.report.outcome.checks
        if record
        else (each for part in parts for each in part.findings.conformity)
    ):
        verdict = f"{verdict_text(check)}: {check.detail}".removesuffix(": ")
        if check.kind == "conformity":
            passed = leaf("conformity", "pass" if check.passed else "fail")
            yield statement(f"Conformity: {check.name}", verdict, passed, refType="basic_conformity")
        else:
            yield statement(f"Check: {check.name}", verdict, leaf("valid", str(check.passed).lower()))
