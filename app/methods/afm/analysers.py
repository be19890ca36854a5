"""Registers the command `metrobench analyse afm`."""

from app.engine.method import Analyser
from app.methods.afm.files import AfmOptions, analyse_scans, describe_scans
from drivers.afm.reader import looks_like_scan

ANALYSERS = (
    Analyser(
        "afm",
        "Particle or step heights from AFM scans",
        AfmOptions,
        analyse_scans,
        looks_like_scan,
        describe_scans,
        title="AFM scans",
    ),
)
