"""Finds the consensus of a comparison's results, for `metrobench analyse consensus`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.outcome import Outcome
from app.methods.statistics.options import LAB, TABLE_SUFFIXES, ConsensusOptions


def analyse_comparison(paths: Sequence[Path], options: ConsensusOptions) -> Outcome:
    """Read the files as one comparison, and return its outcome."""
    from analysis.statistics.consensus_study import consensus_study
    from app.methods.statistics.comparison_files import read_comparison

    levels, unit, warnings = read_comparison(paths, options)
    outcome = consensus_study(levels, unit, options.reference, options.coverage)
    return replace(outcome, warnings=[*warnings, *outcome.warnings])


def is_comparison(path: Path) -> bool:
    """Return whether a file is a table of laboratories with values and uncertainties."""
    from app.methods.statistics.layout import is_uncertainty
    from drivers.errors import FileError
    from drivers.tables import read_table

    try:
        if path.suffix.lower() not in TABLE_SUFFIXES:
            return False
        table = read_table(path, ConsensusOptions.usual_headers)
        return any(map(table.find, LAB)) and any(map(is_uncertainty, table.columns))
    except FileError:
        return False
