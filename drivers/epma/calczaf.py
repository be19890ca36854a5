"""CalcZAF's input files, its tables of binary alloys, and its exported results."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from drivers.epma.records import (
    PURE,
    SYMBOLS,
    Entry,
    Export,
    KnownMaterial,
    Printed,
    Rules,
    StandardNote,
    decimal_marks,
    number_at,
    symbol,
)
from drivers.epma.table_columns import is_summary
from drivers.errors import FileError
from drivers.tables import Row
from drivers.tables.headers import NUMERIC, key
from drivers.tables.numbers import Marks
from drivers.tables.unused import listed, pass_over

_COMPOSITION, _INTENSITIES, _RAW_K, _PURE_K = range(4)  # a sample's mode
_LINES = dict(enumerate(("Ka", "Kb", "La", "Lb", "Ma", "Mb"), 1))
_NO_LINE = 13
_MAX_TITLES = 20
_RESULT = re.compile(r"([a-z]{1,2})(wt%|krat)|total")  # a header, as its key


@dataclass(frozen=True)
class _Line:
    path: Path
    row: int
    cells: Sequence[str]
    decimal: str = "."

    def error(self, cause: str) -> FileError:
        return FileError(f"{self.path}, line {self.row}: {cause}")

    def number(self, at: int) -> float:
        cell = self.cells[at]
        if re.search(r"[.,]\d+\.$", cell):  # CalcZAF itself reads "52.5."
            cell = cell[:-1]
        return number_at(self.path, f"line {self.row}", cell, self.decimal) if cell else 0.0

    def element(self, at: int, optional: bool = False) -> str:
        if not symbol(self.cells[at]) and (self.cells[at] or not optional):
            raise self.error(f"{self.cells[at]!r} is not an element")
        return symbol(self.cells[at])


@dataclass
class _Found:
    entries: list[Entry] = field(default_factory=list)
    rules: dict[tuple[str, str], Rules] = field(default_factory=dict)
    known: list[KnownMaterial] = field(default_factory=list)


def is_input(text: str) -> bool:
    return bool(re.match(r'\s*[0-3] *, *\d+ *,[^\n]*\s+[12] *, *"', text))


def is_binaries(text: str) -> bool:
    words = text.lstrip().partition("\n")[0].split()
    return (
        len(words) == 10
        and all(map(str.isdigit, words[:4]))
        and all(re.fullmatch(r"[\d.]+", w) for w in words)
    )


def is_results(rows: Sequence[Row]) -> bool:
    return _results_header(rows) is not None


def find_input(rows: Sequence[Row]) -> int | None:
    """Return the index of the first sample among the rows of a table, or None if they are no input file."""
    for at, (head, options, element) in enumerate(zip(rows[:_MAX_TITLES], rows[1:], rows[2:], strict=False)):
        if (
            head.cells[0] in ("0", "1", "2", "3")
            and options.cells[0] in ("1", "2")
            and len(options.cells) >= 7
            and len(element.cells) >= 8
            and symbol(element.cells[0])
            and re.fullmatch(r"(?i)([klm][ab])?", element.cells[1])
        ):
            return _after_titles(rows, at)
    return None


def find_binaries(rows: Sequence[Row]) -> int | None:
    """Return the index of the first binary among the rows of a table, or None if they are no such file."""
    for at, (_, cells) in enumerate(rows[:_MAX_TITLES]):
        words = " ".join(cells).replace(",", ".").split()
        if is_binaries(" ".join(words)):
            return _after_titles(rows, at)
        if sum(cell[:1].isalpha() for cell in cells) > 8:  # a header, so the table is the user's own
            break
    return None


def read_input(path: Path, text: str) -> Export:
    return _samples(path, _lines(path, text))


def read_input_rows(path: Path, rows: Sequence[Row]) -> Export:
    """Read an input file that has been through a spreadsheet."""
    return _samples(path, _as_lines(path, rows))


def _samples(path: Path, lines: Iterator[_Line]) -> Export:
    found = _Found()

    def take(least: int) -> _Line:
        line = next(lines, None)
        if line is None:
            raise FileError(f"{path}: ends in the middle of a sample")
        if len(line.cells) < least:
            raise line.error(f"should hold {least} values")
        return line

    for number, head in enumerate(lines, 1):
        if (
            len(head.cells) < 4
            or head.number(0) not in range(4)
            or head.number(1) not in range(1, len(SYMBOLS))
        ):
            raise head.error(
                "should begin a sample: mode from 0 to 3, number of elements, kV, take-off angle"
            )
        options, rows = take(7), [take(8) for _ in range(int(head.number(1)))]
        name = head.cells[4] if len(head.cells) > 4 and head.cells[4] else str(number)
        _add_sample(found, f"{name} ({number})" if ("", name) in found.rules else name, head, options, rows)
    return Export(found.entries, found.rules, found.known)


def read_binaries(path: Path, text: str) -> Export:
    return read_binary_rows(path, [Row(number, [line]) for number, line in enumerate(text.split("\n"), 1)])


def read_binary_rows(path: Path, rows: Sequence[Row]) -> Export:
    """Read binaries from the rows of a table, however they were split into cells."""
    known = []
    words = [Row(number, " ".join(cells).split()) for number, cells in rows]
    for line in _as_lines(path, words):
        values = [line.number(at) for at in range(len(line.cells))]
        if len(values) != 10 or any(each not in range(1, len(SYMBOLS) + 1) for each in values[:2]):
            raise line.error(
                "should hold two atomic numbers, two lines, kV, take-off, two fractions, two k-ratios"
            )
        if any(each not in (*_LINES, _NO_LINE) for each in values[2:4]):
            raise line.error("a line should be 1 to 6, or 13 for none")
        pair, (first, second) = [SYMBOLS[int(each) - 1] for each in values[:2]], values[6:8]
        wt_pct = dict(zip(pair, (100 * (first or 1 - second), 100 * (second or 1 - first)), strict=True))
        for element, code, k in zip(pair, values[2:4], values[8:], strict=True):
            if code != _NO_LINE:
                name = f"{line.row}: {'-'.join(pair)}"
                known.append(
                    KnownMaterial(name, wt_pct, element, _LINES[int(code)], values[4], values[5], k or None)
                )
    return Export(known=known)


def read_results(path: Path, rows: Sequence[Row]) -> Export:
    start = _results_header(rows) or 0
    headers, entries = [key(each) for each in rows[start].cells], []
    body = [row for row in rows[start + 1 :] if any(map(NUMERIC.fullmatch, row.cells))]
    read = {row.number for row in body}
    if rest := [row.number for at, row in enumerate(rows) if at != start and row.number not in read]:
        pass_over(path, f"{listed('row', rest)} taken as a title or a note", harmless=True)
    marks, seen = decimal_marks(body), Counter[str]()
    wanted = {at: found for at, each in enumerate(headers) if (found := _RESULT.fullmatch(each))}
    for number, cells in body:
        if any(cells[len(headers) :]) or len(cells) <= max(headers.index("sample"), *wanted):
            raise FileError(f"{path}, row {number}: has {len(cells)} cells under {len(headers)} headers")
        name = " ".join(cells[headers.index("sample")].split())
        if is_summary(name):
            pass_over(path, f"row {number} is taken as statistics, and not used")
            continue
        figures: dict[str, dict[str, float]] = defaultdict(dict)
        for at, found in wanted.items():
            if found[0] == "total" or symbol(found[1]):
                place = f"row {number}, {rows[start].cells[at]}"
                figures[symbol(found[1] or "")][found[2] or ""] = number_at(path, place, cells[at], marks[at])
        total = figures.pop("", {}).get("")
        seen[name] += 1
        entries += [
            Entry(
                name if seen[name] == 1 and name else f"{name} ({seen[name]})".lstrip(),
                element,
                printed=Printed(k_ratio=each.get("krat"), wt_pct=each.get("wt%"), total_wt_pct=total),
                sample=name,
            )
            for element, each in figures.items()
        ]
    if not entries:
        raise FileError(f"{path}: holds no readings")
    return Export(entries)


def _after_titles(rows: Sequence[Row], start: int) -> int:
    """Return `start`, or an earlier row of numbers: a damaged first sample is no title."""
    counts = (sum(map(bool, map(NUMERIC.fullmatch, " ".join(row.cells).split()))) for row in rows[:start])
    return next((at for at, count in enumerate(counts) if count > 3), start)


def _results_header(rows: Sequence[Row]) -> int | None:
    """Return the index of the header. A user's table of samples and wt% has none of CalcZAF's own columns."""
    for at, row in enumerate(rows[:_MAX_TITLES]):
        keys = set(map(key, row.cells))
        kinds = {found[2] for found in map(_RESULT.fullmatch, keys) if found}
        if "sample" in keys and "wt%" in kinds and ("krat" in kinds or {"line", "xpos"} <= keys):
            return at
    return None


def _as_lines(path: Path, rows: Sequence[Row]) -> Iterator[_Line]:
    marks = Marks.of(cell for row in rows for cell in row.cells).decimal
    decimal = "," if marks == {","} else "" if "," in marks else "."
    return (_Line(path, *row, decimal) for row in rows if any(row.cells) and row.cells[0] != "```")


def _lines(path: Path, text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.replace("\xa0", " ").replace("\0", "").split("\n"), 1):
        if line.strip(" \t,`"):
            try:
                cells = next(csv.reader([line], skipinitialspace=True))
            except csv.Error as error:
                raise FileError(f"{path}, line {number}: {error}") from None
            yield _Line(path, number, [cell.strip() for cell in cells])


def _add_sample(found: _Found, name: str, head: _Line, options: _Line, rows: Sequence[_Line]) -> None:
    mode, kv, take_off = head.number(0), head.number(2), head.number(3)
    measured = [row for row in rows if row.cells[1]]
    found.rules["", name] = _rules(take_off, options, rows)
    for row in measured:
        element, line = row.element(0), row.cells[1].capitalize()
        if mode == _COMPOSITION:
            wt_pct = {each.element(0): each.number(5) for each in rows}
            found.known.append(KnownMaterial(name, wt_pct, element, line, kv, take_off))
            continue
        if mode == _INTENSITIES and row.number(7) <= 0:
            raise row.error("the standard's intensity should be above zero")
        k = row.number(6) / row.number(7) if mode == _INTENSITIES else row.number(6)
        standard = StandardNote(PURE) if mode == _PURE_K else StandardNote(row.cells[4])
        printed = Printed(net_cps=row.number(6) if mode == _INTENSITIES else None, k_ratio=k)
        found.entries.append(
            Entry(name, element, line=line, beam_kv=kv, printed=printed, standard=standard, sample=name)
        )


def _rules(take_off: float, options: _Line, rows: Sequence[_Line]) -> Rules:
    rest, to_oxygen, relative, other = (options.element(at, optional=True) for at in (1, 2, 4, 5))
    ratios = [(to_oxygen, "O", options.number(3))] if to_oxygen else []
    ratios += [(relative, other, options.number(6))] if relative and other else []
    derived = {rest, *(each[0] for each in ratios)}
    fixed = {
        row.element(0): row.number(5) for row in rows if not row.cells[1] and row.element(0) not in derived
    }
    is_oxide = options.number(0) == 1
    oxygen = {row.element(0): row.number(3) / row.number(2) for row in rows if is_oxide and row.number(2)}
    return Rules(take_off, oxygen, fixed, ratios, rest)
