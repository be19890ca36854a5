"""Joins drivers, simulators and analysis: engine, store, methods, reports, terminal and window."""

from app import aliases  # noqa: F401  (serves the names of earlier releases)

__version__ = "0.2.0"
