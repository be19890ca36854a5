"""Draws any image of a stored AFM run with its marks, from the kept original."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.outcome import Figure, Outcome, Row, Series
from app.core.errors import InputError
from app.core.settings import validate
from app.methods.afm.files import AfmOptions
from app.methods.afm.options import ImageSettings
from app.store.amendments import amended_procedure, amendments_of
from app.store.analyses import Analysis, find_analysis
from app.store.database import Store
from app.store.files import file_content, files_of
from app.store.runs import Run

METHODS = ("afm", "analyse afm")


@dataclass(frozen=True)
class MarkedImage:
    """One image's figure, and the rows of the table `particles` that its marks stand for."""

    figure: Figure
    particles: list[Row]


def marked_image(store: Store, run: Run, index: int, analysis_number: int | None = None) -> MarkedImage:
    """Return the image in that row of the table `images`, as that analysis or the latest marked it."""
    return _marked(store, run, _analysis(store, run, analysis_number), index)


def contact_sheet(store: Store, run: Run, pattern: str = "*") -> Outcome:
    """Return an outcome that has a figure for each image of a run whose file or step matches `pattern`."""
    from fnmatch import fnmatchcase

    analysis = _analysis(store, run, None)
    rows = analysis.outcome.tables["images"]
    chosen = [
        at
        for at, row in enumerate(rows)
        if any(fnmatchcase(str(row.get(key, "")).casefold(), pattern.casefold()) for key in ("file", "step"))
    ]
    if not chosen:
        raise InputError(f"run {run.number} has no image {pattern!r}")
    images = [_marked(store, run, analysis, at) for at in chosen]
    tables = {
        "images": [rows[at] for at in chosen],
        "particles": [row for each in images for row in each.particles],
    }
    title = f"Images of run {run.number}{' (SIMULATED)' * run.simulated}: {run.title}"
    return Outcome(title, tables=tables, figures=[each.figure for each in images])


def _analysis(store: Store, run: Run, number: int | None) -> Analysis:
    analysis = find_analysis(store, run, number)
    if run.method not in METHODS or analysis is None or "images" not in analysis.outcome.tables:
        raise InputError(f"run {run.number} is not a finished AFM run with measured images")
    return analysis


def _marked(store: Store, run: Run, analysis: Analysis, index: int) -> MarkedImage:
    from analysis.afm.figures import plain_image
    from app.methods.afm.measuring import observe, read

    tables = analysis.outcome.tables
    row = tables["images"][index]
    settings = _settings(
        amended_procedure(run.procedure, amendments_of(store, run.id)[: analysis.amendments])
    )
    # Files of two folders can have one name; they were kept in the order of the rows.
    digests = [digest for name, digest in files_of(store, run.id) if PurePosixPath(name).name == row["file"]]
    if not digests:
        raise InputError(f"run {run.number} has no kept file {row['file']}")
    twins = sum(each["file"] == row["file"] for each in tables["images"][:index])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan")
        path.write_bytes(file_content(store, digests[min(twins, len(digests) - 1)]))
        scan = read(path, settings)
    seen = observe(row["file"], scan, {}, settings, "windows" in row, drawn=True)
    found = seen.measured or seen.left_out
    figure = (
        found.figures[0] if found else plain_image(row["file"], scan.heights, (scan.width_nm, scan.height_nm))
    )
    particles = [each for each in tables.get("particles", []) if each["file"] == row["file"]]
    return MarkedImage(replace(figure, series=list(_marks(particles))) if particles else figure, particles)


def _settings(procedure: Mapping[str, Any]) -> ImageSettings:
    if "options" in procedure:
        return validate(AfmOptions, procedure["options"], "options")
    return validate(ImageSettings, procedure["parameters"]["imaging"], "imaging")


def _marks(particles: list[Row]) -> Iterator[Series]:
    from analysis.afm.figures import MARKS, mark_of

    for label in MARKS:
        rows = [each for each in particles if mark_of(each["rejected"]) == label]
        yield Series(label, [each["x_um"] for each in rows], [each["y_um"] for each in rows])
