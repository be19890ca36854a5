"""The small elements that a Digital Calibration Certificate is built from."""

from xml.etree.ElementTree import Element

from app.report.certificate import NOT_STATED
from app.report.dsi import dsi_unit
from app.report.formatting import printable


def node(tag: str, *children: Element | None, **attributes: str) -> Element:
    """Return an element with the children that are not None. A tag with no prefix gets `dcc:`."""
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    element.extend(each for each in children if each is not None)
    return element


def listing(tag: str, *children: Element | None) -> Element | None:
    """Return an element with its children, or None if it has none: the schema allows no empty list."""
    element = node(tag, *children)
    return element if len(element) else None


def leaf(tag: str, value: object, **attributes: str) -> Element | None:
    """Return an element with `value` as its text, or None if that is empty, which the schema forbids."""
    element = node(tag, **attributes)
    element.text = "" if value is None else printable(str(value)).strip()
    return element if element.text else None


def words(tag: str, text: str) -> Element | None:
    """Return an element that holds English text, or None if the text is empty."""
    return listing(tag, leaf("content", text, lang="en"))


def named(text: str) -> Element | None:
    """Return a `name` element, which says "not stated" if the text is empty."""
    return words("name", text.strip() or NOT_STATED)


def identification(issuer: str, name: str, value: object) -> Element | None:
    """Return an `identification` element, such as a serial number, or None if it has no value."""
    given = leaf("value", value)
    return None if given is None else node("identification", leaf("issuer", issuer), given, named(name))


def statement(name: str, text: str, *more: Element | None, **attributes: str) -> Element:
    """Return a `statement` element with a name and a declaration."""
    return node("statement", named(name), words("declaration", text), *more, **attributes)


def real(value: object, unit: str, uncertainty: Element | None = None) -> Element:
    """Return a D-SI real quantity. A unit that D-SI lacks is written unchanged after a "|"."""
    return node(
        "si:real", leaf("si:value", value), leaf("si:unit", dsi_unit(unit) or f"|{unit}"), uncertainty
    )


def expanded(uncertainty: str, k: float, coverage: float) -> Element:
    """Return a D-SI expanded uncertainty, with its coverage factor and coverage probability."""
    figures = node(
        "si:expandedMU",
        leaf("si:valueExpandedMU", uncertainty),
        leaf("si:coverageFactor", f"{k:.2f}"),
        leaf("si:coverageProbability", f"{coverage:.10g}"),
    )
    return node("si:measurementUncertaintyUnivariate", figures)
