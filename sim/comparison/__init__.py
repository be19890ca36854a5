"""The simulated bench of a calibration by comparison."""
