"""What the columns and rows of a user's table of analyses mean: labels, mass fractions and summaries."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from drivers.epma.records import Entry, is_below_detection, species_of, total_iron
from drivers.errors import FileError
from drivers.tables import Column, Table
from drivers.tables.headers import NUMERIC, key
from drivers.tables.unused import listed, pass_over

_REGION, _POINT = ("specimen", "region", "chip"), ("point", "spot", "no.", "no", "dataset/point")
_REPLICATE = ("replicate", "repeat")
_SAMPLE = (
    "material",
    "mineral",
    "sample",
    "sample name",
    "sample id",
    "name",
    "label",
    "comment",
    "comments",
)
LABELS = (*_REGION, *_POINT, *_REPLICATE, "sample", "comment")
WEIGHT = ("wt_pct", "wt%", "wt %", "wt.%", "wt", "weight%", "weight percent", "mass%")
PER_CENT = {
    **dict.fromkeys(("", "%", "wt%", "wt.%", "mass%", "weight%"), 1.0),
    **dict.fromkeys(("ppm", "ug/g", "mg/kg"), 1e-4),
}
# JEOL's other quantities, as in SiO2(Error%). Those without a name here are not used.
_QUANTITIES = {
    "error%": "error",
    "d.l.": "limit",
    **dict.fromkeys(("norm%", "cation", "mole%", "mol%", "atom%", "at%", "k-ratio", "k-raw", "net"), ""),
    **dict.fromkeys(("bg-", "bg+", "l-value"), ""),
}
_SUMMARY = re.compile(
    r"(?i)(overall )?(mean|average|avg|ave|mittelwert|summe|median|min(imum)?|max(imum)?|sum|totals?|sigma"
    r"|[12]? ?(s\.?d|σ)|rsd|st(an)?d(ard)?\.? ?dev(iation)?|stdev|rec(overy)?|precision|accuracy"
    r"|(pref+er+ed|accepted|certified|published|reference)( values?)?)\.?:?( ?\(.*\)| ?%)?"
)
_REFERENCE_FLAGS = ("standard", "reference", "published", "certified", "accepted", "preferred")


def scaled(column: Column, units: Mapping[str, float], signed: bool = True) -> list[float | None]:
    """Return a column's numbers times the factor for its unit, with None for a missing value."""
    scale = {unit.lower(): factor for unit, factor in units.items()}.get(column.unit.replace(" ", "").lower())
    if scale is None:
        known = ", ".join(filter(None, units)) or "none"
        raise FileError(f"{column.path}, column {column.header!r}: the unit should be one of: {known}")
    values = column.optional_numbers()
    for at, value in enumerate(values):
        if value is not None and value < 0 and not signed:
            raise column.error(at, "should not be negative")
    return [None if value is None else value * scale for value in values]


def weights_of(column: Column, signed: bool = True) -> tuple[list[float | None], list[str]]:
    """Return a column's mass fractions in wt%, and the place of each cell that is marked below detection."""
    marks = [
        f"row {row}" * is_below_detection(cell) for row, cell in zip(column.rows, column.cells, strict=True)
    ]
    cells = ["" if mark else cell for mark, cell in zip(marks, column.cells, strict=True)]
    return scaled(replace(column, cells=cells), PER_CENT, signed), marks


def species_columns(table: Table) -> dict[str, dict[str, Column]]:
    """Return a wide table's columns by quantity (wt_pct, error, limit or total), then by element or oxide."""
    found: dict[str, dict[str, Column]] = {}
    has_stage, irons = bool(_peek(table, ["X"])), {}  # with a stage's X, Y is no yttrium
    for column in table.columns:
        if total_iron(column.header):  # FeO(T) has no unit
            column = replace(column, name=column.header, unit="")
        name = re.sub(r"(?i)[ _]?(wt[ _.]?(%|pct)?|mass ?%|%)$", "", column.name).strip()
        kind = _QUANTITIES.get(column.unit.replace(" ", "").lower(), "wt_pct")
        species = "" if name.islower() and len(name) == 1 else species_of(name)  # n is a number, not nitrogen
        if key(name) == "total" and kind == "wt_pct":
            found.setdefault("total", {"": column})
        elif total_iron(name) and kind == "wt_pct":
            irons[total_iron(name)] = column
        elif species and kind and key(column.name) not in _POINT and not (has_stage and species == "Y"):
            if species in found.setdefault(kind, {}):
                raise FileError(f"{table.path}: has two columns for {species}")
            found[kind][species] = column
    for species, column in irons.items():
        if found.setdefault("wt_pct", {}).setdefault(species, column) is column:
            pass_over(
                table.path, f"{column.name} is taken as all the iron, stated as {species}", harmless=True
            )
    if irons:  # in the table's order
        order = [each.header for each in table.columns]
        found["wt_pct"] = dict(sorted(found["wt_pct"].items(), key=lambda pair: order.index(pair[1].header)))
    return found


