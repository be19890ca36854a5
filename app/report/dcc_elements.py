"""The small elements that a Digital Calibration Certificate is built from."""

from xml.etree.ElementTree import Element

from app.report.certificate import NOT_STATED
from app.report.dsi import dsi_unit
from app.report.formatting import printable


def node(tag: str, *children: Element | None, **attributes: str) -> Element:
    """A tag with no prefix is the DCC's own."""
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    element.extend(each for each in children if each is not None)
    return element


def listing(tag: str, *children: Element | None) -> Element | None:
    """The schema allows no empty list."""
    element = node(tag, *children)
    return element if len(element) else None


def leaf(tag: str, value: object, **attributes: str) -> Element | None:
    """Nor an empty string."""
    element = node(tag, **attributes)
    element.text = "" if value is None else printable(str(value)).strip()
    return element if element.text else None


def words(tag: str, text: str) -> Element | None:
    return listing(tag, leaf("content", text, lang="en"))


def named(text: str) -> Element | None:
    return words("name", text.strip() or NOT_STATED)


def identification(issuer: str, name: str, value: object) -> Element | None:
    given = leaf("value", value)
    return None if given is None else node("identification", leaf("issuer", issuer), given, named(name))


def statement(name: str, text: str, *more: Element | None, **attributes: str) -> Element:
    return node("statement", named(name), words("declaration", text), *more, **attributes)


def real(value: object, unit: str, uncertainty: Element | None = None) -> Element:
    """A unit that D-SI lacks is given as it is, behind the bar that marks it so."""
    return node(
        "si:real", leaf("si:value", value), leaf("si:unit", dsi_unit(unit) or f"|{unit}"), uncertainty
    )


def expanded(uncertainty: str, k: float, coverage: float) -> Element:
    figures = node(
        "si:expandedMU",
        leaf("si:valueExpandedMU", uncertainty),
        leaf("si:coverageFactor", f"{k:.2f}"),
        leaf("si:coverageProbability", f"{coverage:.10g}"),
    )
    return node("si:measurementUncertaintyUnivariate", figures)
