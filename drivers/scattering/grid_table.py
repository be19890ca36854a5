"""Tables of diameters from an electron microscope, by grid."""

from collections import defaultdict
from pathlib import Path

from drivers.errors import FileError
from drivers.tables import Column, Table, read_table
from drivers.tables.unused import listed, pass_over

GRID = ("grid",)
DIAMETER = ("diameter", *(f"diameter_{unit}" for unit in ("nm", "um", "mm", "px")))
STANDARD, SAMPLE = ("standard", "reference", "large"), ("sample", "unknown", "small")
MAX_GRIDS = 1000


def read_grids(path: Path) -> dict[str, tuple[list[float], list[float]]]:
    """Each grid's diameters of the standard and of the sample, in the table's own unit.

    From `grid, sphere, diameter` with a row for each sphere, or from `grid, standard, sample`.
    """
    table = read_table(path, (*GRID, "sphere", *DIAMETER, *STANDARD, *SAMPLE))
    labels = table.column(*GRID).texts(dates=True)
    if len(set(labels)) > MAX_GRIDS:
        raise FileError(f"{path}: has {len(set(labels))} grids; the limit is {MAX_GRIDS}")
    side_by_side = not table.find("sphere") and table.find(*STANDARD)
    grids: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for at, kind, diameter in _side_by_side(table) if side_by_side else _one_a_row(table):
        grids[labels[at]][kind].append(diameter)
    return dict(grids)


def _one_a_row(table: Table) -> list[tuple[int, int, float]]:
    sphere, diameter = table.column("sphere"), table.column(*DIAMETER)
    kinds = [text.casefold() for text in sphere.texts()]
    for at, kind in enumerate(kinds):
        if kind not in (*STANDARD, *SAMPLE):
            raise sphere.error(at, "should be standard or sample")
    values = diameter.optional_numbers()
    if gaps := [row for row, value in zip(diameter.rows, values, strict=True) if value is None]:
        pass_over(table.path, f"{listed('row', gaps)} without a diameter, and not used")
    return [
        (at, int(kinds[at] in SAMPLE), _checked(diameter, at, value))
        for at, value in enumerate(values)
        if value is not None
    ]


def _side_by_side(table: Table) -> list[tuple[int, int, float]]:
    columns = table.column(*STANDARD), table.column(*SAMPLE)
    if columns[0].unit != columns[1].unit:
        raise FileError(f"{table.path}: {columns[0].header!r} and {columns[1].header!r} need the same unit")
    return [
        (at, kind, _checked(column, at, value))
        for kind, column in enumerate(columns)
        for at, value in enumerate(column.optional_numbers())
        if value is not None
    ]


def _checked(column: Column, at: int, value: float) -> float:
    if not 1e-12 <= value <= 1e12:
        raise column.error(at, "a diameter should be above zero, and below 1e12")
    return value
