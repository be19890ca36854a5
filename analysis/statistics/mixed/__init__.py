"""Nested, crossed and fixed effects, balanced or not: REML, the posterior and the opinion pool."""

from analysis.statistics.mixed.design import RESIDUAL, Design, nested_design
from analysis.statistics.mixed.fit import Fit, reml

__all__ = ["RESIDUAL", "Design", "Fit", "nested_design", "reml"]
