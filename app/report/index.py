"""Writes an HTML index page that links to the reports of several runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from app.report.data import ReportData
from app.report.formats import replacing
from app.report.html import templates
from app.store.runs import Run

LABELS = {"html": "Report", "pdf": "Record (PDF)", "dcc": "Record as a DCC (XML)"}


@dataclass(frozen=True)
class Entry:
    """One run on the index page. A run that did not finish has no report and no files."""

    heading: str
    run: Run
    report: ReportData | None = None
    files: Mapping[str, Path] = field(default_factory=dict)  # by format, in the page's folder or below


def write_index(entries: Sequence[Entry], path: Path) -> None:
    """Write the index page, with each run's first results and links to its files."""
    page = templates().get_template("index.html").render(entries=entries, labels=LABELS, folder=path.parent)
    with replacing(path) as partial:
        partial.write_bytes(page.encode())
