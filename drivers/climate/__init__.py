"""Sensors of the room's temperature, pressure and humidity."""
