"""The circumstances of a scan, from the words that each maker uses for them."""

import contextlib
import datetime
import re
import time
from collections.abc import Mapping
from itertools import product
from typing import Any

_OWN_WORDS = ("sample", "day", "position", "image", "probe", "force", "speed", "operator", "analyst")
_COMMON = {
    **{word: word for word in _OWN_WORDS},
    "scanrate": "speed",
    "scanratefrequency": "speed",
    "linedirection": "direction",
    "xscanningdirection": "direction",
    "feedbacksetpoint": "force",
}
_BLANK = ("", "<empty>")
# Asylum's notes, also within .gwy files, have a "Setpoint" that is not the imaging one.
_SETPOINT_FORMATS = ("ps", "wsxm", "gsf")
_OWN_LABELS, _NEST = ("", "gsf", "gwy"), ("day", "position", "image")  # formats whose keys a user can write
_SCANNER_KEYS = ("scanner", "serialnumber", "microscopemodel")


def circumstances(metadata: Mapping[str, Any], file_format: str = "") -> dict[str, str]:
    flat = _flat(metadata)
    names = _COMMON | ({"setpoint": "force"} if file_format in _SETPOINT_FORMATS else {})
    found = {name: _label(name, flat[key]) for key, name in reversed(names.items()) if key in flat}
    if file_format not in _OWN_LABELS:  # a maker's "day" is that of the month, and "position" a coordinate
        found = {name: label for name, label in found.items() if name not in _NEST}
    if date := iso_date(flat.get("date", "")):
        found.setdefault("day", date)
    fits = [
        f"{when} {flat[when + 'planefit']}" for when in ("realtime", "offline") if when + "planefit" in flat
    ]
    return found | ({"levelling": ", ".join(fits)} if fits else {})


def provenance(metadata: Mapping[str, Any]) -> tuple[str, str]:
    """The scan's date and its scanner, or "" for either that is not stated."""
    flat = _flat(metadata)
    return iso_date(flat.get("date", "")), next((flat[key][:100] for key in _SCANNER_KEYS if key in flat), "")


def iso_date(text: str) -> str:
    """The date in a text, as 2026-01-31; "" if it has none, or its day and month are ambiguous."""
    forms = (
        (r"(?<!\d)\d{4}-\d\d-\d\d", "%Y-%m-%d"),
        (r"(?<!\d)\d{4}/\d\d?/\d\d?", "%Y/%m/%d"),
        (r"(?<!\d)\d\d?/\d\d?/\d{4}", "%d/%m/%Y", "%m/%d/%Y"),
        (r"(?<!\d)\d\d?\.\d\d?\.\d{4}", "%d.%m.%Y"),
        (r"[A-Z][a-z]{2} \d\d? \d{4}", "%b %d %Y"),  # Nanoscope's
        (r"(?<!\d)\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}", "%d %b %Y", "%d-%b-%Y", "%d %B %Y"),
    )
    for pattern, *readings in forms:
        dates = set()
        for found, form in product(re.findall(pattern, text)[:1], readings):
            with contextlib.suppress(ValueError):
                dates.add(datetime.date(*time.strptime(found, form)[:3]).isoformat())
        if len(dates) == 1:
            return dates.pop()
    return ""


def _flat(metadata: Mapping[str, Any]) -> dict[str, str]:
    return {re.sub(r"[^a-z]", "", key.lower()): value for key, value in _leaves(metadata)}


def _leaves(metadata: Mapping[str, Any], depth: int = 0) -> list[tuple[str, str]]:
    leaves = []
    for key, value in metadata.items():
        if isinstance(value, Mapping) and depth < 6:
            leaves += _leaves(value, depth + 1)
        elif isinstance(value, str | int | float) and str(value).strip() not in _BLANK:
            leaves.append((str(key), str(value).strip()))
    return leaves


def _label(name: str, text: str) -> str:
    """A controller turns 1 Hz into 0.9965 or 1.0016, which must still be one level of a factor."""
    if name in ("speed", "force") and (number := re.match(r"(-?\d+\.\d{3,})(.*?)(@.*)?$", text)):
        return f"{float(number[1]):.2g}{number[2]}"
    return text[:100]
