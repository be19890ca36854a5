"""Formats numbers and names for display, in the same way for the terminal, the window and reports."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from analysis.outcome import BudgetLine, Check, MonteCarloSummary, Result, Row
from analysis.uncertainty.rounding import printed, printed_pair
from analysis.units import unit_text
from app.report.numbers import at_place, number_text, prefix_factor, suited_unit

_SUFFIXES = {
    "_kg_m3": "kg/m³", "_ug": "µg", "_mg": "mg", "_g": "g", "_nm": "nm", "_um": "µm", "_mm": "mm",
    "_pct": "%", "_ppm": "ppm", "_c": "°C", "_pa": "Pa", "_hpa": "hPa", "_ml_min": "mL/min", "_deg": "°",
    "_us": "µs", "_kv": "kV", "_cps_per_na": "(cps/nA)", "_na": "nA", "_cps": "cps",
}  # fmt: skip
# Keys whose words do not make a heading.
_HEADINGS = {
    "U_of_mean": "U of the mean / wt%",
    "U_of_one_specimen": "U of one specimen / wt%",
    "between_specimens_1sigma": "between specimens, 1σ / wt%",
    "within_specimen_1sigma": "within a specimen, 1σ / wt%",
    "interval_of_mean": "interval of the mean",
    "xpp_wt_pct": "by XPP / wt%",
    "ziebold_wt_pct": "by Ziebold-Ogilvie / wt%",
    "a_factor": "Ziebold-Ogilvie factor",
    "a_from": "factor from",
    "wt_1sigma_pct": "counting, 1σ / wt%",
    "limit_1sigma_ppm": "detection limit, 1σ / ppm",
    "limit_3sigma_ppm": "detection limit, 3σ / ppm",
    "vendor_limit_ppm": "vendor's limit / ppm",
    "vendor_limit_is": "vendor's limit is",
    "detectable_specimen": "detectable σ, specimens",
    "detectable_point": "detectable σ, points",
    **{
        f"{key}_{level}": f"{name}, {level}s"
        for key, name in (("F", "F"), ("p", "p"), ("var", "variance"), ("ms", "mean square"))
        for level in ("specimen", "point", "replicate")
    },
}
# Words that a key cannot spell.
_SPELLINGS = {
    r" ([13])sigma\b": r", \1σ", r"\bk ratio": "k-ratio", r"\bchi squared\b": "χ²", r"\banova\b": "ANOVA",
}  # fmt: skip
# An underscore stays where it joins a symbol to its subscript: s_r, dof_R.
_BETWEEN_WORDS = re.compile(r"((?<![^_])(?:[^\W_]|dof)_(?!of_)[^\W_]{1,2}(?![^_]))|_")
# The columns of spreads, which are themselves known to a few per cent at best, and of test statistics.
_SPREAD = re.compile(r"(u|s|sd|var|variance|ms|residual|deviation|detectable)(_.*)?|.*_[13]sigma(_.*)?")
_STATISTIC = re.compile(r"[FHhkprRt]|(F|p|r|chi|critical|limit)_.*|.*_(critical|above)|statistic|limit|E_n")
_DOF = re.compile(r"(.*_)?dof(_.*)?")
_IN_FULL = ("value", "coefficient", "published", "ours")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Return the text with control characters, which XML and print cannot hold, spelt out like \\x1b."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def split_unit(key: str, more: Mapping[str, str] | None = None) -> tuple[str, str]:
    """Split a key into its words and the unit that its suffix names, if any. `more` adds suffixes."""
    name, unit = ("", "wt%") if key == "wt_pct" else (key, "")
    for suffix, its_unit in {"_wt_pct": "wt%", **_SUFFIXES, **(more or {})}.items():
        if name.endswith(suffix) and not name.removesuffix(suffix).endswith("_per") and name != "u_c":
            name, unit = name.removesuffix(suffix), its_unit
            break
    return _BETWEEN_WORDS.sub(lambda found: found[0] if found[1] else " ", name), unit


def verdict_text(check: Check) -> str:
    """Return a check's verdict. An item that does not conform is a finding, not a failure."""
    if check.kind == "conformity":
        return "conforms" if check.passed else "DOES NOT CONFORM"
    return "passed" if check.passed else "FAILED"


def heading(key: str) -> str:
    """Return the column heading for a table's key, such as "residual / µg" for `residual_ug`."""
    text = " / ".join(filter(None, split_unit(key)))
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return _HEADINGS.get(key, text)


