"""A file's rows of text cells, before any of them is taken for a header."""

import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from drivers.errors import FileError
from drivers.tables import delimited, workbook
from drivers.tables.numbers import Stored
from drivers.tables.text import decode, read_bytes

MAX_CELLS = 5_000_000
_BLANKS = " \t\n\0\xa0\u202f\u3000\u200b\ufeff"


class Row(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]  # trimmed; rows may differ in length


class Grid(NamedTuple):
    sheets: dict[str, list[Row]]
    separator: str  # empty for a workbook


def read_rows(path: Path, sheet: str | None = None, separator: str | None = None) -> list[Row]:
    """The rows that are not blank: of a text file, or of a workbook's named or first sheet."""
    sheets = read_grid(path, sheet=sheet, separator=separator).sheets
    return next(iter(sheets.values()), [])


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of every visible sheet, by its name. A text file is one sheet, named ""."""
    return read_grid(path).sheets


def read_grid(
    path: Path, expected: Sequence[str] = (), sheet: str | None = None, separator: str | None = None
) -> Grid:
    data = read_bytes(path)
    if workbook.is_workbook(data):
        return Grid(_read_workbook(path, data, sheet), "")
    text = decode(data, path)
    lines = text.count("\n")
    if lines > workbook.MAX_ROWS:
        raise FileError(f"{path}: is over the limit of {workbook.MAX_ROWS} rows")
    separator = separator or delimited.find_separator(text, expected)
    if separator.strip(" \n") and lines + text.count(separator) > MAX_CELLS:
        raise FileError(f"{path}: is over the limit of {MAX_CELLS} cells")
    try:
        return Grid({"": _rows(delimited.split(text, separator), MAX_CELLS)}, separator)
    except ValueError as error:
        raise FileError(f"{path}, {error}") from None


def _read_workbook(path: Path, data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    names, sheets, room = [], {}, MAX_CELLS
    try:
        for name, lines in workbook.sheets(data):
            names.append(name)
            if wanted is None or name.strip().casefold() == wanted.strip().casefold():
                sheets[name] = _rows(lines, room)
                room -= sum(len(row.cells) for row in sheets[name])
    except Exception as error:  # the libraries have no one class for a damaged file
        raise FileError(f"{path}: cannot be read as a workbook: {error}") from None
    if wanted is not None and not sheets:
        raise FileError(f"{path}: has no sheet {wanted!r}; its sheets are {', '.join(map(repr, names))}")
    return sheets


def _rows(lines: Iterable[tuple[int, list[str]]], room: int) -> list[Row]:
    rows = []
    for number, cells in lines:
        room -= len(cells)
        if room < 0:
            raise ValueError(f"row {number}: the file is over the limit of {MAX_CELLS} cells")
        trimmed = [cell if isinstance(cell, Stored) else _trim(cell) for cell in cells]
        if any(trimmed):
            rows.append(Row(number, trimmed))
    return rows


def _trim(cell: str) -> str:
    text = cell.strip(_BLANKS)
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")
