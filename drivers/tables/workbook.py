"""Cells of xlsx, ods and xls workbooks, as text that remembers what the spreadsheet stored."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

from drivers.tables.numbers import Stored

MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
DATE = "the spreadsheet holds it as a date; format the column as text and type it again"
LONG = "a spreadsheet keeps only 15 digits of a number; format the column as text and type it again"
UNCALCULATED = "its formula has no saved value; open the file in a spreadsheet program and save it"

Lines = Iterator[tuple[int, list[str]]]
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def sheets(data: bytes) -> Iterator[tuple[str, Lines]]:
    """Each visible sheet's name and numbered rows. A damaged file can raise anything."""
    if data.startswith(_OLE):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    return _ods(archive.read("content.xml")) if "content.xml" in archive.namelist() else _xlsx(data, archive)


def _cell(value: Any, number_format: str = "") -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return Stored(str(value).upper())
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Stored(str(value).removesuffix(" 00:00:00"), doubt=DATE)
    text = f"{value:.15g}"
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        typed = f"{Decimal(text).scaleb(2):f}"  # not the hundredth of it that is stored
        return f"{typed}0%" if re.search(r"\.\d{3}$", typed) else f"{typed}%"  # 1.2340 is not ambiguous
    if padded := re.fullmatch(r"(0+)(?:\.(0+))?", number_format):  # 007 and 0.50
        shown = f"{value:0{len(padded[0])}.{len(padded[2] or '')}f}"
        text = shown if float(shown) == value else text
    return Stored(text, float(value), LONG if abs(value) >= 1e15 else "")


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> Iterator[tuple[str, Lines]]:
    # Not calamine, which hides number formats and turns #DIV/0! into an empty cell.
    import openpyxl

    def holds(part: str, pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if part in name)

    def load(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some writers state them wrongly
        return sheet.iter_rows()

    def text(cell: Any, typed: Any) -> str:
        unsaved = (cell.value is None and cell.data_type != "str") or (stale and cell.value == 0)
        if unsaved and typed is not None and typed.data_type == "f":
            return Stored(typed.value if isinstance(typed.value, str) else "=", doubt=UNCALCULATED)
        return "" if cell.value is None else _cell(cell.value, cell.number_format or "")

    def lines(sheet: Any) -> Lines:
        as_typed = rows(formulas[sheet.title]) if formulas else itertools.repeat(())
        for number, (row, typed) in enumerate(zip(rows(sheet), as_typed, strict=False), 1):
            if number > MAX_ROWS:
                raise ValueError(f"it has over {MAX_ROWS} rows")
            yield number, [text(*pair) for pair in itertools.zip_longest(row, typed)]

    # A script that writes a formula saves no value for it, or else 0 and a request to calculate on opening.
    stale = holds("workbook.xml", rb'fullCalcOnLoad="(1|true)"')
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not needed
        formulas = load(values=False) if holds("worksheets/", rb"<(\w+:)?f[ >]") else None
        for sheet in load(values=True).worksheets:
            if sheet.sheet_state == "visible":
                yield sheet.title, lines(sheet)


def _xls(data: bytes) -> Iterator[tuple[str, Lines]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible:
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            yield sheet.name, enumerate(([_cell(value) for value in row] for row in rows), 1)


def _ods(content: bytes) -> Iterator[tuple[str, Lines]]:
    if b"<!DOCTYPE" in content:
        raise ValueError("it declares XML entities")
    for table in ElementTree.fromstring(content).iter(_TABLE + "table"):
        yield table.get(_TABLE + "name", ""), _ods_lines(table)


def _ods_lines(table: ElementTree.Element) -> Lines:
    number = 1
    for row in table.iter(_TABLE + "table-row"):
        cells: list[str] = []
        column = 0
        for element in row:
            repeats = int(element.get(_TABLE + "number-columns-repeated", 1))
            if cell := _ods_cell(element):
                if column + repeats > MAX_COLUMNS:
                    raise ValueError(f"it has over {MAX_COLUMNS} columns")
                cells += [""] * (column - len(cells)) + [cell] * repeats
            column += repeats
        repeats = int(row.get(_TABLE + "number-rows-repeated", 1))
        if cells:
            yield from ((number + offset, cells) for offset in range(repeats))
        number += repeats


def _ods_cell(element: ElementTree.Element) -> str:
    shown = "\n".join("".join(part.itertext()) for part in element.findall(_TEXT + "p"))
    kind, value = element.get(_OFFICE + "value-type"), element.get(_OFFICE + "value")
    if kind in ("date", "time"):
        return Stored(element.get(_OFFICE + "date-value", shown), doubt=DATE)
    if value is None or kind == "string" or shown.startswith(("#", "Err:")):
        return shown or element.get(_OFFICE + "string-value", "")
    number_format = re.sub(r"\d", "0", shown).replace(",", ".")
    return _cell(float(value), "%" if kind == "percentage" else number_format.replace("%", ""))
