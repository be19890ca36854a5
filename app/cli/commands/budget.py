"""The `budget` command, which evaluates a budget file."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import JsonOption, LabOption
from app.core.errors import Exit, InputError


def register(cli: typer.Typer) -> None:
    cli.command()(budget)


def html_only(report: Path | None) -> Path | None:
    """Return a report's path, or raise `InputError` if it is not that of an HTML file.

    The other formats are certificates, which need a run.
    """
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{report}: this report is HTML, so end its name in .html; a browser prints it to PDF"
        )
    return report


def budget(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A budget file or spreadsheet, or an example's name."),
    ] = None,
    mc: Annotated[bool, typer.Option("--mc", help="Check it by Monte Carlo, until that is stable.")] = False,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Run Monte Carlo with N trials.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The Monte Carlo seed.")] = 0,
    digits: Annotated[
        int, typer.Option(metavar="N", min=1, max=4, help="Digits of u to which Monte Carlo must agree.")
    ] = 2,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a report as well: .html, .pdf or .xlsx.")
    ] = None,
    examples: Annotated[
        Path | None, typer.Option("--copy-examples", metavar="DIR", help="Copy the examples there, to edit.")
    ] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
    save: Annotated[bool, typer.Option("--save", help="Save it and its files as a run of the lab.")] = False,
    to_toml: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a spreadsheet's budget as a new budget file.")
    ] = None,
) -> None:
    """Evaluate an uncertainty budget for any model; needs no lab."""
    from app.budgets.files import copy_examples, example_budgets, find_budget, read_budget, save_budget

    if examples:
        print(f"Copied {len(copy_examples(examples))} examples to {examples}")
    if file is None:
        if examples:
            return
        raise InputError(f"give a budget file, or one of the examples: {', '.join(example_budgets())}")
    from app.budgets.evaluation import MonteCarlo, evaluate_file, is_simulated
    from app.cli.display import conclude, print_json
    from app.report.budget import budget_format, write_budget_report
    from app.report.json_output import outcome_json

    path, run = find_budget(file), None
    if report and budget_format(report) and report.exists() and path.exists() and report.samefile(path):
        raise InputError(f"{report}: is the budget itself; choose another name for the report")
    if to_toml and (to_toml.suffix.lower() != ".toml" or to_toml.exists()):
        raise InputError(f"{to_toml}: give a name that ends in .toml, and is not taken")
    settings = MonteCarlo(trials, seed, digits)
    wanted = mc or trials is not None or read_budget(path).report == "monte carlo"
    outcome = evaluate_file(path, settings if wanted else None, lab)
    if to_toml:
        save_budget(read_budget(path), to_toml)
    if report:
        write_budget_report(outcome, report)
    if save:
        from app.services.save_budget import save_budget_as_run
        from app.store.lab import Lab

        run = save_budget_as_run(Lab.find(lab, path), path, outcome, settings)
    if as_json:
        print_json(outcome_json(outcome, run) | {"simulated": is_simulated(outcome)})
        raise typer.Exit(Exit.DONE if outcome.passed else Exit.CHECK_FAILED)
    conclude(outcome, run, as_json=False, full=True)
