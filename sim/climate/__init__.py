"""Simulated sensors of the room's temperature, pressure and humidity."""
