"""Colour never stands alone: one of these, and words, go with it."""

YES, NO, CAUTION = "✔", "✖", "⚠"
