"""Calibration of an instrument by comparison with a reference."""
