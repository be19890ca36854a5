"""Registers the commands `metrobench analyse precision`, `consensus` and `mixed`."""

from app.engine.method import Analyser
from app.methods.statistics.consensus import analyse_comparison, is_comparison
from app.methods.statistics.mixed import MixedOptions, analyse_tables
from app.methods.statistics.options import ConsensusOptions
from app.methods.statistics.precision import TableOptions, analyse_files, recognises

ANALYSERS = (
    Analyser(
        "precision",
        "Repeatability and reproducibility (ASTM E691, ISO 5725-2) from level, instrument, replicate, value",
        TableOptions,
        analyse_files,
        recognises,
        title="Precision study",
    ),
    Analyser(
        "mixed",
        "Variance components and the mean of nested or crossed data",
        MixedOptions,
        analyse_tables,
        title="Variance components",
    ),
    Analyser(
        "consensus",
        "Consensus value and degrees of equivalence of a comparison, from lab, value, u",
        ConsensusOptions,
        analyse_comparison,
        is_comparison,
        title="Consensus of laboratories",
    ),
)
