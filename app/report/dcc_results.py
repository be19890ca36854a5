"""The part of a DCC that holds one run: methods, equipment, conditions, results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from analysis.outcome import Result, Row
from analysis.uncertainty.rounding import round_pair, rounded
from app.report import certificate as says
from app.report.data import ReportData
from app.report.dcc_elements import expanded, identification, leaf, listing, named, node, real, words
from app.report.document import SPAN, Part
from app.report.dsi import dsi_unit
from app.report.findings import Entry
from app.report.formatting import figure_text, heading, off_centre_text, rounding_text, table_text

CONDITION_TAGS = {"Temperature": "basic_temperature", "Relative humidity": "basic_humidityRelative"}
STATUS = {"as found": "beforeAdjustment", "as left": "afterAdjustment"}


def measurement(part: Part, ids: Mapping[str, str], marks: Sequence[str], in_full: bool) -> Element:
    """Return a run's `measurementResult`. `ids` are the items' XML ids; `in_full` is for its record."""
    report, outcome = part.record.report, part.record.report.outcome
    results = [_result(each, ids) for each in part.findings.entries]
    results += [_table(*each) for each in outcome.tables.items() if each[1] and in_full]
    nothing = node("result", named("No result"), node("data", words("text", "There is no result.")))
    conditions = report.conditions() if in_full else part.findings.conditions
    return node(
        "measurementResult",
        named(": ".join([*marks, outcome.title if in_full else part.title or "Calibration"])),
        node("usedMethods", *_methods(part, in_full)),
        listing("measuringEquipments", *_standards(report), *map(_instrument, report.instruments())),
        listing("influenceConditions", *(_condition(*each) for each in conditions.items() if each[1])),
        node("results", *(results or [nothing])),
    )


def item_element(
    tag: str,
    item_id: str,
    item: Mapping[str, Any],
    *more: Element | None,
    item_class: str = "",
    **attributes: str,
) -> Element:
    """Return the element of an item or a standard, with `more` identifications."""
    names = node(
        "identifications",
        identification("calibrationLaboratory", "Item", item_id),
        identification("manufacturer", "Serial number", item.get("serial")),
        identification("manufacturer", "Marking", item.get("marking")),
        *more,
    )
    rule = leaf("reference", "The class that the decision rule judges by")
    its_class = node("equipmentClass", rule, leaf("classID", item_class)) if item_class else None
    return node(
        tag, named(item_id), its_class, words("description", says.item_description(item)), names, **attributes
    )


def _methods(part: Part, in_full: bool) -> Iterator[Element]:
    parameters = "\n".join(f"{name} = {text}" for name, text in part.record.parameters() if in_full)
    yield node(
        "usedMethod", named(part.findings.method or part.record.method), words("description", parameters)
    )
    if results := [entry.result for entry in part.findings.entries]:
        how = words(
            "description", f"{says.UNCERTAINTY} {rounding_text(results)} {off_centre_text(results)}".strip()
        )
        name = named("Expanded uncertainty")
        yield node("usedMethod", name, how, leaf("norm", "JCGM 100:2008"), refType="basic_uncertainty")


def _standards(report: ReportData) -> Iterator[Element]:
    names = {"number": "Certificate", "issuer": "Issued by", "date": "Calibrated", "due": "Due"}
    for item_id, item in report.standards().items():
        known = item.get("certificate") or {}
        facts = [identification("other", name, known.get(key)) for key, name in names.items()]
        yield item_element("measuringEquipment", item_id, item, *facts, refType="basic_normalUsed")


def _instrument(instrument: Mapping[str, str]) -> Element:
    serial = identification("manufacturer", "Serial number", instrument["serial"])
    name = named(heading(instrument["role"]))
    return node(
        "measuringEquipment", name, leaf("model", instrument["model"]), listing("identifications", serial)
    )


def _condition(name: str, text: str) -> Element:
    """Return an influence condition. A value or range such as "20.1 to 20.3 °C" is also given as numbers."""
    quantities, tag = [], CONDITION_TAGS.get(name, "")
    if (span := SPAN.fullmatch(text)) and dsi_unit(span[3]):
        ends = (
            [(", lowest", "Min", span[1]), (", highest", "Max", span[2])] if span[2] else [("", "", span[1])]
        )
        quantities = [
            _quantity(name + end, real(value, span[3]), tag and tag + suffix) for end, suffix, value in ends
        ]
    return node(
        "influenceCondition",
        named(name),
        node("data", words("text", text), *quantities),
        **_given(refType=tag),
    )


def _result(entry: Entry, ids: Mapping[str, str]) -> Element:
    result = entry.result
    measured = real(rounded(result)[0], result.unit, _uncertainty(result))
    quantities = [_quantity(result.quantity or result.name, measured, "basic_measuredValue", _state(entry))]
    if entry.nominal is not None:
        error = real(
            round_pair(result.value - entry.nominal, result.U, result.rounding)[0],
            result.unit,
            _uncertainty(result),
        )
        quantities = [
            _quantity("nominal value", real(f"{entry.nominal:.12g}", result.unit), "basic_nominalValue"),
            *quantities,
            _quantity("error", error, "basic_measurementError", _state(entry), _conformity(entry)),
        ]
    attributes = _given(refType=entry.tag, refId=ids.get(entry.item, ""))
    return node("result", named(result.name), node("data", *quantities), **attributes)


def _state(entry: Entry) -> Element | None:
    """Return the condition that says whether a value is from before or after an adjustment."""
    if not entry.state:
        return None
    status, data = leaf("status", STATUS[entry.state]), node("data", words("text", entry.state))
    return node("influenceConditions", node("influenceCondition", named("State"), status, data))


def _conformity(entry: Entry) -> Element | None:
    """Return the verdict on an error, with the class's limits and those limits less U."""
    if entry.conforms is None or entry.limit is None:
        return None
    limits = {"tolerance": entry.limit, "acceptance": max(0.0, entry.limit - float(rounded(entry.result)[1]))}
    quantities = (
        _quantity(
            f"{side.lower()} {kind} limit",
            real(f"{sign * size + 0.0:.10g}", entry.result.unit),
            f"basic_{kind}Limit{side}",
        )
        for kind, size in limits.items()
        for side, sign in (("Lower", -1), ("Upper", 1))
    )
    verdict = leaf("conformity", "pass" if entry.conforms else "fail")
    said = node(
        "metaData",
        named(f"Class {entry.item_class}"),
        verdict,
        node("data", *quantities),
        refType="basic_conformity",
    )
    return node("measurementMetaData", said)


def _quantity(name: str, value: Element, tag: str, *about: Element | None) -> Element:
    return node("quantity", named(name), value, *about, **_given(refType=tag))


def _given(**attributes: str) -> dict[str, str]:
    return {name: text for name, text in attributes.items() if text}


def _uncertainty(result: Result) -> Element:
    if result.k >= 1:
        return expanded(rounded(result)[1], result.k, result.coverage)
    # D-SI allows no coverage factor below 1, which a coverage under 68 % has.
    figures = node("si:standardMU", leaf("si:valueStandardMU", figure_text(result.u, 2)))
    return node("si:measurementUncertaintyUnivariate", figures)


def _table(name: str, rows: Sequence[Row]) -> Element:
    """Return a table as a tab-separated text result, since its columns need not state their units."""
    headings, cells = table_text(rows)
    lines = "\n".join("\t".join(" ".join(cell.split()) for cell in row) for row in (headings, *cells))
    return node("result", named(f"Table: {heading(name)}"), node("data", words("text", lines or name)))
