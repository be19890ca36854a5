"""Registers the command `metrobench analyse afm`."""

from app.engine.method import Analyser
from app.methods.afm.files import AfmOptions, analyse_scans, are_scans, describe_scans

ANALYSERS = (
    Analyser(
        "afm",
        "Particle or step heights from AFM scans",
        AfmOptions,
        analyse_scans,
        are_scans,
        describe_scans,
        title="AFM scans",
    ),
)
