"""Statistics of logged readings."""
