"""Finds the columns that divide a precision study's cells into kinds, whose rows are not repeats."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.special import fdtrc

from analysis.statistics.precision import Cells, Level, Observation, level_text
from analysis.statistics.resolution import last_digit
from app.methods.statistics.labels import filled_down, is_given_once
from drivers.tables import Column

MAX_KINDS = 12
COLUMN_SIGNIFICANCE = 0.001  # over all levels
Placed = tuple[int, Observation]  # after the index of its row


def dividing(columns: Sequence[Column], values: Sequence[Placed]) -> Iterator[Column]:
    """Yield the columns that have different labels within one cell, those with the fewest labels first.

    A column whose labels seldom recur holds times or remarks, as does one with stray gaps.
    """
    cells = len({(each.level, each.instrument) for _, each in values})
    for column in sorted(columns, key=lambda each: len(set(each.cells))):
        labels = [cell for cell in column.cells if cell]
        recur = 2 * len(set(labels)) <= len(labels)
        if len(labels) < len(column.cells):
            if not (recur and is_given_once(column)):
                continue
            column = filled_down(column)
        kinds = {(each.level, each.instrument, column.cells[at]) for at, each in values}
        if len(kinds) > cells and (recur or len(set(labels)) <= MAX_KINDS):
            yield column


def split_warning(column: Column, values: Sequence[Placed]) -> str:
    """Return the warning for such a column, with s_r together and apart where the two differ most."""
    by_level: dict[Level, dict[str, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for at, each in values:
        by_level[each.level][column.cells[at]].append(each)
    least, figures = float("inf"), ""
    for level, kinds in by_level.items():
        together = Cells.gather([each for kind in kinds.values() for each in kind]).precision().s_r
        found = {label: Cells.gather(kind).precision().s_r for label, kind in list(kinds.items())[:MAX_KINDS]}
        apart = {label: s for label, s in found.items() if s is not None}
        if together and apart and len(kinds) > 1 and (ratio := max(apart.values()) / together) < least:
            each_kind = ", ".join(f"{s:.3g} for {label[:40]}" for label, s in apart.items())
            least = ratio
            figures = f" At level {level_text(level)}, s_r is {together:.3g} together; apart, {each_kind}."
    return (
        f"{column.path.name}: column {column.header!r} splits the cells, yet rows that differ in it are "
        f"taken as repeats.{figures} To study each kind apart, give --split {column.name!r}."
    )


def column_warning(path: Path, values: Sequence[Placed], columns: int) -> Iterator[str]:
    """Yield a warning if the columns of repeats differ alike in every row, as levels or days would.

    This is the F test of a two-way analysis of variance, on each level's complete rows.
    """
    by_level: dict[Level, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for at, each in values:
        by_level[each.level][at].append(each.value)
    for level, rows in by_level.items():
        table = np.array([row for row in rows.values() if len(row) == columns])
        if len(table) < 2 or columns < 2 or not 0 < (size := abs(table).max()) < 1e100:
            continue
        within = table - table.mean(axis=1, keepdims=True)
        shared, dof = within.mean(axis=0), (columns - 1) * (len(table) - 1)
        between = len(table) * (shared**2).sum() / (columns - 1)
        left = ((within - shared) ** 2).sum() / dof
        # Rounded values can leave no residual by chance, so it is taken as no less than their rounding.
        floor = max(last_digit(table.flat) ** 2 / 12, (1e-12 * size) ** 2, 1e-300)
        if fdtrc(columns - 1, dof, between / max(left, floor)) < COLUMN_SIGNIFICANCE / len(by_level):
            where = f" at level {level_text(level)}" * (len(by_level) > 1)
            yield (
                f"{path.name}: the columns are taken as repeats, yet{where} they differ alike in every row; "
                f"without that, s_r would be {left**0.5:.3g}. If they are levels, give --across levels; if "
                "days or directions, s_r is not a repeatability."
            )
            return
