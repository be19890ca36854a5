"""Runs a precision study on tables, for `metrobench analyse precision`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import model_validator

from analysis.outcome import Outcome
from app.core.settings import Settings, setting
from app.methods.statistics.options import INSTRUMENT, LEVEL, TABLE_SUFFIXES, StudyColumns

if TYPE_CHECKING:
    from app.methods.statistics.files import StudyData


class PrecisionOptions(Settings):
    """The options of a precision study."""

    exclude: str = setting(
        "",
        title="Exclude",
        help="INSTRUMENT, INSTRUMENT/LEVEL, INSTRUMENT/LEVEL/REPLICATE or */LEVEL; commas between several",
    )
    by: str = setting("", title="Excluded by", help="Who decided on the exclusion", when={"exclude": True})
    reason: str = setting(
        "", title="Reason", help="For the exclusion; it goes into the report", when={"exclude": True}
    )
    exclusions: Path | None = setting(None, title="Exclusions", help="A table of exclude, by, reason")
    significance: float = setting(
        0.005, title="Significance", help="For h and k; ASTM E691 has 0.005", ge=1e-6, le=0.2
    )
    confidence: float = setting(
        0.95, title="Confidence", help="Of the intervals, such as 0.95", ge=0.5, le=0.999
    )

    @model_validator(mode="after")
    def _signed(self) -> "PrecisionOptions":
        if len({bool(self.exclude), bool(self.by), bool(self.reason)}) > 1:
            raise ValueError("--exclude, --by and --reason go together; all three go into the report")
        return self


class TableOptions(PrecisionOptions, StudyColumns):
    """The options of `metrobench analyse precision`."""


def study_of(data: "StudyData", options: PrecisionOptions, title: str = "Precision study") -> Outcome:
    """Return the outcome of a precision study of the data, after the exclusions in `options`."""
    from analysis.statistics.precision_exclusions import Exclusion
    from analysis.statistics.precision_study import precision_study
    from app.methods.statistics.files import read_exclusions

    targets = filter(None, map(str.strip, options.exclude.split(",")))
    exclusions = [Exclusion(target, options.by, options.reason) for target in targets]
    outcome = precision_study(
        data.observations,
        [*exclusions, *(read_exclusions(options.exclusions) if options.exclusions else ())],
        title=title,
        unit=data.unit,
        level_unit=data.level_unit,
        significance=options.significance,
        confidence=options.confidence,
    )
    return replace(outcome, warnings=[*data.warnings, *outcome.warnings])


def analyse_files(paths: Sequence[Path], options: PrecisionOptions) -> Outcome:
    """Read the files as one precision study, and return its outcome."""
    from app.methods.statistics.files import read_study

    return study_of(read_study(paths, options if isinstance(options, StudyColumns) else None), options)


def recognises(path: Path) -> bool:
    """Return whether a file is a table of instruments, with their levels or values and no uncertainties."""
    from app.methods.statistics.layout import is_uncertainty, layout_of
    from drivers.errors import FileError
    from drivers.tables import read_table

    try:
        if path.suffix.lower() not in TABLE_SUFFIXES:
            return False
        table = read_table(path, StudyColumns.usual_headers)
        if any(map(is_uncertainty, table.columns)):
            return False
        if any(map(table.find, LEVEL)) and any(map(table.find, INSTRUMENT)):
            return True
        return not layout_of(table, StudyColumns()).warnings
    except FileError:
        return False
