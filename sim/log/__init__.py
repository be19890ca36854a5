"""The simulated room of a log."""
