"""Instruments that have no driver of their own: those of a TOML description, and PyMeasure's."""