def title_text(key: str) -> str:
    """Return a key's heading with a capital, unless it starts with a symbol: s_r is not s_R."""
    text = heading(key)
    return text[0].upper() + text[1:] if re.match(r"[a-z]{3}", text) else text


def figure_text(value: float | None, digits: int = 3) -> str:
    """Format a number as programs read it, to `digits` digits. None and NaN give "", and an infinity "∞"."""
    if value is None or math.isnan(value):
        return ""
    return f"{value + 0.0:.{digits}g}" if math.isfinite(value) else "∞"


def dof_text(dof: float) -> str:
    """Format degrees of freedom: to one decimal place below 100, and as "> 1000" or "∞" if they are many."""
    if dof > 1000:
        return "∞" if dof > 1e6 else "> 1000"
    return f"{dof:.1f}".removesuffix(".0") if dof < 100 else f"{dof:.0f}"


def cell_text(row: Row, key: str, span: float = 0.0) -> str:
    """Format one cell of a table, with the digits that its uncertainty allows.

    A number is rounded to match a column `U_<key>`. One that was typed or read keeps its digits. A computed
    one is rounded to match its row's u or s; without those it has five digits, or more to tell apart the
    numbers of a column that are only `span` apart.
    """
    value: Any = row.get(key)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else unit_text(str(value)) if key.endswith("unit") else str(value)
    if not math.isfinite(value):
        return figure_text(value)
    if expanded := row.get(f"U_{key}"):
        return printed_pair(value, expanded)[0]
    if key.startswith("U_"):
        return printed_pair(0.0, value)[1]
    if _DOF.fullmatch(key):
        return dof_text(value)
    if value == float(f"{value:.12g}"):
        return number_text(value, 12)
    if spread := _spread_beside(row, key):
        return at_place(value, spread)
    if _SPREAD.fullmatch(key) or key in ("relative_U_pct", "outside_limits_pct"):
        return number_text(value)
    if key in _IN_FULL:
        return number_text(value, 12)
    if _STATISTIC.fullmatch(key):
        return number_text(value, 4)
    digits = min(max(5, math.ceil(math.log10(abs(value) / span)) + 2), 12) if 0 < span < math.inf else 5
    while digits < 12 and float(f"{value:.{digits}g}") == float(f"{value:.3g}"):  # 100.000016 is not 100
        digits += 1
    return number_text(value, digits)


def _spread_beside(row: Row, key: str) -> float | None:
    name = next((key.removesuffix(each) for each in _SUFFIXES if key.endswith(each)), key)
    own = name in ("value", "mean", "median", "effect", "indicated")
    keys = [f"u_{key}", *(each + key.removeprefix(name) for each in ("u", "s", "sd") if own)]
    spreads = (row.get(each) for each in keys)
    return next((each for each in spreads if isinstance(each, float) and 0 < each < math.inf), None)


def table_text(rows: list[Row] | Any) -> tuple[list[str], list[list[str]]]:
    """Return a table's headings and its formatted cells."""
    spans = {key: _span(rows, key) for key in dict.fromkeys(key for row in rows for key in row)}
    cells = [[cell_text(row, key, span) for key, span in spans.items()] for row in rows]
    return [heading(key) for key in spans], cells


def _span(rows: Sequence[Row], key: str) -> float:
    values = [each for row in rows if isinstance(each := row.get(key), float) and math.isfinite(each)]
    return max(values) - min(values) if values else 0.0


def result_text(result: Result) -> str:
    """Format a result as "value ± U unit"."""
    return "{} ± {} {}".format(*printed(result), unit_text(result.unit)).strip()


def coverage_text(result: Result) -> str:
    """Format a result's coverage factor, degrees of freedom and coverage probability."""
    dof = dof_text(result.dof)
    nu = f"ν {dof}" if dof.startswith(">") else f"ν = {dof}"
    return f"k = {result.k:.2f}, {nu}, {figure_text(100 * result.coverage, 6)} % coverage"


