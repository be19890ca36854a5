"""Shows an outcome: results and checks, budgets, figures and tables."""

import math
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QTabWidget, QWidget

from analysis.outcome import Figure, Outcome, Result, Series
from analysis.uncertainty.rounding import round_pair, rounded
from analysis.units import unit_text
from app.gui import theme
from app.gui.plots import Figures, Plot
from app.gui.symbols import CAUTION, NO, YES
from app.gui.tables import Bars, NamedTables, Table
from app.gui.widgets import Choice, Label, Scroll, column, em, heading, labelled, panel, row, split
from app.gui.work.results import Shown
from app.report.formatting import dof_text, figure_text, interval_texts, result_text, verdict_text

MAX_REMARKS = 100  # of each kind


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
        rows = [
            [
                line.name,
                line.distribution,
                f"{figure_text(line.u)} {unit_text(line.unit)}".strip(),
                figure_text(line.sensitivity),
                figure_text(line.contribution),
                dof_text(line.dof),
                f"{100 * line.share:.1f} %",
            ]
            for line in (result.budget if result else ())
        ]
        contribution = _over("contribution", result.unit if result else "")
        self.table.fill(["source", "distribution", "u", "sensitivity", contribution, "ν", "share"], rows)
        self.table.setColumnHidden(1, not any(cells[1] for cells in rows))
        self._below.setVisible(bool(result and result.mc))
        if result and result.mc:
            self.verdict.say(_monte_carlo_text(result))
            self.histogram.draw(_histogram(result))


class OutcomeView(QTabWidget):
    """Tabs that show an outcome's results, budgets, figures and tables."""

    def __init__(self, name: str, wide: bool = False) -> None:
        super().__init__()
        self.shown: Shown | None = None
        self.results, self.remarks = Table("Results"), Scroll()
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
        self.results.setVisible(bool(outcome.results))
        if self._first.orientation() == Qt.Orientation.Vertical:
            self.results.setMaximumHeight(
                em(self.results, 3) + self.results.rowHeight(0) * len(outcome.results)
            )
        self._first.setSizes([3000, 2000])
        self.remarks.hold(_remarks(shown) if shown else Label(instead, theme.MUTED))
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
    if failed := sum(not each.passed for each in checks):
        return f"{NO} {failed} of {len(checks)} checks FAILED{rest}"
    return f"{CAUTION if rest else YES} {'All checks passed' if checks else 'Done'}{rest}"


def _over(name: str, unit: str) -> str:
    return f"{name} / {unit_text(unit)}" if unit else name


def _statement(result: Result) -> str:
    facts = f"u = {figure_text(result.u)}, k = {result.k:.2f}, ν = {dof_text(result.dof)}"
    return f"{result_text(result)}   ({facts})"


def _result_rows(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    headings = ["name", "value", "U", "unit", "k", "ν", "coverage", "truth", "quantity"]
    rows = [
        [
            each.name,
            *rounded(each),
            unit_text(each.unit),
            f"{each.k:.2f}",
            dof_text(each.dof),
            f"{100 * each.coverage:g} %",
            "" if each.truth is None else round_pair(each.truth, each.U)[0],
            each.quantity,
        ]
        for each in results
    ]
    if len({each.quantity for each in results}) == 1:
        headings[1] = results[0].quantity or "value"
        headings.pop()
    kept = [at for at in range(len(headings)) if any(cells[at] for cells in rows)]
    return [headings[at] for at in kept], [[cells[at] for at in kept] for cells in rows]


def _remarks(shown: Shown) -> QWidget:
    """Return a panel of failed checks, warnings, passed checks and conditions, in that order."""
    outcome = shown.outcome

    def checks(passed: bool) -> list[str]:
        word = f"{YES} Passed" if passed else f"{NO} FAILED"
        found = [each for each in outcome.measurement_checks if each.passed == passed]
        return [f"{word}: {each.name} — {each.detail}".removesuffix(" — ") for each in found]

    facts = [f"Decision rule: {outcome.decision_rule}"] if outcome.decision_rule else []
    facts += [f"{name}: {text}" for name, text in outcome.conditions.items()]
    facts += ["The figures are under Tables."] if shown.tables and not outcome.results else []
    facts += [f"Assumed: {each}" for each in outcome.assumed]
    verdicts = [
        f"{YES if each.passed else CAUTION} {verdict_text(each).capitalize()}: {each.name} — {each.detail}"
        for each in sorted(outcome.conformity, key=lambda each: each.passed)
    ]
    layout = column()
    for lines in (
        checks(False),
        [f"{CAUTION} {each}" for each in outcome.warnings],
        verdicts,
        checks(True),
        facts,
    ):
        if lines:
            more = [f"… and {len(lines) - MAX_REMARKS} more, in the report."] * (len(lines) > MAX_REMARKS)
            label = Label()
            label.say("\n".join([*lines[:MAX_REMARKS], *more]), theme.MUTED if lines is facts else None)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            layout.addWidget(label)
    return panel(layout)


def _monte_carlo_text(result: Result) -> str:
    mc, unit = result.mc, unit_text(result.unit)
    assert mc
    spans = interval_texts(result, mc)
    verdict = f"{YES} Monte Carlo confirms" if mc.validated else f"{CAUTION} Monte Carlo does NOT confirm"
    return (
        f"{verdict} value ± U.\n\n{mc.trials} trials, u = {figure_text(mc.u)} {unit}\n"
        f"Symmetric interval:\n{spans[0]} {unit}\nShortest interval:\n{spans[1]} {unit}"
    )


def _histogram(result: Result) -> Figure | None:
    """Return the Monte Carlo histogram with value ± U marked, or None if the result has none.

    It plots deviations from the value, since the axis has no room for all of the value's digits.
    """
    if not (result.mc and len(result.mc.counts)):
        return None
    edges, counts = np.asarray(result.mc.edges) - result.value, list(result.mc.counts)
    top = max(counts)
    series = [
        Series("trials", ((edges[1:] + edges[:-1]) / 2).tolist(), counts, "bars"),
        Series(
            "value ± U", [-result.U, -result.U, 0, result.U, result.U], [0, top, math.nan, 0, top], "dashed"
        ),
    ]
    return Figure(
        f"{result.name} {result.U}", _over("deviation from the value", result.unit), "trials", series
    )
