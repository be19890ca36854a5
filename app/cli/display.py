"""Prints outcomes and tables in the terminal."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from analysis.outcome import Check, Outcome, Result
from analysis.uncertainty.rounding import printed, printed_pair
from analysis.units import unit_text
from app.core.errors import Exit
from app.report.formatting import (
    budget_text,
    dof_text,
    interval_texts,
    result_text,
    table_text,
    title_text,
    u_text,
    verdict_text,
)
from app.report.json_output import outcome_json

if TYPE_CHECKING:
    from app.store.runs import Run

SCREENFUL, MAX_ROWS = 30, 100
SIMULATED = "SIMULATED: no real instrument took these readings."


def console(stderr: bool = False) -> Console:
    """Return a console that never takes text as markup, and does not squeeze a table sent to a file."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 400
    return made


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False), flush=True)


def print_table(
    out: Console, headings: Sequence[str], rows: Iterable[Sequence[str]], right: bool = True
) -> None:
    """Print a table. With `right`, all columns but the first are right-aligned, to suit numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(headings):
        # Folding, because a number cut short would be a wrong number.
        table.add_column(name, justify="right" if right and index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print(table)


def print_outcome(out: Console, outcome: Outcome, run: "Run | None" = None, full: bool = False) -> None:
    """Print an outcome's results, checks and warnings.

    `full` adds the budgets, tables and conditions. An outcome with no results always shows its tables.
    """
    out.print(f"Run {run.number}: {outcome.title}" if run else outcome.title, style="bold")
    if run and run.simulated:
        out.print(SIMULATED, style="bold magenta")
    if outcome.results:
        _print_results(out, outcome.results)
    for result in outcome.results if full else ():
        _print_budget(out, result)
    if full or not outcome.results:
        _print_tables(out, outcome, full)
    out.print()
    for name, text in outcome.conditions.items() if full else ():
        out.print(f"{name}: {text}")
    _print_checks(out, outcome.measurement_checks)
    for warning in outcome.warnings:
        out.print(f"Warning: {warning}", style="yellow")
    if outcome.decision_rule:
        out.print(f"\nDecision rule: {outcome.decision_rule}")
    _print_checks(out, outcome.conformity)
    if outcome.assumed:
        out.print("\nAssumed:", style="dim")
        for sentence in outcome.assumed:
            out.print(f"- {sentence}", style="dim")


def _print_checks(out: Console, checks: Sequence[Check]) -> None:
    for check in checks:
        alarm = "bold red" if check.kind == "measurement" else "bold yellow"
        line = f"{verdict_text(check)}  {check.name}: {check.detail}".removesuffix(": ")
        out.print(line, style="green" if check.passed else alarm)


def conclude(outcome: Outcome, run: "Run | None", as_json: bool, full: bool = False) -> None:
    """Print the outcome as text or JSON, and exit with status 1 if a check failed."""
    if as_json:
        print_json(outcome_json(outcome, run))
    else:
        print_outcome(console(), outcome, run, full)
    if not outcome.passed:
        raise typer.Exit(Exit.CHECK_FAILED)


def _print_tables(out: Console, outcome: Outcome, full: bool) -> None:
    for index, (name, rows) in enumerate(outcome.tables.items()):
        if index and not full and len(rows) > SCREENFUL:  # it would push the first table off the screen
            out.print(f"\n{title_text(name)}: {len(rows)} rows; --full prints them")
        elif rows:
            out.print(f"\n{title_text(name)}", style="bold")
            print_table(out, *table_text(rows[:MAX_ROWS]))
            if len(rows) > MAX_ROWS:
                out.print(f"and {len(rows) - MAX_ROWS} more rows; --json gives them all")


def _print_results(out: Console, results: Sequence[Result]) -> None:
    def row(result: Result) -> list[str]:
        truth = "" if result.truth is None else printed_pair(result.truth, result.U)[0]
        cells = [
            result.name,
            *printed(result),
            unit_text(result.unit),
            f"{result.k:.2f}",
            dof_text(result.dof),
        ]
        return [*cells, truth] if has_truth else cells

    has_truth = any(result.truth is not None for result in results)
    quantities = {result.quantity for result in results}
    value = (quantities.pop() if len(quantities) == 1 else "") or "value"
    print_table(
        out, ["name", value, "U", "unit", "k", "ν", *(["truth"] if has_truth else [])], map(row, results)
    )


def _print_budget(out: Console, result: Result) -> None:
    out.print(f"\n{result.name}: {result_text(result)}, u = {u_text(result)}", style="bold")
    if result.budget:
        print_table(out, *budget_text(result))
    if mc := result.mc:
        spans = [f"{each} {unit_text(result.unit)}".strip() for each in interval_texts(result, mc)]
        out.print(
            f"Monte Carlo, {mc.trials} trials: u = {u_text(result, mc.u)}, symmetric {spans[0]}, "
            f"shortest {spans[1]}; value ± U is {'' if mc.validated else 'NOT '}confirmed"
        )
