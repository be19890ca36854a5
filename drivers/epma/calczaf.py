"""CalcZAF's input files, its tables of binary alloys, and its exported results."""

import csv
import re
from collections import defaultdict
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
    number_at,
    symbol,
)
from drivers.errors import FileError
from drivers.tables import Row

_COMPOSITION, _INTENSITIES, _RAW_K, _PURE_K = range(4)  # a sample's mode
_LINES = dict(enumerate(("Ka", "Kb", "La", "Lb", "Ma", "Mb"), 1))
_NO_LINE = 13


@dataclass(frozen=True)
class _Line:
    path: Path
    row: int
    cells: Sequence[str]

    def error(self, cause: str) -> FileError:
        return FileError(f"{self.path}, line {self.row}: {cause}")

    def number(self, at: int) -> float:
        cell = re.sub(r"(\.\d+)\.$", r"\1", self.cells[at])  # CalcZAF itself reads "52.5."
        return number_at(self.path, f"line {self.row}", cell) if cell else 0.0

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
    headers = [cell.upper() for cell in rows[0].cells] if rows else []
    return headers[:1] == ["SAMPLE"] and any(re.fullmatch(r"[A-Z]{1,2} WT%", each) for each in headers)


def read_input(path: Path, text: str) -> Export:
    found, lines = _Found(), _lines(path, text)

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
    known = []
    for number, words in enumerate(map(str.split, text.split("\n")), 1):
        if not words:
            continue
        line = _Line(path, number, words)
        values = [line.number(at) for at in range(len(words))]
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
                name = f"{number}: {'-'.join(pair)}"
                known.append(
                    KnownMaterial(name, wt_pct, element, _LINES[int(code)], values[4], values[5], k or None)
                )
    return Export(known=known)


def read_results(path: Path, rows: Sequence[Row]) -> Export:
    headers, entries = rows[0].cells, []
    for number, cells in rows[1:]:
        if len(cells) != len(headers):
            raise FileError(f"{path}, row {number}: has {len(cells)} cells under {len(headers)} headers")
        figures: dict[str, dict[str, float]] = defaultdict(dict)
        for header, cell in zip(headers, cells, strict=True):
            name, _, kind = header.upper().partition(" ")
            if symbol(name) and kind in ("WT%", "K-RAT"):
                figures[symbol(name)][kind] = number_at(path, f"row {number}, {header}", cell)
        point = " ".join(cells[0].split())
        entries += [
            Entry(
                point,
                element,
                printed=Printed(k_ratio=each.get("K-RAT"), wt_pct=each.get("WT%")),
                sample=point,
            )
            for element, each in figures.items()
        ]
    return Export(entries)


def _lines(path: Path, text: str) -> Iterator[_Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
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
