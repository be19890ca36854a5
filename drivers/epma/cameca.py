"""Cameca PeakSight tables, as text or pasted into a workbook: blocks of points, each under its header."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from drivers.epma.cameca_blocks import (
    BACKGROUND,
    BELOW,
    COUNTS,
    CURRENT,
    DEVIATION,
    K_RATIO,
    LABEL,
    LIMIT,
    NET,
    OXIDE,
    RATE,
    TIME,
    TOTAL,
    WEIGHT,
    Block,
    Figures,
    has_numbers,
    header_rows,
    read_block,
)
from drivers.epma.records import (
    Entry,
    Export,
    Gate,
    Printed,
)
from drivers.errors import FileError
from drivers.tables import Row
from drivers.tables.unused import listed, pass_over

_ROUNDING = 0.005  # of two decimals
_TELLING_CPS = 1000.0  # below this, rounding hides the dead time


def is_peaksight(sheets: Mapping[str, Sequence[Row]]) -> bool:
    return any(next(header_rows(rows), None) is not None for rows in sheets.values())


def read_peaksight(path: Path, sheets: Mapping[str, Sequence[Row]], deviation_sigmas: float = 3.0) -> Export:
    """Read every block, or only those with count rates if there are any.

    `deviation_sigmas` is how many σ the operator set `StdDev wt%` to.
    """
    pasted: set[tuple[str, ...]] = set()
    blocks = [
        read_block(path, name, rows[:end], at, pasted)
        for name, rows in sheets.items()
        for at, end in pairwise([*header_rows(rows), len(rows)])
    ]
    chosen = [block for block in blocks if block.has_rates] or [block for block in blocks if block.cells]
    if not chosen:
        if unread := [each for block in blocks for each in block.unread]:
            raise FileError(
                f"{path}: a PeakSight table of {unread[0]!r} is not read; export Weight% or Oxide"
            )
        raise FileError(
            f"{path}: its PeakSight tables have no analyses labelled like '1 / 1 .'; "
            "a table that is not in wt% needs its banner, such as Det.Lim ppm, above the header"
        )
    if errors := [error for block in chosen for error in block.errors]:
        raise errors[0]
    _report_rest(path, sheets, [*chosen, *(block for block in blocks if block.is_repeat)])
    every = [(place[2], figures) for block in chosen for place, figures in block.cells.items()]
    dead_times = _dead_times(every)
    entries, seen = [], set()
    for block in chosen:
        where = f"{block.sheet} row {block.row}: ".lstrip() if len(chosen) > 1 else ""
        for (data_set, point, element, measurement), figures in block.cells.items():
            whole = (data_set, point, element, *sorted(figures.items()))
            if whole in seen and block.has_rates:  # a table pasted twice
                continue
            seen.add(whole)
            place = Entry(
                f"{data_set} / {point}",
                element,
                where + data_set,
                measurement=measurement,
                species=block.oxides.get(element, ""),
                sample=block.comments.get((data_set, point), ""),
            )
            entries.append(
                _entry(place, figures, dead_times.get(element, dead_times.get("")), deviation_sigmas)
            )
    return Export(
        entries,
        sheets=len({block.sheet for block in chosen}),
        assumed=_assumed(dead_times, [each for _, each in every], deviation_sigmas),
    )


def _report_rest(path: Path, sheets: Mapping[str, Sequence[Row]], chosen: Sequence[Block]) -> None:
    read = {(block.sheet, number) for block in chosen for number in block.rows}
    names = {block.sheet for block in chosen}
    if others := [repr(name) for name, rows in sheets.items() if rows and name not in names]:
        pass_over(path, f"{listed('sheet', others)} not read; --sheet picks one")
    for name in (name for name in sheets if name in names):
        left = [row for row in sheets[name] if (name, row.number) not in read]
        where = f"in sheet {name!r}, " * (len(names) > 1)
        has_rates = any(block.has_rates for block in chosen)
        points = [row.number for row in left if has_rates and LABEL.fullmatch(row.cells[0])]
        figures = [row.number for row in left if row.number not in points and has_numbers(row.cells)]
        if points:
            pass_over(path, f"{where}{listed('row', points)} in tables without count rates, and not used")
        if figures:
            pass_over(path, f"{where}{listed('row', figures)} taken as statistics or notes, and not used")
    if unread := list(dict.fromkeys(each for block in chosen for each in block.unread)):
        pass_over(path, f"the columns of {', '.join(unread)} are not used", harmless=True)


def _dead_times(every: Sequence[tuple[str, Figures]]) -> dict[str, float]:
    """The table does not state them, but its counts are raw and its rates corrected. "" is for all."""
    found: dict[str, list[float]] = defaultdict(list)
    for element, figures in every:
        counts, seconds, rate = (figures.get(group, 0.0) for group in (COUNTS, TIME, RATE))
        if counts > 0 and rate > _TELLING_CPS and seconds > 0 and _is_exact(seconds):
            for name in (element, ""):
                found[name].append(1e6 * (seconds / counts - 1 / rate))
    return {name: max(0.0, round(statistics.median(values), 2)) for name, values in found.items()}


def _is_exact(seconds: float) -> bool:
    return abs(seconds * 10 - round(seconds * 10)) < 1e-6


def _entry(place: Entry, figures: Figures, dead_time_us: float | None, deviation_sigmas: float) -> Entry:
    counts, seconds, rate, net = (figures.get(group) for group in (COUNTS, TIME, RATE, NET))
    under, weight, deviation = figures.get(BACKGROUND), figures.get(WEIGHT), figures.get(DEVIATION)
    if under is None and rate is not None and net is not None:
        under = rate - net
    if net is None and rate is not None and under is not None:
        net = rate - under
    peak = low = None
    if counts is not None and counts >= 0 and seconds and seconds > 0 and under is not None and under >= 0:
        tau = 1e-6 * (dead_time_us or 0.0)
        implied = counts * (1 / rate + tau) if rate else seconds
        if not _is_exact(seconds) and abs(implied - seconds) <= _ROUNDING:  # 3.33 s stands for 10/3
            seconds = implied
        peak, low = Gate(counts, seconds), Gate(under / (1 + under * tau) * seconds, seconds)
    tolerance = 3 * _ROUNDING
    if peak:  # counts, time and dead time are all rounded
        doubt_s = 0.0 if _is_exact(figures[TIME]) else _ROUNDING
        observed = peak.counts / peak.seconds
        tolerance += (1 + observed * doubt_s) / peak.seconds + 1e-6 * _ROUNDING * observed**2
    relative = deviation / deviation_sigmas / weight if deviation and weight and weight > 0 else None
    printed = Printed(
        net,
        tolerance,
        relative,
        figures.get(K_RATIO),
        figures.get(OXIDE, None if place.species else weight),
        figures.get(LIMIT),
        "σ not stated",
        weight if place.species else None,
        None if deviation is None else deviation / deviation_sigmas,
        figures.get(TOTAL),
        f"row {figures[BELOW]:g}" if BELOW in figures else "",
    )
    current = figures.get(CURRENT, 0.0)
    return replace(
        place,
        current_na=current if current > 0 else None,
        dead_time_us=dead_time_us,
        peak=peak,
        low=low,
        printed=printed,
    )


def _assumed(dead_times: Mapping[str, float], every: Sequence[Figures], deviation_sigmas: float) -> list[str]:
    notes = []
    if dead_times:
        values = " or ".join(f"{each:g}" for each in sorted(set(dead_times.values())))
        notes.append(f"PeakSight states no dead time; its counts and rates imply {values} µs.")
    if any(COUNTS in figures for figures in every):
        notes.append(
            "PeakSight gives no background counts: its rate is used, as if counted as long as the peak."
        )
    if any(DEVIATION in figures for figures in every):
        notes.append(f"PeakSight's StdDev wt% is taken as {deviation_sigmas:g}σ.")
    return notes
