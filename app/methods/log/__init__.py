"""Logs any instruments at an interval."""
