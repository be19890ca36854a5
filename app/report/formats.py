"""The formats of reports and exports, and the writing of their files."""

import contextlib
import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from app.core.atomic_write import whole_file
from app.core.errors import InputError

if TYPE_CHECKING:
    from app.report.data import ReportData
    from app.store.database import Store
    from app.store.runs import Run

# Each report's module has render(report) -> Rendered, and each export's has export(store, run, path).
REPORTS = {"html": "app.report.html", "pdf": "app.report.pdf", "dcc": "app.report.dcc"}
EXPORTS = {"csv": "app.report.csv_export", "xlsx": "app.report.xlsx_export"}
ENDINGS = {name: f".{name}" for name in (*REPORTS, *EXPORTS)} | {"dcc": ".xml"}
_SUFFIXES = {"htm": "html", "xml": "dcc"}


class Rendered(NamedTuple):
    """A rendered report: the file's bytes, and the warnings for its signatory."""

    content: bytes
    cautions: Sequence[str] = ()  # for whoever is about to sign it


def write_report(report: "ReportData", path: Path, name: str | None = None) -> list[str]:
    """Write a report, and return the warnings for its signatory.

    The format is `name` (html, pdf or dcc), or by default follows from the file's ending.
    """
    content, cautions = importlib.import_module(_module(REPORTS, name, path)).render(report)
    with replacing(path) as partial:
        partial.write_bytes(content)
    return list(cautions)


def check_report_path(path: Path, of_run: bool) -> None:
    """Raise `InputError` for a report that could not be written, before any work is done or stored."""
    if _module(REPORTS, None, path) != REPORTS["html"] and not of_run:
        raise InputError("a certificate is numbered after its run, so save this as a run first (--save)")
    if path.is_dir():
        raise InputError(f"{path}: is not a file; give a file's name")


def write_export(store: "Store", run: "Run", path: Path, name: str | None = None) -> None:
    """Export a run in the format `name` (csv or xlsx), which by default follows from the file's ending."""
    module = importlib.import_module(_module(EXPORTS, name, path))
    with replacing(path) as partial:
        module.export(store, run, partial)


def replacing(path: Path) -> contextlib.AbstractContextManager[Path]:
    """Return a context that gives a temporary file, which replaces `path` once it is complete.

    Raises `InputError` rather than overwrite what looks like a store or a settings file.
    """
    if path.suffix.lower() in (".db", ".db-wal", ".toml") and path.exists():
        raise InputError(f"{path}: looks like a store or a settings file; choose another name")
    return whole_file(path)


def _module(formats: Mapping[str, str], name: str | None, path: Path) -> str:
    if name is None:
        suffix = path.suffix.lower().lstrip(".")
        name = _SUFFIXES.get(suffix, suffix)
    if name.lower() not in formats:
        raise InputError(f"{name!r} is not a format here; give --format with one of: {', '.join(formats)}")
    return formats[name.lower()]
