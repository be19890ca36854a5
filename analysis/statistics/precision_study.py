"""Builds the outcome of a precision study: every level's statistics as tables, with plots and warnings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from analysis.errors import AnalysisError
from analysis.outcome import Outcome, Row
from analysis.statistics import precision_figures as figures
from analysis.statistics import precision_limits as limits
from analysis.statistics.precision import LIMIT_FACTOR, Cells, Level, Observation, level_text
from analysis.statistics.precision_exclusions import Exclusion, apply_exclusions
from analysis.statistics.precision_pairs import grubbs_pairs

MAX_VALUES = 100_000
MAX_INSTRUMENTS = 1000
MAX_LEVELS = 200
LARGEST_VALUE = 1e60  # variances are squared again
FEW_INSTRUMENTS = 6
METHOD = "Repeatability and reproducibility after ASTM E691 and ISO 5725-2"
VALUE_UNIT, LEVEL_UNIT = "Unit of the values", "Unit of the levels"  # keys of the outcome's conditions
_Cautions = Mapping[str, Callable[[Cells], object]]
_ASSUMED = (
    "In the precision study, errors are normal and the instruments are drawn at random from those that it "
    "is to describe. A cell's values are independent repeats, and an error common to all is not in s_R."
)


def precision_study(
    observations: Sequence[Observation],
    exclusions: Sequence[Exclusion] = (),
    *,
    title: str = "Precision study",
    quantity: str = "value",
    unit: str = "",
    level_unit: str = "",
    significance: float = limits.E691_SIGNIFICANCE,
    confidence: float = 0.95,
) -> Outcome:
    """Return the repeatability, reproducibility and consistency statistics of every level, as an outcome.

    `significance` is that of the critical values of h and k, and `confidence` that of the intervals.
    A flagged cell gives a warning, not a failed check: ASTM E691 and ISO 5725-2 leave that to a person.
    """
    _require_size(observations)
    used, excluded = apply_exclusions(observations, exclusions)
    if not used:
        raise AnalysisError("every value is excluded")
    by_level = _cells_by_level(used)

    def table(rows: Callable[[Cells], Sequence[Row]]) -> list[Row]:
        return [{"level": level, **row} for level, cells in by_level.items() for row in rows(cells)]

    levels, cell_rows = table(_level_row), table(lambda cells: _cell_rows(cells, significance))
    tests, fits = table(_test_rows), figures.quadratic_fits(levels)
    pairs = table(_pair_rows)
    tables: dict[str, Sequence[Row]] = {
        "levels": levels,
        "intervals": table(lambda cells: _interval_row(cells, confidence)),
        "cells": cell_rows,
        "outliers": tests,
        "outlier_pairs": pairs,
        "left_out": table(_left_out_rows),
        "fits": fits,
        "exclusions": excluded,
        "values": [_value_row(each) for each in used],
    }
    order, x_label = list(by_level), figures.axis_label("level", level_unit)
    spread_label = figures.axis_label("mean", unit) if isinstance(order[0], str) else x_label
    plots = [
        figures.data_figure(used, order, x_label, figures.axis_label(quantity, unit)),
        *(figures.consistency_figure(name, cell_rows, order, x_label) for name in "hk"),
        figures.spread_figure(levels, fits, spread_label, unit),
    ]
    warnings = [
        *(f"{each.who} excluded {each.target}: {each.reason}" for each in exclusions),
        *_where(by_level, _FAULTS),
        *_flags(cell_rows, tests, pairs),
    ]
    conditions = {
        "Precision study": f"ASTM E691 and ISO 5725-2; h and k judged at {100 * significance:g} %; "
        f"intervals at {100 * confidence:g} % confidence",
        **({VALUE_UNIT: unit} if unit else {}),
        **({LEVEL_UNIT: level_unit} if level_unit else {}),
    }
    shown = [plot for plot in plots if plot.series]
    assumed = [_ASSUMED, *_where(by_level, _design_limits(by_level))]
    return Outcome(
        title,
        tables=tables,
        warnings=warnings,
        figures=shown,
        conditions=conditions,
        method=METHOD,
        assumed=assumed,
    )


def _require_size(observations: Sequence[Observation]) -> None:
    if not observations:
        raise AnalysisError("there are no values")
    for what, count, most in (
        ("values", len(observations), MAX_VALUES),
        ("instruments", len({each.instrument for each in observations}), MAX_INSTRUMENTS),
        ("levels", len({each.level for each in observations}), MAX_LEVELS),
    ):
        if count > most:
            raise AnalysisError(f"{count} {what} are over the limit of {most}")
    numbers = [x for each in observations for x in (each.value, each.s, each.level) if not isinstance(x, str)]
    if not all(abs(x) <= LARGEST_VALUE for x in numbers):
        raise AnalysisError(f"a value or a level is not a number within ±{LARGEST_VALUE:g}")


def _cells_by_level(observations: Sequence[Observation]) -> dict[Level, Cells]:
    """Group the observations into cells, with numeric levels in rising order and named ones as given."""
    values: dict[Level, list[Observation]] = defaultdict(list)
    for each in observations:
        values[each.level].append(each)
    order = list(values) if any(isinstance(level, str) for level in values) else sorted(values)
    return {level: Cells.gather(values[level]) for level in order}


def _value_row(each: Observation) -> Row:
    return {name: cell for name, cell in vars(each).items() if each.n > 1 or name not in ("n", "s")}


def _level_row(cells: Cells) -> list[Row]:
    found = cells.precision()
    r, big_r = (None if s is None else LIMIT_FACTOR * s for s in (found.s_r, found.s_R))
    counts = {"p": found.p, "values": int(cells.n.sum())}
    return [{**counts, "mean": found.mean, "s_r": found.s_r, "s_R": found.s_R, "r": r, "R": big_r}]


def _interval_row(cells: Cells, confidence: float) -> list[Row]:
    found, unknown = cells.precision(), (None, None)
    within = limits.repeatability_interval(found, confidence) or unknown
    overall = limits.reproducibility_interval(found, confidence) or unknown
    return [
        {"s_r_low": within[0], "s_r_high": within[1], "s_r_dof": found.dof_r}
        | {"s_R_low": overall[0], "s_R_high": overall[1], "s_R_dof": limits.reproducibility_dof(found)}
    ]


def _cell_rows(cells: Cells, significance: float) -> list[Row]:
    p, sizes = len(cells.n), [int(n) for n in cells.n if n > 1]
    h_limit = limits.h_critical(p, significance) if p >= 3 else None
    k_limits = {n: limits.iso_k_critical(n, sizes, significance) for n in set(sizes) if len(sizes) > 1}
    columns = (cells.names, cells.n, cells.means, cells.standard_deviations(), cells.h(), cells.k())
    return [
        {"instrument": name, "n": int(n), "mean": float(mean), "s": s, "h": h, "k": k}
        | {"h_critical": h_limit, "k_critical": k_limits.get(n)}
        for name, n, mean, s, h, k in zip(*columns, strict=True)
    ]


def _test_rows(cells: Cells) -> list[Row]:
    return [
        {"test": test.name, "instrument": test.instrument, "statistic": test.statistic}
        | {"straggler_above": test.straggler_above, "outlier_above": test.outlier_above}
        | {"verdict": test.verdict}
        for test in (limits.cochran(cells), limits.grubbs(cells))
        if test
    ]


def _pair_rows(cells: Cells) -> list[Row]:
    return [
        {"test": f"Grubbs, two {test.side}", "instruments": " and ".join(test.instruments)}
        | {"statistic": test.statistic, "straggler_below": test.straggler_below}
        | {"outlier_below": test.outlier_below, "verdict": test.verdict}
        for test in grubbs_pairs(cells)
    ]


def _left_out_rows(cells: Cells) -> list[Row]:
    if len(cells.n) < 3:
        return []
    others = {name: cells.precision(without=at) for at, name in enumerate(cells.names)}
    return [
        {"without": name, "mean": each.mean, "s_r": each.s_r, "s_R": each.s_R}
        for name, each in others.items()
    ]


def _design_limits(by_level: Mapping[Level, Cells]) -> _Cautions:
    """Return what the study's design cannot show, however well it was carried out."""
    everyone = len({name for cells in by_level.values() for name in cells.names})
    return {
        "there is one instrument, so no s_R or h": lambda cells: len(cells.n) == 1,
        "there are two instruments: h is always ±0.707, and s_R is very uncertain": (
            lambda cells: len(cells.n) == 2
        ),
        "there are three instruments: |h| cannot exceed 1.1547, so h and Grubbs' test say almost nothing, "
        "and s_R is very uncertain (see its interval)": lambda cells: len(cells.n) == 3,
        f"there are fewer than {FEW_INSTRUMENTS} instruments, so s_R is uncertain (see its interval)": (
            lambda cells: 3 < len(cells.n) < FEW_INSTRUMENTS
        ),
        "cells are unequal or missing, so the formulas of ISO 5725-2 apply": (
            lambda cells: len(set(cells.n)) > 1 or len(cells.n) < everyone
        ),
    }


