"""Finds the blocks of a PeakSight sheet: a banner of quantities, a header of elements, and points."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path

from drivers.epma.records import (
    cation,
    decimal_marks,
    is_below_detection,
    number_at,
    species_of,
    symbol,
    total_iron,
)
from drivers.errors import FileError
from drivers.tables import Row
from drivers.tables.headers import NUMERIC
from drivers.tables.table import MISSING, key
from drivers.tables.unused import listed, pass_over

CURRENT, RATE, TIME, COUNTS = "Beam curr (nA)", "Peak cnt (cps)", "Peak Time (s)", "Peak (cts)"
NET, BACKGROUND, K_RATIO = "Pk-Bg (cps)", "Bg cnt (cps)", "Ix/Istd"
WEIGHT, LIMIT, DEVIATION = "Weight%", "Det.Lim ppm(A)", "StdDev wt%"
OXIDE, BELOW, TOTAL = "Oxide", "below detection", "Total"
_GROUPS = (CURRENT, RATE, TIME, COUNTS, NET, BACKGROUND, K_RATIO, WEIGHT, LIMIT, DEVIATION, OXIDE)
_SYNONYMS = {"Det.Lim ppm": LIMIT, "Det.Lim (ppm)": LIMIT, "wt%": WEIGHT, "Oxide%": OXIDE, "Oxides": OXIDE}
_BY_KEY = {key(name): group for name, group in (*zip(_GROUPS, _GROUPS, strict=True), *_SYNONYMS.items())}
LABEL = re.compile(r"(\d+) */ *(\d+) *\.?")
_OWN_LABEL = re.compile(r"\d+ / \d+ \.")
_USERS_LABELS = ("sample", "material", "mineral", "specimen", "region", "chip")
_OTHER_BANNERS = ("atomic%", "detectionlimit(ppm)", "countingerror(%)ofxrayintensities")
_OTHER_QUANTITY = re.compile(r"(?i)det(\.|ection) ?lim|std ?dev|atomic|formula|error")
_MAX_NOTES = 6  # rows between a banner and its header
_PLAIN, _MAX_SUM = re.compile(r"\d+[.,]?\d*"), 400.0  # wt%, as elements and as oxides

Figures = Mapping[str, float]  # of one element at one point, by group


@dataclass(frozen=True)
class Block:
    sheet: str
    row: int
    cells: Mapping[tuple[str, str, str, int], Figures]  # by data set, point, element and measurement
    oxides: Mapping[str, str]  # by element
    comments: Mapping[tuple[str, str], str]  # by data set and point
    rows: Sequence[int]  # the numbers of those that were read, with the banner and the header
    unread: Sequence[str]  # banners
    errors: Sequence[FileError]  # which matter only if the block is used
    is_repeat: bool  # all its points have been read before

    @property
    def has_rates(self) -> bool:
        return any(group in figures for figures in self.cells.values() for group in (COUNTS, NET, RATE))


def has_numbers(cells: Sequence[str]) -> bool:
    return any(map(NUMERIC.fullmatch, cells))


def _group(cell: str) -> str:
    return _BY_KEY.get(key(cell), "") if cell[:1].isalpha() else ""


def _species(cell: str) -> str:
    return (total_iron(cell) or species_of(cell)) if cell[:1].isalpha() and len(cell) < 16 else ""


def _header_species(header: Sequence[str]) -> list[str]:
    """Return each column's element or oxide. The Y between X and Z is the stage's."""
    keys = ["", *map(key, header), ""]
    return [
        "" if {keys[at], keys[at + 2]} == {"x", "z"} else _species(name) for at, name in enumerate(header)
    ]


def with_labels_first(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the rows as PeakSight orders them, where the column of labels has been moved."""
    if any(LABEL.fullmatch(row.cells[0]) for row in rows):
        return rows
    places = {at for row in rows for at, cell in enumerate(row.cells) if _OWN_LABEL.fullmatch(cell)}
    if len(places) != 1 or any(key(cell) in _USERS_LABELS for row in rows[:20] for cell in row.cells):
        return rows  # a table with the user's own labels is read as a plain one
    (at,) = places
    padded = ((number, [*cells, *[""] * (at + 1 - len(cells))]) for number, cells in rows)
    return [Row(number, [cells[at], *cells[:at], *cells[at + 1 :]]) for number, cells in padded]


def other_quantity(rows: Sequence[Row]) -> str:
    """Return a banner that says that the first header of elements is not over mass fractions, or else ""."""
    for above, header in pairwise(rows[:20]):
        if any(map(_species, header.cells)) and not has_numbers(header.cells):
            names = [cell for cell in above.cells if _group(cell) or key(cell) in _OTHER_BANNERS]
            return next((each for each in names if _group(each) not in (WEIGHT, OXIDE)), "")
    return ""


def header_rows(rows: Sequence[Row]) -> Iterator[int]:
    """Yield the index of each row of elements or oxides that has a banner above it, or a point below."""
    for at, (_, cells) in enumerate(rows):
        above, below = rows[at - 1].cells if at else [], rows[at + 1].cells[0] if at + 1 < len(rows) else ""
        if LABEL.fullmatch(cells[0]):
            continue
        has_banner = any(
            _group(cell) not in ("", OXIDE) and key(cell) != "wt%" and symbol(under)
            for cell, under in zip(above, cells, strict=False)
        )
        is_own = key(cells[0]) == "dataset/point" or below.endswith(".")  # and no user's table of points
        if has_banner or (is_own and LABEL.fullmatch(below) and any(map(_species, cells[1:]))):
            yield at


