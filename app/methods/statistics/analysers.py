"""Registers the commands `metrobench analyse precision` and `metrobench analyse mixed`."""

from app.engine.method import Analyser
from app.methods.statistics.mixed import MixedOptions, analyse_tables
from app.methods.statistics.precision import PrecisionOptions, analyse_files, recognises

ANALYSERS = (
    Analyser(
        "precision",
        "Repeatability and reproducibility (ASTM E691, ISO 5725-2) from level, instrument, replicate, value",
        PrecisionOptions,
        analyse_files,
        recognises,
    ),
    Analyser("mixed", "Variance components and the mean of a nested table", MixedOptions, analyse_tables),
)