_FAULTS: _Cautions = {
    "no instrument has a repeat, so there is no s_r or k": lambda cells: cells.n.max() == 1,
    "a cell has one value: it counts in the mean and in s_R, and has no k": (
        lambda cells: cells.n.min() == 1 < cells.n.max()
    ),
    "a cell has no scatter; if its values are rounded too coarsely, s_r is too small": (
        lambda cells: ((cells.n > 1) & (cells.variances == 0)).any()
    ),
    "the cell means are equal, so there is no h": lambda cells: len(cells.n) > 1 and cells.h()[0] is None,
}


def _where(by_level: Mapping[Level, Cells], cautions: _Cautions) -> Iterator[str]:
    for caution, applies in cautions.items():
        if found := [level_text(level) for level, cells in by_level.items() if applies(cells)]:
            where = "every level" if len(found) == len(by_level) else f"level {', '.join(found)}"
            yield f"At {where}, {caution}."


def _flags(cells: Sequence[Row], tests: Sequence[Row], pairs: Sequence[Row]) -> Iterator[str]:
    def where(row: Row) -> str:
        return f"{row['instrument']} at level {level_text(row['level'])}"

    for row in cells:
        for name in "hk":
            value, limit = row[name], row[f"{name}_critical"]
            if value is not None and limit is not None and abs(value) > limit:
                yield f"{where(row)}: {name} = {value:.6g} is beyond its critical value, {limit:.6g}."
    for row in tests:
        if row["verdict"] != "accepted":
            verdict = "an outlier" if row["verdict"] == "outlier" else "a straggler"
            yield f"{where(row)} is {verdict} by the {row['test']} test ({row['statistic']:.6g})."
    for row in pairs:
        if row["verdict"] != "accepted":
            yield (
                f"{row['instruments']} at level {level_text(row['level'])} are {row['verdict']}s "
                f"by Grubbs' test for a pair ({row['statistic']:.3g})."
            )
