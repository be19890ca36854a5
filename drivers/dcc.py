"""Reads the items and results of a Digital Calibration Certificate (DCC), of schema 2.3 to 3.3."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from drivers.errors import FileError
from drivers.tables.text import read_bytes

MAX_BYTES = 30_000_000  # a DCC may hold its own PDF
MAX_DEPTH, MAX_ELEMENTS = 60, 500_000


@dataclass(frozen=True)
class Quantity:
    """One value or a list of values, with the D-SI unit in lower case. `label` is its refType and names."""

    label: str
    values: Sequence[float]
    unit: str
    U: Sequence[float]
    k: float
    text: str  # in place of a value


@dataclass(frozen=True)
class Entry:
    """The quantities of one result, or of one row of it."""

    name: str
    label: str
    links: frozenset[str]  # the XML ids that it refers to
    quantities: Sequence[Quantity]
    before_adjustment: bool


@dataclass(frozen=True)
class DccItem:
    """A calibrated item. Each identification is its issuer, its names and its value."""

    xml_id: str
    name: str
    description: str
    identifications: Sequence[tuple[str, str, str]]
    quantities: Sequence[Quantity]


@dataclass(frozen=True)
class Dcc:
    """What a DCC certifies. `reservations` are the names of the statements that it marks as not valid."""

    number: str
    issuer: str
    customer: str
    date: str
    due: str
    items: Sequence[DccItem]
    entries: Sequence[Entry]
    reservations: Sequence[str]


class _Builder(TreeBuilder):
    """Builds a tree of bounded size, with no namespaces, and refuses a DTD before its entities expand."""

    depth = count = 0

    def doctype(self, *_: object) -> None:
        raise ValueError("it has a DOCTYPE, which no DCC has")

    def start(self, tag: str, attributes: dict[str, str]) -> Element:
        self.depth, self.count = self.depth + 1, self.count + 1
        if self.depth > MAX_DEPTH or self.count > MAX_ELEMENTS:
            raise ValueError(f"it has over {MAX_DEPTH} levels or {MAX_ELEMENTS} elements")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_dcc(path: Path) -> Dcc:
    """Read a DCC, or raise `FileError`. A signature is not verified."""
    content, parser = read_bytes(path, MAX_BYTES), XMLParser(target=_Builder())
    try:
        for start in range(0, len(content), 4096):
            parser.feed(content[start : start + 4096])
        return _dcc(parser.close())
    except (ParseError, ValueError, LookupError) as error:
        raise FileError(f"{path}: cannot be read as a DCC: {error}") from None


def _dcc(root: Element) -> Dcc:
    head = root.find("administrativeData")
    if root.tag != "digitalCalibrationCertificate" or head is None:
        raise ValueError("it has no digitalCalibrationCertificate with administrativeData")
    statements = head.findall("statements/statement")
    dues = (_text(each, "date") for each in statements if "basic_recalibration" in each.get("refType", ""))
    return Dcc(
        _text(head, "coreData/uniqueIdentifier"),
        _words(head.find("calibrationLaboratory/contact/name")),
        _words(head.find("customer/name")),
        _text(head, "coreData/endPerformanceDate")[:10],
        next(dues, "")[:10],
        [_item(each) for each in head.iterfind("items//item") if each.find("subItems") is None],
        [entry for each in root.iterfind("measurementResults/measurementResult") for entry in _entries(each)],
        [_words(each.find("name")) for each in statements if _text(each, "valid") in ("false", "0")],
    )


def _item(item: Element) -> DccItem:
    return DccItem(
        item.get("id", ""),
        _words(item.find("name")),
        _words(item.find("description")),
        [
            (
                _text(each, "issuer"),
                _label(each) + _words(each.find("description")).lower(),
                _text(each, "value"),
            )
            for each in item.iterfind("identifications/identification")
        ],
        [_quantity(each) for each in item.iterfind("itemQuantities/itemQuantity")],
    )


def _entries(measurement: Element) -> Iterator[Entry]:
    for result in measurement.iterfind("results/result"):
        for chain in _groups([measurement, result, *result.findall("data")[:1]]):
            quantities = chain[-1].findall("quantity")
            links = (link for each in (*chain, *quantities) for link in each.get("refId", "").split())
            tags = " ".join(each.get("refType", "") for each in chain)
            yield Entry(
                _words(result.find("name")),
                " ".join(map(_label, chain[1:])),
                frozenset(links),
                [_quantity(each) for each in quantities],
                _before_adjustment([*chain, *quantities]) or "beforeAdjustment" in tags,
            )


def _before_adjustment(elements: Sequence[Element]) -> bool:
    conditions = (x for each in elements for x in each.iterfind("influenceConditions/influenceCondition"))
    states = {_text(each, tag) for each in conditions for tag in ("state", "status")}
    return "beforeAdjustment" in states and "afterAdjustment" not in states


def _groups(chain: list[Element]) -> Iterator[list[Element]]:
    """Yield the way to each element that holds quantities: a result's data, and the lists within it."""
    if chain[-1].find("quantity") is not None:
        yield chain
    for each in chain[-1].iterfind("list"):
        yield from _groups([*chain, each])


def _quantity(quantity: Element) -> Quantity:
    holder = quantity if (hybrid := quantity.find("hybrid")) is None else hybrid
    real = next((each for each in holder if each.tag in ("real", "realListXMLList")), Element(""))
    found = {each.tag.removesuffix("XMLList"): (each.text or "").split() for each in real.iter()}

    def numbers(*tags: str) -> list[float]:
        values = [float(text) for tag in tags for text in found.get(tag, ())]
        if not all(map(math.isfinite, values)):
            raise ValueError(f"a quantity's {tags[0]} is not finite")
        return values

    if len(units := set(found.get("unit", ()))) > 1:
        raise ValueError("a list of values has several units")
    expanded = numbers("uncertainty", "valueExpandedMU")
    return Quantity(
        _label(quantity),
        numbers("value"),
        "".join(units).lower(),
        expanded or numbers("valueStandardMU"),
        min(numbers("coverageFactor"), default=1.0),
        _words(quantity.find("noQuantity")),
    )


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _words(element: Element | None) -> str:
    """Return an element's text in English, or else in its first language."""
    contents = [] if element is None else element.findall("content")
    contents.sort(key=lambda each: each.get("lang") != "en")
    return " ".join((contents[0].text or "").split()) if contents else ""


def _label(element: Element) -> str:
    names = (each.text or "" for each in element.iterfind("name/content"))
    return re.sub(r"\s+", " ", " ".join([element.get("refType", ""), *names])).strip().lower()
