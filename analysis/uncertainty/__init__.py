"""Uncertainty evaluation according to the GUM (JCGM 100) and its Monte Carlo supplement (JCGM 101).

Describe the measurement as a `model.Model` and pass it to `budget.evaluate`.
"""
