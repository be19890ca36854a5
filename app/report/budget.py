"""Writes a budget that is not a run as HTML, PDF or xlsx."""

from pathlib import Path

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.report.data import ReportData
from app.report.formats import replacing, write_report

FORMATS = ("html", "pdf", "xlsx")


def budget_format(path: Path) -> str:
    """Return the format that a report's name asks for, or raise `InputError`."""
    form = path.suffix.lower().lstrip(".")
    if form not in (*FORMATS, "htm"):
        raise InputError(
            f"{path}: end the report's name in .html, .pdf or .xlsx; for a certificate, use --save"
        )
    return "html" if form == "htm" else form


def write_budget_report(outcome: Outcome, path: Path, form: str | None = None) -> None:
    """Write a budget's report in one of `FORMATS`, which by default follows from the file's ending."""
    form = form or budget_format(path)
    if form == "html":
        write_report(ReportData(outcome), path, form)
        return
    with replacing(path) as partial:
        if form == "pdf":
            from app.report.pdf import render_budget

            partial.write_bytes(render_budget(ReportData(outcome)))
        else:
            from app.report.xlsx_export import export_outcome

            export_outcome(outcome, partial)