def results_text(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """Return the headings and cells of the table of results, as a certificate states them."""
    rows = [
        [
            each.name,
            each.quantity,
            *printed(each),
            unit_text(each.unit),
            f"{each.k:.2f}",
            dof_text(each.dof),
            f"{figure_text(100 * each.coverage, 6)} %",
        ]
        for each in results
    ]
    return ["name", "quantity", "value", "U", "unit", "k", "ν", "coverage"], rows


def rounding_text(results: Sequence[Result]) -> str:
    """Return the sentence that says how the results are rounded."""
    up = [each.name for each in results if each.rounding == "up"]
    how = "up" if len(up) == len(results) else f"(up for {', '.join(up)})" if up else ""
    return f"U is rounded {how} to two significant digits, and the value to the same place.".replace(
        "  ", " "
    )


def u_text(result: Result, u: float | None = None) -> str:
    """Format a result's standard uncertainty, or another `u` in its unit, in the unit of its budget."""
    unit, factor = suited_unit(result.u, result.unit)
    return f"{number_text((result.u if u is None else u) * factor)} {unit}".strip()


def budget_text(result: Result) -> tuple[list[str], list[list[str]]]:
    """Return the headings and cells of a result's budget. The last row is the combined uncertainty.

    All that is of the result's kind is in one unit, which suits its u. A sensitivity is in the units shown.
    """
    unit, factor = suited_unit(result.u, result.unit)
    rows = [
        [
            line.name,
            *_input_cells(line, result),
            _contribution_text(line.contribution * factor, result.u * factor),
            dof_text(line.dof),
            f"{100 * line.share:z.1f} %",
        ]
        for line in result.budget
    ]
    total = _contribution_text(result.u * factor, result.u * factor)
    # Only correlation makes a line's share other than its own square, and the total other than their root.
    squares = [(abs(x.share), (x.contribution / result.u) ** 2) for x in result.budget if result.u]
    correlated = any(abs(share - square) > 0.005 for share, square in squares)
    combined = ["combined" + ", with correlation" * correlated, "", "", total, dof_text(result.dof), ""]
    contribution = f"contribution / {unit}".removesuffix(" / ")
    return ["source", "u", "sensitivity", contribution, "ν", "share"], [*rows, combined]


def _input_cells(line: BudgetLine, result: Result) -> tuple[str, str]:
    unit, factor = suited_unit(result.u, result.unit)
    is_group = line.value is None and not line.unit and line.sensitivity == 1
    own = factor if is_group else prefix_factor(line.unit, unit)
    if own is None:
        unit, own = suited_unit(line.u, line.unit)
    return f"{number_text(line.u * own)} {unit}".strip(), number_text(line.sensitivity * factor / own)


def _contribution_text(contribution: float, u: float) -> str:
    if not (0 < u < math.inf and 0 < contribution < math.inf):
        return number_text(contribution)
    text = at_place(contribution, u)
    return text if text.strip("0.") else f"< {number_text(10.0 ** (math.floor(math.log10(u)) - 2))}"


def interval_texts(result: Result, mc: MonteCarloSummary) -> list[str]:
    """Format the symmetric and the shortest Monte Carlo interval, to one place more than U."""
    return [
        " to ".join(printed_pair(end, (result.U or mc.u) / 10)[0] for end in each)
        for each in (mc.symmetric, mc.shortest)
    ]


def monte_carlo_text(result: Result) -> str:
    """Describe a result's Monte Carlo check and its verdict, or return "" if none was made."""
    if (mc := result.mc) is None:
        return ""
    span = _symmetric_text(result, mc)
    verdict = "confirms" if mc.validated else "DOES NOT confirm"
    return (
        f"Monte Carlo, {mc.trials} trials: u = {u_text(result, mc.u)}, interval {span}. It "
        f"{verdict} value ± U to within {u_text(result, mc.tolerance)}."
    )


def off_centre_text(results: Sequence[Result]) -> str:
    """Return a sentence with each Monte Carlo interval that value ± U does not give, or else ""."""
    spans = [
        f"{each.name}, {_symmetric_text(each, each.mc)}"
        for each in results
        if each.mc and not each.mc.validated
    ]
    opening = "By Monte Carlo (JCGM 101:2008), these coverage intervals differ from value ± U"
    return f"{opening}: {'; '.join(spans)}." if spans else ""


def _symmetric_text(result: Result, mc: MonteCarloSummary) -> str:
    low, high = (printed_pair(end, result.U or mc.u)[0] for end in mc.symmetric)
    return f"{low} to {high} {unit_text(result.unit)}".strip()


def time_text(stamp: str | None) -> str:
    """Format a stored UTC timestamp to the second, or return "" if there is none."""
    return f"{datetime.fromisoformat(stamp):%Y-%m-%d %H:%M:%S} UTC" if stamp else ""


def duration_text(seconds: float) -> str:
    """Format a duration, as in "45 s", "12 min" or "2 h 05 min"."""
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"
