"""Draws a model's inputs from their joint distribution (JCGM 101 §6.4)."""

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from analysis.errors import AnalysisError
from analysis.outcome import Source
from analysis.uncertainty.model import HALF_WIDTH_RATIO, Input, Model, Number
from analysis.uncertainty.shapes import BOUNDED, POSITIVE, quantile
from analysis.uncertainty.sources import decompose

_Shape = tuple[str, float]  # a distribution, and the parameter of its shape
_SHAPED = (*BOUNDED, *POSITIVE)


class Sampler:
    """A generator of random values for a model's inputs, with their distributions and correlations."""

    def __init__(self, model: Model) -> None:
        self._inputs = model.inputs
        self._sources = decompose(model)
        if model.correlations:
            # A nearly singular matrix may become invalid when adjusted; the stated one is then close enough.
            with contextlib.suppress(AnalysisError):
                self._sources = decompose(replace(model, correlations=_copula_correlations(model)))
        self._uses = Counter(source.id for sources in self._sources.values() for source in sources)

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Number]:
        """Return `size` draws of each input, by name. An exact input gives its value alone."""
        shared = _SharedDraws(rng, size)
        return {each.name: self._draw(each, shared) for each in self._inputs}

    def _draw(self, each: Input, shared: "_SharedDraws") -> Number:
        sources = self._sources[each.name]
        if not sources:
            return each.value
        alone = len(sources) == 1 and self._uses[sources[0].id] == 1
        if alone and each.distribution == "normal":
            return _spread(shared.rng.standard_normal(shared.size), sources[0].contribution, each.value)
        if alone and each.distribution == "rectangular":
            scale = each.u * HALF_WIDTH_RATIO["rectangular"]
            return _spread(shared.rng.random(shared.size), 2 * scale, each.value - scale)
        if alone and each.distribution == "poisson" and (counts := (each.value / each.u) ** 2) < 1e18:
            return shared.rng.poisson(counts, shared.size) * (each.value / counts)
        if each.distribution not in _SHAPED:
            return each.value + shared.error(sources, student=each.distribution == "t")
        # A Gaussian copula keeps the shape of a correlated input.
        probability = shared.rng.random(shared.size) if alone else ndtr(shared.error(sources, False) / each.u)
        return _spread(quantile(*_shape(each), probability), each.u, each.value)


def _shape(each: Input) -> _Shape:
    if not each.u:
        return "normal", 0.0
    return each.distribution, each.u / each.value if each.distribution in POSITIVE else each.shape


def _spread(draws: np.ndarray, scale: float, origin: float) -> np.ndarray:
    draws *= scale
    draws += origin
    return draws


def _copula_correlations(model: Model) -> dict[tuple[str, str], float]:
    """Return the correlations that normal draws need, to have the stated ones after they are reshaped."""
    shapes = {each.name: _shape(each) for each in model.inputs}
    return {pair: _before_shaping(r, *map(shapes.get, pair)) for pair, r in model.correlations.items()}


@functools.lru_cache(1024)
def _before_shaping(r: float, first: _Shape, second: _Shape) -> float:
    """Return the correlation of two normal draws that becomes `r` once they have these distributions."""
    if not r or not {first[0], second[0]} & set(_SHAPED):
        return r
    # Mehler's formula: r = Σ a_n·b_n·ρⁿ, with each shape's coefficients in Hermite polynomials.
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    basis = np.polynomial.hermite_e.hermevander(nodes, 15) / np.sqrt([math.factorial(n) for n in range(16)])
    a, b = (
        (weights * (quantile(*shape, ndtr(nodes)) if shape[0] in _SHAPED else nodes)) @ basis
        for shape in (first, second)
    )
    grid = np.linspace(-1, 1, 2001)
    after = np.polynomial.polynomial.polyval(grid, a * b) / math.sqrt((a @ a) * (b @ b))
    return float(np.interp(r, after, grid))


class _SharedDraws:
    """A cache of one normal draw per source and one χ² draw per ensemble, shared between inputs."""

    def __init__(self, rng: np.random.Generator, size: int) -> None:
        self.rng, self.size = rng, size
        self._normal: dict[str, np.ndarray] = {}
        self._stretch: dict[str, np.ndarray] = {}

    def error(self, sources: Sequence[Source], student: bool) -> np.ndarray:
        total = np.zeros(self.size)
        for source in sources:
            if source.id not in self._normal:
                self._normal[source.id] = self.rng.standard_normal(self.size)
            term = source.contribution * self._normal[source.id]
            if student and math.isfinite(source.dof):
                key = source.ensemble or source.id
                if key not in self._stretch:
                    self._stretch[key] = np.sqrt(source.dof / self.rng.chisquare(source.dof, self.size))
                term *= self._stretch[key]
            total += term
        return total
