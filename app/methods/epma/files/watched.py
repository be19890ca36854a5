"""The analysis of exports taken from a watched folder."""

from dataclasses import replace
from pathlib import Path

from analysis.epma.checks import total_check
from analysis.errors import AnalysisError
from analysis.outcome import Check, Outcome
from app.engine.method import Job
from app.engine.watched_folder import TAKEN, kept_export
from app.methods.epma.files.by_sample import by_sample
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.outcome import import_outcome
from app.methods.epma.items import materials_of
from app.methods.epma.options import ImportSettings
from app.methods.epma.parameters import EpmaParameters
from app.store.record import Record
from drivers.epma.exports import as_points, combine, is_one_point, read_export
from drivers.epma.records import Export
from drivers.errors import FileError


def read_points(path: Path) -> Export:
    """Read an export, or raise `FileError` if it is not an analysis of points."""
    export = read_export(path)
    if export.is_log or not export.entries or any(entry.untimed for entry in export.entries):
        raise FileError(f"{path}: holds no analyses of points")
    return export


def analyse_exports(job: Job[EpmaParameters], record: Record) -> Outcome:
    """Return the outcome of a run that watched a folder, from the exports that it stored."""
    parameters = job.parameters
    settings = ImportSettings(
        **parameters.reduction.model_dump(),
        beam_kv=parameters.beam_kv,
        take_off_deg=parameters.take_off_deg,
        u_dead_time_us=max((each.u_dead_time_us for each in parameters.spectrometers), default=0.1),
    )
    standards = {*parameters.standard_ids(), *parameters.secondary_standards}
    materials = {name: each for name, each in materials_of(job).items() if name in standards}

    def analyse(imported: Imported) -> Outcome:
        outcome, group = import_outcome(imported, job.title), imported.only_group()
        if group and outcome.results:
            check = total_check(group.analysis, parameters.total_tolerance_pct)
        else:
            check = Check("The exports give a composition", False, "see the warnings")
        return replace(outcome, checks=[*outcome.checks, check])

    return by_sample(_joined(record), settings, materials, analyse)


def _joined(record: Record) -> Export:
    """Combine a run's stored exports into one.

    An export of one point belongs to its step's region; an export of several is a region of its own.
    """
    points: dict[str, list[tuple[str, Export]]] = {}
    whole: list[tuple[str, Export]] = []
    for reading in record.readings:
        if reading.quantity == TAKEN:
            with kept_export(record, reading) as path:
                export = read_points(path)
            region = reading.step.partition("/")[0]
            (points.setdefault(region, []) if is_one_point(export) else whole).append((reading.raw, export))
    if not (points or whole):
        raise AnalysisError("no export was taken")
    return combine([*((region, as_points(named)) for region, named in points.items()), *whole])
