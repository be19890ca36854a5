"""The symbols for success, failure and warning.

Colour is never the only signal: one of these, and words, go with it.
"""

YES, NO, CAUTION = "✔", "✖", "⚠"