def points_of(table: Table, points_required: bool, on_standard: Sequence[bool] = ()) -> list[Entry]:
    """Return an entry for each row, with nothing but its sample, region, point and replicate."""
    rows = len(table.columns[0].cells)
    region, replicate = table.find(*_REGION), table.find(*_REPLICATE)
    samples = _samples(table, on_standard or [False] * rows)
    point = table.column("point") if points_required and not table.find(*_POINT) else table.find(*_POINT)
    return [
        Entry(each[0], "", each[1], each[2], sample=each[3])
        for each in zip(
            point.texts() if point else [str(number + 1) for number in range(rows)],
            region.texts() if region else [""] * rows,
            replicate.texts() if replicate else [""] * rows,
            samples,
            strict=True,
        )
    ]


def is_summary(label: str) -> bool:
    """Return whether a row's label names a statistic or a reference value."""
    return bool(_SUMMARY.fullmatch(label))


def without_summaries(table: Table) -> Table:
    """Return the table less its rows of statistics or reference values, which are reported."""
    labels = [
        table.columns[0],
        *filter(None, (_peek(table, [name]) for name in (*_REGION, *_POINT, *_SAMPLE))),
    ]
    rows = table.columns[0].rows
    left = {
        at
        for column in labels
        if not all(map(_SUMMARY.fullmatch, column.cells)) and key(column.name) not in ("element", "standard")
        for at, cell in enumerate(column.cells)
        if _SUMMARY.fullmatch(cell)
    }
    # The label may also stand beside the numbers, in a column of remarks.
    firsts = (
        next(filter(None, cells), "") for cells in zip(*(each.cells for each in table.columns), strict=True)
    )
    left |= {at for at, cell in enumerate(firsts) if not table.columns[0].cells[at] and is_summary(cell)}
    if (flag := _peek(table, ["flag", "type", "kind"])) and set(map(key, flag.cells)) - set(_REFERENCE_FLAGS):
        flagged = {at for at, cell in enumerate(flag.cells) if key(cell) in _REFERENCE_FLAGS}
        if flagged and not _peek(table, ["element"]):
            flag.mark_used()
            left |= flagged
    if not left:
        return table
    if len(left) == len(rows):
        raise FileError(f"{table.path}: holds only statistics, and no readings")
    numbers = [rows[at] for at in sorted(left)]
    pass_over(table.path, f"{listed('row', numbers)} taken as statistics or reference values, and not used")
    kept = [at for at in range(len(rows)) if at not in left]
    return Table(
        table.path,
        [
            replace(each, cells=[each.cells[at] for at in kept], rows=[rows[at] for at in kept])
            for each in table.columns
        ],
    )


def _peek(table: Table, names: Sequence[str]) -> Column | None:
    """Return the column with one of these names, without counting it as used."""
    return next((each for each in table.columns if key(each.name) in map(key, names)), None)


def _samples(table: Table, on_standard: Sequence[bool]) -> list[str]:
    """Return each row's sample name, from the first column that has one for every row.

    A name may be written once for its block. Comments with gaps are remarks, not names.
    """
    for name in _SAMPLE:
        if not (column := _peek(table, [name])):
            continue
        own = [cell for cell, skip in zip(column.cells, on_standard, strict=True) if not skip]
        if not own or not own[0] or (name.startswith("comment") and 2 * sum(map(bool, own)) <= len(own)):
            continue
        column.mark_used()
        names, last = [], ""
        for cell in column.cells:
            last = cell or ("" if name.startswith("comment") else last)
            names.append(" ".join(last.split()))
        is_numbering = all(map(NUMERIC.fullmatch, own)) and len(set(own)) == len(own)
        return [""] * len(names) if is_numbering else names
    return [""] * len(on_standard)
