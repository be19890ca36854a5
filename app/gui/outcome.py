"""Shows an outcome: results and checks, budgets, figures and tables."""

import math
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QTabWidget, QWidget

from analysis.outcome import Figure, Outcome, Result, Series
from analysis.uncertainty.rounding import printed_pair
from analysis.units import unit_text
from app.gui import theme
from app.gui.findings import MAX_REMARKS as MAX_REMARKS
from app.gui.findings import answer_of, remarks_of
from app.gui.plots import Figures, Plot
from app.gui.symbols import CAUTION, NO, YES
from app.gui.tables import Bars, NamedTables, Table
from app.gui.widgets import Choice, Label, Scroll, column, em, heading, labelled, panel, row, sized, split
from app.gui.work.results import Shown
from app.report.formatting import (
    budget_text,
    coverage_text,
    interval_texts,
    result_text,
    results_text,
    u_text,
)
from app.report.numbers import suited_unit

MAX_CARDS = 2  # more results than these are shown as a table


class BudgetView(QWidget):
    """The uncertainty budget and Monte Carlo histogram of one result, chosen from a list."""

    def __init__(self, name: str, wide: bool = False) -> None:
        super().__init__()
        self._results: Sequence[Result] = ()
        self.choice, self.statement, self.verdict = Choice("Result"), heading(), Label()
        self.table, self.histogram = Table("Uncertainty budget", stretch=-1), Plot("Monte Carlo histogram")
        self.table.setItemDelegateForColumn(6, Bars(self))
        self.choice.setMinimumWidth(em(self, 10))
        self.choice.currentIndexChanged.connect(self._show)
        self._below = panel(row((self.histogram, 3), (self.verdict, 2)))
        top = row(labelled("Result", self.choice), self.choice, (self.statement, 1))
        self.setLayout(
            column(top, (split(name, (self.table, 6), (self._below, 5), upright=not wide), 1), margin=6)
        )

    def offer(self, results: Sequence[Result]) -> None:
        """List the results to choose from, and show the budget of the chosen one."""
        self._results = results
        self.choice.offer((each.name, (at, each.name)) for at, each in enumerate(results))
        self._show()

    def _show(self) -> None:
        result = self._results[self.choice.value[0]] if self.choice.value else None
        self.statement.say(_statement(result) if result else "")
        headings, rows = budget_text(result) if result and result.budget else ([], [])
        kinds = [line.distribution for line in result.budget] if result else []
        rows = [[cells[0], kind, *cells[1:]] for cells, kind in zip_longest(rows, kinds, fillvalue="")]
        self.table.fill([headings[0], "distribution", *headings[1:]] if rows else [], rows)
        self.table.setColumnHidden(1, not any(kinds))
        self._below.setVisible(bool(result and result.mc))
        if result and result.mc:
            self.verdict.say(_monte_carlo_text(result))
            self.histogram.draw(_histogram(result))


class OutcomeView(QTabWidget):
    """Tabs that show an outcome's results, budgets, figures and tables."""

    def __init__(self, name: str, wide: bool = False) -> None:
        super().__init__()
        self.shown: Shown | None = None
        self.results, self.remarks = sized(Table("Results"), 1.1), Scroll()
        self.budget, self.figures = BudgetView(f"{name} budget", wide), Figures("Figure")
        self.tables = NamedTables("Table")
        self.results.chosen.connect(self.budget.choice.setCurrentIndex)
        self.results.activated.connect(lambda: self.setCurrentWidget(self.budget))
        self._first = split(f"{name} results", (self.results, 1), (self.remarks, 1), upright=not wide)
        self.addTab(panel(column(self._first, margin=6)), "Results")
        self.addTab(self.budget, "Budget")
        self.addTab(panel(column(self.figures, margin=6)), "Figures")
        self.addTab(self.tables, "Tables")
        self.present(None)

    def present(self, shown: Shown | None, instead: str = "") -> None:
        """Show an outcome, or the text `instead` if there is none; empty tabs are disabled."""
        self.shown = shown
        outcome = shown.outcome if shown else Outcome("")
        self.results.fill(*_result_rows(outcome.results))
        cards = [] if len(outcome.results) > MAX_CARDS else list(map(answer_of, outcome.results))
        self.results.setVisible(len(outcome.results) > MAX_CARDS)
        if self._first.orientation() == Qt.Orientation.Vertical:
            self.results.setMaximumHeight(
                em(self.results, 2) + self.results.rowHeight(0) * len(outcome.results)
            )
        self._first.setSizes([1000, 1000])
        remarks = remarks_of(outcome) if shown else Label(instead, theme.MUTED)
        layout = column(row(*((each, 1) for each in cards)), remarks) if cards else column(remarks)
        if shown and shown.tables and not outcome.results:
            layout.addWidget(Label("The figures are under Tables.", theme.MUTED))
        layout.setSpacing(em(self, 0.8))
        self.remarks.hold(panel(layout))
        self.budget.offer(outcome.results)
        self.figures.offer(outcome.figures)
        self.tables.offer(shown.tables if shown else {})
        has = (
            any(each.budget or each.mc for each in outcome.results),
            outcome.figures,
            shown and shown.tables,
        )
        for index, there in enumerate(has, 1):
            if not there and self.currentIndex() == index:
                self.setCurrentIndex(0)
            self.setTabEnabled(index, bool(there))


