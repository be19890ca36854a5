"""What a certificate states of one run. A method's `certificate.py` gives its own, or this default serves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from analysis.outcome import Check, Result
from analysis.uncertainty.rounding import printed
from analysis.units import unit_text
from app.report.data import ReportData
from app.report.formatting import figure_text

CONFORMS, DOES_NOT_CONFORM = "conforms", "does not conform"


class Floor(Protocol):
    """Returns a result with its U raised to the laboratory's CMC at `level`, by default at its own value."""

    def __call__(self, result: Result, level: float | None = None) -> Result: ...


@dataclass(frozen=True)
class ResultTable:
    """A table of text for the page. Empty columns are left out, and several runs' like tables are joined.

    The first `keys` columns identify a row. `arrange` gives the table its last form after any joining, and
    is told whether all of the certificate's items have one serial number.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    bold: Sequence[str] = ()
    note: str = ""
    keys: int = 1
    arrange: "Callable[[ResultTable, bool], ResultTable] | None" = None


@dataclass(frozen=True)
class Entry:
    """One result as it is certified, for the DCC and the annex. Its numbers are in the result's unit.

    Attributes:
        result: The result, with the U that is stated.
        item: The id of the item that it belongs to.
        tag: The DCC's `refType` for it.
        nominal: The nominal value, from which its error is reckoned.
        limit: The largest error that its class allows.
        item_class: That class.
        conforms: The verdict, if one is given.
        state: "as found" or "as left", for an item that was adjusted.
    """

    result: Result
    item: str = ""
    tag: str = ""
    nominal: float | None = None
    limit: float | None = None
    item_class: str = ""
    conforms: bool | None = None
    state: str = ""


@dataclass(frozen=True)
class Findings:
    """The results of one run, as its customer reads them.

    Attributes:
        tables: The tables of results.
        entries: The same results, as numbers.
        items: The ids of the items that are certified.
        conditions: The conditions that a customer needs, by name.
        conformity: The verdicts that the tables do not show.
        decision_rule: The rule, if there is any verdict.
        describe: Sums up the items, given by id, in a line. Without it, they are listed in a table.
        cautions: What the signatory should know.
        method: The method in words, in place of the outcome's.
        assumed: The assumptions that a customer needs, if those are not all of the outcome's.
        lacks: What keeps these results from being certified, worded to follow "ISO/IEC 17025 asks for".
    """

    tables: Sequence[ResultTable]
    entries: Sequence[Entry]
    items: Sequence[str]
    conditions: Mapping[str, str] = field(default_factory=dict)
    conformity: Sequence[Check] = ()
    decision_rule: str = ""
    describe: Callable[[Mapping[str, Mapping[str, Any]]], str] | None = None
    cautions: Sequence[str] = ()
    method: str = ""
    assumed: Sequence[str] | None = None
    lacks: Sequence[str] = ()


Layout = Callable[[ReportData, Floor], Findings]


def as_measured(result: Result, level: float | None = None) -> Result:
    """Return the result unchanged: the `Floor` of a laboratory that has no CMC."""
    return result


def default_findings(report: ReportData, floor: Floor) -> Findings:
    """State every result that is not a standard's in one table."""
    standards = {*report.standards(), *(report.procedure or {}).get("standards", ())}
    results = [floor(each) for each in report.outcome.results if each.name not in standards]
    return findings_of(report, results, [result_table(results)])


def findings_of(report: ReportData, results: Sequence[Result], tables: Sequence[ResultTable]) -> Findings:
    """Return findings with these results and tables, and the run's own items, conditions and verdicts.

    Verdicts are left out if a U has been raised to the CMC, since they were reached with the smaller one.
    """
    outcome, items = report.outcome, list(report.subjects())
    sole = items[0] if len(items) == 1 else ""
    entries = [Entry(each, each.name if each.name in items else sole) for each in results]
    measured = {each.name: each.U for each in outcome.results}
    if outcome.conformity and any(measured.get(each.name, each.U) < each.U for each in results):
        caution = "conformity is not stated, as it was judged with a U below the CMC"
        return Findings(tables, entries, items, report.conditions(), cautions=[caution])
    rule = outcome.decision_rule if outcome.conformity else ""
    return Findings(tables, entries, items, report.conditions(), outcome.conformity, rule)


def result_table(results: Sequence[Result], title: str = "") -> ResultTable:
    """Return a row for each result, with its quantity, value, U, unit and k."""
    rows = [
        [
            each.name,
            "" if each.quantity == each.name else each.quantity,
            *printed(each),
            unit_text(each.unit),
            factor_text(each),
        ]
        for each in results
    ]
    return ResultTable(title, ["result", "quantity", "value", "U", "unit", "k"], rows, ("value", "U"))


def without(conditions: Mapping[str, str], beginnings: tuple[str, ...]) -> dict[str, str]:
    """Return the conditions whose names begin in none of these ways."""
    return {name: text for name, text in conditions.items() if not name.startswith(beginnings)}


def only(sentences: Sequence[str], words: Sequence[str]) -> list[str]:
    """Return the sentences that have one of these phrases, such as the assumptions that concern the item."""
    return [each for each in sentences if any(phrase in each for phrase in words)]


def factor_text(result: Result) -> str:
    """Format a result's coverage factor."""
    return f"{result.k:.2f}"


def coverage_text(results: Sequence[Result]) -> str:
    """Say what coverage probability the results have, naming those that differ from the most usual."""
    names: dict[str, list[str]] = {}
    for each in results:
        names.setdefault(f"{figure_text(100 * each.coverage, 4)} %", []).append(each.name)
    usual, *others = sorted(names, key=lambda text: -len(names[text]))
    return usual + "".join(f" ({text} for {', '.join(names[text])})" for text in others)
