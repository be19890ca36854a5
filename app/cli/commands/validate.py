"""The `validate` command, which recomputes the published cases."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.commands.budget import html_only
from app.cli.options import JsonOption
from app.core.errors import Exit, InputError

if TYPE_CHECKING:
    from app.services.validation import Finding


def register(cli: typer.Typer) -> None:
    cli.command()(validate)


def validate(
    only: Annotated[
        str, typer.Option(metavar="TEXT", help="Only the cases with this in their title or source.")
    ] = "",
    report: Annotated[
        Path | None,
        typer.Option(
            "--report", "--out", metavar="FILE", help="Write an HTML report as well.", callback=html_only
        ),
    ] = None,
    lab: Annotated[Path | None, typer.Option(hidden=True)] = None,  # scripts pass it to every command
    as_json: JsonOption = False,
) -> None:
    """Recompute every published case, as evidence of software validation."""
    from app.cli.display import print_json
    from app.methods import all_cases, not_covered
    from app.report.json_output import outcome_json
    from app.services.validation import by_case, recompute, summary, validation_outcome

    known = all_cases()
    cases = [case for case in known if only.casefold() in f"{case.title} {case.source}".casefold()]
    if not cases:
        raise InputError(f"--only {only}: no case has that in its title or source")
    findings = []
    for case in cases:
        findings.append(recompute(case))
        if not as_json:
            _print_finding(findings[-1])
    outcome = validation_outcome(findings, len(known), not_covered())
    if report:
        from app.report.data import ReportData
        from app.report.formats import write_report

        write_report(ReportData(by_case(outcome, findings)), report)
    if as_json:
        print_json(outcome_json(outcome))
    else:
        failed = [f"FAILED  {check.name}" for check in outcome.checks if not check.passed]
        gaps = [f"Not covered: {row['not_covered']}" for row in outcome.tables["not_covered"]]
        print("\n".join([*gaps, *failed, *outcome.warnings, f"{summary(findings)}."]))
    if not outcome.passed:
        raise typer.Exit(Exit.CHECK_FAILED)


def _print_finding(finding: "Finding") -> None:
    from app.cli.display import console, print_table
    from app.report.formatting import table_text

    out, check = console(), finding.check
    verdict, style = ("passed", "bold green") if check.passed else ("FAILED", "bold red")
    out.print(f"{verdict}  {check.name}: {check.detail}", style=style)
    if finding.figures:
        print_table(out, *table_text(finding.rows))
    out.print()