def _banners(path: Path, rows: Sequence[Row], at: int) -> dict[int, str]:
    """Return the banners over a header, by the column in which each begins."""
    header, above = rows[at].cells, rows[at - 1].cells if at else []
    notes = takewhile(
        lambda row: not LABEL.fullmatch(row.cells[0]), reversed(rows[max(0, at - _MAX_NOTES) : at])
    )
    above = next((row.cells for row in notes if any(map(_group, row.cells))), above)
    species = _header_species(header)
    first = next((index for index, name in enumerate(species) if name), 1)
    if has_numbers(above) and not any(map(_group, above)):
        above = []
    banners = {index: cell for index, cell in enumerate(above) if cell and index >= first}
    for start in (each for each in range(1, len(header)) if species[each] and not species[each - 1]):
        # A quantity starts its elements anew, so a banner amid them may be for those on its left too.
        run = list(takewhile(bool, species[start:]))
        amid = next((each for each in range(start, start + len(run)) if each in banners), start)
        is_covered = start == first and any(map(_group, above[:first]))
        if amid == start or is_covered or species[amid] in species[start:amid]:
            continue
        if _group(banners[amid]) in (WEIGHT, OXIDE) and len(set(run)) == len(run):
            banners.setdefault(start, banners[amid])
        elif _group(banners[amid]) or _OTHER_QUANTITY.search(banners[amid]):
            raise FileError(
                f"{path}, row {rows[at].number}: the banner {banners[amid]!r} stands over {header[amid]}, so "
                f"what {header[start]} holds is unclear; put each banner over its first column"
            )
    if first not in banners:  # it may have slipped to the left, or have been left out
        is_oxide = any(_species(name) != symbol(name) for name in header)
        slipped = next(filter(_group, above[:first]), "")
        if not slipped and (title := " ".join(above[:first])) and _OTHER_QUANTITY.search(title):
            slipped = title.strip()
        banners[first] = slipped or (OXIDE if is_oxide else WEIGHT)
    return banners


def read_block(path: Path, sheet: str, rows: Sequence[Row], at: int, pasted: set[tuple[str, ...]]) -> Block:
    """Read the points under one header, except those among the rows `pasted` before."""
    header, banners = rows[at].cells, _banners(path, rows, at)
    columns: dict[int, tuple[str, str, int]] = {}
    oxides, unread, total = dict[str, str](), [], None
    oxidised = {cation(each) for each in map(_species, header) if each != cation(each)}
    errors, repeated = list[FileError](), list[int]()
    group, seen = "", Counter[tuple[str, str]]()
    for index, (name, species) in enumerate(zip(header, _header_species(header), strict=True)):
        is_leading = index and not _species(header[index - 1]) and not columns  # moved ahead of its elements
        summed_group = _group(banners.get(index + 1, "")) if is_leading else group
        if key(name) == key(TOTAL) and summed_group in (WEIGHT, OXIDE):
            total = index
        # A group ends at Total, or at the stage's X.
        group = (_group(banners[index]) if index in banners else group) if species else ""
        if species and index in banners and not group:
            unread.append(banners[index][:40])
        if group and (group, species) != (OXIDE, "O"):
            element, is_oxide = cation(species), species != cation(species)
            kind = group
            if group in (WEIGHT, OXIDE) and element in oxidised:  # whichever of the two the banner says
                kind = OXIDE if is_oxide else WEIGHT
            oxides |= {element: species} if kind == OXIDE and is_oxide else {}
            seen[kind, element] += 1
            columns[index] = kind, element, seen[kind, element]
    groups = {group for group, _, _ in columns.values()}
    summed = (
        [] if groups & {COUNTS, NET, RATE} else [at for at in columns if columns[at][0] in (WEIGHT, OXIDE)]
    )
    comment = next((index for index, name in enumerate(header) if key(name) == "comment"), None)
    cells: dict[tuple[str, str, str, int], dict[str, float]] = defaultdict(dict)
    comments: dict[tuple[str, str], str] = {}
    read = [row.number for row in rows[max(0, at - 1) : at + 1] if not has_numbers(row.cells)]
    marks = decimal_marks([row for row in rows[at + 1 :] if LABEL.fullmatch(row.cells[0])])
    for number, row in rows[at + 1 :] if columns else ():
        row = [*row, *[""] * (len(header) - len(row))]
        if not (label := LABEL.fullmatch(row[0])):
            if any(row[index][:1].isalpha() for index in columns):  # the next banner or header
                break
            continue
        amounts = [row[index] for index in summed if _PLAIN.fullmatch(row[index])]
        if sum(float(each.replace(",", ".")) for each in amounts) > _MAX_SUM:
            continue  # recoveries in per cent, typed over a point
        read.append(number)
        if tuple(row) in pasted:
            repeated.append(number)
            continue
        pasted.add(tuple(row))
        # Rows from several sessions can share a label.
        point = label[1], label[2] + f" (row {number})" * ((label[1], label[2]) in comments)
        comments[point] = "" if comment is None else str(row[comment])
        for index, (group, element, measurement) in columns.items():
            if row[index] in MISSING:
                continue
            place = f"{sheet} row {number}, {group} of {element}".lstrip()
            figures = cells[*point, element, measurement]
            if is_below_detection(row[index]):
                figures[BELOW] = number
                continue
            try:
                figures[group] = number_at(path, place, row[index], marks[index])
            except FileError as error:
                errors.append(error)
            if total is not None and NUMERIC.fullmatch(row[total]):
                figures[TOTAL] = number_at(path, place, row[total], marks[total])
    if repeated:
        pass_over(
            path,
            f"{sheet.strip()} {listed('row', repeated)} the same as an earlier one, and not used".lstrip(),
        )
    return Block(
        sheet,
        rows[max(0, at - 1)].number,
        cells,
        oxides,
        comments,
        read,
        unread,
        errors,
        bool(repeated) and not cells,
    )
