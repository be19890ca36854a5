"""Reads the table of a comparison: each laboratory's value and uncertainty, at one level or several."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from analysis.statistics.consensus import LabResult
from analysis.statistics.precision import level_text
from analysis.units import unit_text
from app.methods.statistics.files import one_unit, unit_column
from app.methods.statistics.labels import (
    filled_down,
    instrument_names,
    levels_of,
    plain_spelling,
    unit_lifted,
)
from app.methods.statistics.layout import K_IN_HEADER, Layout, is_uncertainty, without_k
from app.methods.statistics.options import LAB, LEVEL, RESULT, ConsensusOptions
from app.methods.statistics.spreads import spreads_of
from drivers.errors import FileError
from drivers.tables import Column, read_table
from drivers.tables.headers import key

MAX_ROWS = 10_000
USUAL_K = 2.0
_INCLUDE = dict.fromkeys(("yes", "y", "true", "1", "x", "✓"), True)
_INCLUDE |= dict.fromkeys(("no", "n", "false", "0"), False)


def read_comparison(
    paths: Sequence[Path], options: ConsensusOptions
) -> tuple[dict[str, list[LabResult]], str, list[str]]:
    """Read the files as one comparison, and return the results by level, their unit, and warnings."""
    levels: dict[str, list[LabResult]] = {}
    seen: dict[tuple[str, str], str] = {}
    units: list[Column] = []
    warnings: list[str] = []
    given = filter(None, (getattr(options, name) for name in options.column_keys))
    expected = (*options.usual_headers, *given)
    for path in paths:
        layout = Layout(path, list(map(without_k, read_table(path, expected).columns)))
        for row, level, result in _results(layout, options, units):
            place, identity = f"{path}, row {row}", (plain_spelling(level), plain_spelling(result.lab))
            if identity in seen:
                raise FileError(
                    f"{place}: {result.lab} is also in {seen[identity]}. Give each laboratory one result, "
                    "or name the column that tells them apart with --level"
                )
            seen[identity] = place
            level = next((each for each in levels if plain_spelling(each) == identity[0]), level)
            levels.setdefault(level, []).append(result)
        warnings += layout.warnings
    if not levels:
        raise FileError(f"{paths[0]}: has no results")
    return levels, one_unit(units), warnings


def _results(
    layout: Layout, options: ConsensusOptions, units: list[Column]
) -> Iterator[tuple[int, str, LabResult]]:
    """Yield each result after its row and level, and add the columns that state a unit to `units`."""

    def column(given: str, usual: Sequence[str], flag: str) -> Column:
        if found := layout.take(given) if given else layout.usual(usual, flag):
            return found
        raise FileError(f"{layout.path}: has no column {usual[0]!r}; name it with --{flag}")

    level = layout.take(options.level) if options.level else layout.usual(LEVEL, "level")
    lab, value = column(options.instrument, LAB, "instrument"), column(options.value, RESULT, "value")
    if len(lab.rows) > MAX_ROWS:
        raise FileError(f"{layout.path}: is over the limit of {MAX_ROWS} results")
    stated, factors = _uncertainties(layout, options)
    value, stated = unit_lifted(value), unit_lifted(stated)
    own = [value, *filter(None, [unit_column(layout)])]
    values, unit = value.optional_numbers(), one_unit(own)
    uncertainties = spreads_of(stated, values, unit)
    units += own if unit or "%" in stated.header else [stated]
    names = instrument_names(filled_down(lab) if level else lab)
    levels, level_unit = levels_of(filled_down(level), names) if level else ([""] * len(names), "")
    rows = zip(values, uncertainties, factors, _included(layout, lab), strict=True)
    for at, (x, uncertainty, k, include) in enumerate(rows):
        if x is None:
            layout.warnings.append(f"{layout.path.name}, row {lab.rows[at]}: {names[at]} has no value.")
        elif uncertainty is None or uncertainty <= 0:
            raise stated.error(at, "needs an uncertainty above zero")
        elif k is None or not 1 <= k <= 20:
            raise stated.error(at, "needs a coverage factor k from 1 to 20")
        else:
            where = f"{level_text(levels[at])} {unit_text(level_unit)}".strip()
            yield lab.rows[at], where, LabResult(names[at], x, uncertainty / k, include)


def _uncertainties(layout: Layout, options: ConsensusOptions) -> tuple[Column, Sequence[float | None]]:
    """Return the column of uncertainties, and the coverage factor of each. Only case tells u from U."""
    found = list(filter(is_uncertainty, layout.others))
    if named := options.standard or options.expanded:
        exact = [each for each in layout.others if named in (each.name, each.header)]
        column = exact[0] if len(exact) == 1 else layout.take(named)
        expanded = bool(options.expanded)
    else:
        standard = [
            each
            for each in found
            if re.fullmatch(r"u(_?c)?([ _]?rel)?", each.name) or key(each.name)[0] == "s"
        ]
        wide = [each for each in found if re.fullmatch(r"U([ _]?rel)?|[Uu][ _]?95.*|(?i:exp.*)", each.name)]
        if len(found) == 1 and not standard and (options.k or K_IN_HEADER.search(found[0].header)):
            wide = found
        if len(standard or wide) != 1:
            raise FileError(
                f"{layout.path}: needs one column 'u' of standard uncertainties, or 'U' of expanded ones; "
                "name it with --standard or --expanded"
            )
        column, expanded = (standard or wide)[0], not standard
    size, header = len(column.rows), K_IN_HEADER.search(column.header)
    in_header = float(header[1].replace(",", ".")) if header else None
    factor = layout.peek(("k", "coverage factor"), "k")
    if not expanded:
        says_k = options.k or in_header not in (None, 1) or (factor and len(found) < 2)
        if says_k and not options.standard:
            raise FileError(
                f"{layout.path}: {column.header!r} names a standard uncertainty, yet comes with a k; "
                f"say which it is with --standard {column.name!r} or --expanded {column.name!r}"
            )
        return column, [1.0] * size
    if not (factor or in_header or options.k):
        layout.warnings.append(
            f"{layout.path.name}: {column.header!r} is taken as expanded with k = {USUAL_K:g}; "
            "state k in a column, or with --k."
        )
    single = in_header or options.k
    factors = (
        [k if k is not None else single for k in factor.optional_numbers()]
        if factor
        else [single or USUAL_K] * size
    )
    if len({in_header or options.k, options.k or in_header, *(factors if single else ())}) > 1:
        raise FileError(
            f"{layout.path}: the coverage factor of {column.header!r} is given twice, and differs"
        )
    return column, factors


def _included(layout: Layout, lab: Column) -> list[bool]:
    column = layout.usual(("include", "included"), "include")
    if not column:
        return [True] * len(lab.rows)
    column.mark_used()
    said = [_INCLUDE.get(re.sub(r"[.,]0+$", "", cell.casefold())) for cell in column.cells]
    for at, cell in enumerate(column.cells):
        # Beside a column of "no", a gap means yes. Beside "yes", it could mean either.
        if said[at] is None and (cell or True in said):
            raise column.error(at, f"{cell[:40]!r} should be yes or no")
    return [each is not False for each in said]
