"""The pieces of a printed page, as the plain data that templates/certificate.typ lays out."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from analysis.outcome import Figure
from app.report.formatting import printable

Block = dict[str, Any]

# Widths are in ems of a table's type.
PAGE_WIDTH = 53.5
SMALLEST_TYPE = 0.72  # of the usual size; a table that needs less is printed in parts
CELL_PADDING = 1.2
PROSE_WIDTH = 10.0  # the least that a column of sentences needs
LONGEST_WORD = 24  # in characters; the template may break a longer one anywhere
_EMS = dict.fromkeys("MWmw%@∞", 1.03) | dict.fromkeys(" .,:;/()iljft", 0.33)
_NUMBER = re.compile(r"[-+±]?(\d[\d.]*(e[-+]?\d+| × 10\S+)?|∞)( \S{1,10})?")


def section(title: str, *blocks: Block | None, level: int = 1) -> list[Block]:
    """Return a heading followed by its blocks, or nothing if there are no blocks."""
    body = [each for each in blocks if each]
    return [{"is": "heading", "text": printable(title), "level": level}, *body] if body else []


def paragraph(text: str, small: bool = False, leads: bool = False) -> Block | None:
    """Return a paragraph, or None for no text. With `leads`, it stays on the same page as the next block."""
    return {"is": "paragraph", "text": printable(text), "small": small, "leads": leads} if text else None


def bullets(lines: Iterable[str], small: bool = False) -> Block | None:
    """Return a bulleted list, or None if there are no lines."""
    items = [printable(line) for line in lines]
    return {"is": "bullets", "items": items, "small": small} if items else None


def fields(pairs: Iterable[tuple[str, str]], small: bool = False) -> Block | None:
    """Return a list of names and values, without the empty values, or None if all are empty."""
    rows = [[printable(name), printable(text)] for name, text in pairs if text]
    return {"is": "fields", "rows": rows, "small": small} if rows else None


def figures(drawn: Sequence[tuple[Figure, str]]) -> Block | None:
    """Return a grid of figures from each one's SVG, or None if there are none."""
    items = [{"title": printable(each.title), "svg": svg} for each, svg in drawn]
    return {"is": "figures", "items": items} if items else None


def tables(
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    bold: Sequence[str] = (),
    alarms: Sequence[int] = (),
) -> list[Block]:
    """Return the blocks of one table, without its empty columns.

    A wide table is set in smaller type, and a wider one is split into parts. `bold` names columns, and
    `alarms` gives the indices of rows to print in red.
    """
    columns = [
        _column(name, [row[index] for row in rows], name in bold) for index, name in enumerate(headings)
    ]
    columns = [each for each in columns if any(each["cells"])]
    return [_table(part, alarms) for part in _parts(columns)] if columns else []


def _parts(columns: list[Block]) -> list[list[Block]]:
    """Split columns into groups that fit the page, each starting with a column that identifies the rows."""
    if _least(columns) <= PAGE_WIDTH / SMALLEST_TYPE:
        return [columns]
    first = columns[0]["cells"]
    if len(set(first)) < len(first):
        columns = [_column("row", [str(index + 1) for index in range(len(first))], False), *columns]
    parts = [columns[:1]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and _least([*parts[-1], column]) > PAGE_WIDTH / SMALLEST_TYPE:
            parts.append(columns[:1])
        parts[-1].append(column)
    return parts


def _least(columns: Sequence[Block]) -> float:
    return sum(each["least"] for each in columns)


def _table(columns: Sequence[Block], alarms: Sequence[int]) -> Block:
    room = max(PAGE_WIDTH, _least(columns))
    layout = {"scale": PAGE_WIDTH / room, "widths": _shared(columns, room)}
    return {"is": "table", "columns": columns, "alarms": list(alarms), **layout}


def _column(name: str, cells: Sequence[str], bold: bool) -> Block:
    """Return a column, with the least width at which no number or word overflows and the most it can use."""
    name, cells = printable(name), [printable(cell) for cell in cells]
    numeric = all(_NUMBER.fullmatch(cell) for cell in cells if cell)
    widest = max(map(_width, cells), default=0.0)
    words = [word for word in " ".join([name, *cells]).split() if len(word) <= LONGEST_WORD]
    least = max(
        [widest if numeric else min(widest, PROSE_WIDTH), min(_width(name), 5.0), *map(_width, words)]
    )
    widths = {"least": least + CELL_PADDING, "most": max(least, widest, _width(name)) + CELL_PADDING}
    return {"heading": name, "cells": cells, "numeric": numeric, "bold": bold, **widths}


def _shared(columns: Sequence[Block], room: float) -> list[float] | None:
    """Share `room` between the columns and return their widths, or None if all fit at full width.

    Typst by itself would squeeze a column until its numbers overprint the next.
    """
    if sum(each["most"] for each in columns) <= room:
        return None
    spare = room - _least(columns)
    wants = [min(each["most"], room) - each["least"] for each in columns]
    return [
        each["least"] + spare * want / (sum(wants) or 1) for each, want in zip(columns, wants, strict=True)
    ]


def _width(text: str) -> float:
    """Return a generous estimate of the text's width in the bold face, in ems."""
    return sum(_EMS.get(each, 1.0 if each > "\u2e7f" else 0.75 if each.isupper() else 0.54) for each in text)
