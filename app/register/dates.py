"""Reads dates from a table, accepting only those that are unambiguous."""

import contextlib
import re
from datetime import date

from drivers.tables import Column

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FORMS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?:[ t]00:00(?::00)?z?)?",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",  # with dots, the day always leads
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/](?P<year>\d{4})",
    r"(?P<month>\d\d?)[-/](?P<day>\d\d?)[-/](?P<year>\d{4})",
)


def read_date(column: Column, index: int) -> date:
    """Return the date in a column's cell, or raise the column's error if it is invalid or ambiguous."""
    cell, meanings = column.cells[index], set()
    for form in _FORMS:
        if match := re.fullmatch(form, cell.lower()):
            with contextlib.suppress(ValueError):
                month = int(match["month"]) if match["month"].isdigit() else _MONTHS.index(match["month"]) + 1
                meanings.add(date(int(match["year"]), month, int(match["day"])))
    if len(meanings) != 1:
        raise column.error(index, f"{cell[:40]!r} is not an unambiguous date; write it as 2026-01-31")
    return meanings.pop()