def summary_of(outcome: Outcome) -> str:
    """Return one line that says whether an outcome's checks passed and how many warnings it has."""
    checks, count = outcome.measurement_checks, len(outcome.warnings)
    rest = f", with {count} warning{'s' * (count > 1)}" if count else ""
    if unmet := sum(not each.passed for each in outcome.conformity):
        rest += f"; {unmet} of {len(outcome.conformity)} requirements not met"
    met = "; conforms" if outcome.conformity and not unmet else ""
    if failed := sum(not each.passed for each in checks):
        return f"{NO} {failed} of {len(checks)} checks FAILED{rest}"
    return f"{CAUTION if rest else YES} {'All checks passed' if checks else 'Done'}{rest}{met}"


def _statement(result: Result) -> str:
    return f"{result_text(result)}   (u = {u_text(result)}, {coverage_text(result)})"


def _result_rows(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """Return the table of results with the numbers first, any true values, and no empty column."""
    headings, rows = results_text(results)
    columns = {name: [cells[at] for cells in rows] for at, name in enumerate(headings)}
    columns["truth"] = ["" if each.truth is None else printed_pair(each.truth, each.U)[0] for each in results]
    quantities = columns.pop("quantity")
    if len(set(quantities)) == 1:
        columns = {(name == "value" and quantities[0]) or name: cells for name, cells in columns.items()}
    else:
        columns["quantity"] = quantities
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return list(kept), [list(cells) for cells in zip(*kept.values(), strict=True)]


def _monte_carlo_text(result: Result) -> str:
    mc, unit = result.mc, unit_text(result.unit)
    assert mc
    spans = interval_texts(result, mc)
    verdict = f"{YES} Monte Carlo confirms" if mc.validated else f"{CAUTION} Monte Carlo does NOT confirm"
    return (
        f"{verdict} value ± U.\n\n{mc.trials} trials, u = {u_text(result, mc.u)}\n"
        f"Symmetric interval:\n{spans[0]} {unit}\nShortest interval:\n{spans[1]} {unit}"
    )


def _histogram(result: Result) -> Figure | None:
    """Return the Monte Carlo histogram with value ± U marked, or None if the result has none.

    It plots deviations from the value, since the axis has no room for all of the value's digits.
    """
    if not (result.mc and len(result.mc.counts)):
        return None
    unit, factor = suited_unit(result.u, result.unit)
    edges, counts = (np.asarray(result.mc.edges) - result.value) * factor, list(result.mc.counts)
    top, end = max(counts), result.U * factor
    series = [
        Series("trials", ((edges[1:] + edges[:-1]) / 2).tolist(), counts, "bars"),
        Series("value ± U", [-end, -end, 0, end, end], [0, top, math.nan, 0, top], "dashed"),
    ]
    return Figure(
        f"{result.name} {result.U}",
        f"deviation from the value / {unit}".removesuffix(" / "),
        "trials",
        series,
    )
