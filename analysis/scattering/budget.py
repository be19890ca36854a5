"""The budget of Mulholland (J. Res. NIST 110 (2005) 27), with sensitivities from refitting."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.outcome import Result
from analysis.scattering.estimator import DIAMETER, INDEX
from analysis.scattering.fit import Fit
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model, Number
from analysis.uncertainty.montecarlo import MonteCarlo, simulate

RESULTS = {DIAMETER: "diameter", INDEX: "sphere_index"}
# The budget's name and unit for each field of `Optics`, and whether the effect can be below zero.
LINES = {
    "sphere_index": ("refractive index", "", True),
    "doublets": ("doublets", "", False),
    "reflection": ("cell reflection", "", False),
    "acceptance_deg": ("acceptance angle", "deg", False),
    "offset_deg": ("misalignment", "deg", True),
    "wavelength_nm": ("wavelength", "nm", True),
    "medium_index": ("medium index", "", True),
    "spread": ("size spread", "", False),
    "leak": ("polarisation leak", "", False),
    "background": ("background", "", False),
    "dark": ("dark counts", "", False),
    "drift": ("drift", "", True),
    "saturation": ("saturation", "", True),
}
_Slopes = Mapping[str, float]  # by unknown
_Response = Callable[[Number, str], Number]  # from an input's value to the change in an unknown


@dataclass(frozen=True)
class Uncertainties:
    """The standard uncertainties that are entered for the budget."""

    optics: Mapping[str, float]  # by field of `Optics`
    dead_time_ns: tuple[float, float] = (0.0, 0.0)  # the value, and its u
    entered: Sequence[tuple[str, float]] = ()  # what no model gives, by name, relative to the diameter


def results_of(
    fits: Sequence[Fit], uncertainties: Uncertainties, coverage: float, trials: int = 0
) -> list[Result]:
    """Return the mean diameter over the samples, and the index if it is fitted, with their budgets.

    The sensitivity coefficients are those of the median sample. With `trials`, Monte Carlo checks each
    interval, with the curvature that the refits show.
    """
    typical = sorted(fits, key=lambda fit: fit.values[DIAMETER])[len(fits) // 2]
    unknowns = typical.estimator.measurands
    means = {name: statistics.fmean(fit.values[name] for fit in fits) for name in unknowns}
    terms, correlations = _repeatability(fits, unknowns)
    responses: dict[str, _Response] = {}
    for field in LINES:
        if (u := uncertainties.optics.get(field)) and field not in unknowns:
            term, slopes, responses[LINES[field][0]] = _refitted(typical, field, u, unknowns)
            terms.append((term, slopes))
    terms += _counting(typical, uncertainties, unknowns, len(fits))
    terms += [
        (Input(name, 0.0, relative * means[DIAMETER], unit="nm"), {DIAMETER: 1.0})
        for name, relative in uncertainties.entered
    ]

    def model(curved: Mapping[str, _Response]) -> Model:
        def change(each: Input, slope: float, x: Number, name: str) -> Number:
            return curved[each.name](x, name) if each.name in curved else slope * (x - each.value)

        def function(x: Mapping[str, Number]) -> dict[str, Number]:
            return {
                RESULTS[name]: means[name]
                + sum(change(each, by[name], x[each.name], name) for each, by in terms if name in by)
                for name in unknowns
            }

        return Model([each for each, _ in terms], function, {"diameter": "nm"}, correlations)

    results = evaluate(model({}), coverage)
    if trials:
        summaries = simulate(model(responses), results, MonteCarlo(trials, digits=1))
        results = [replace(result, mc=mc) for result, mc in zip(results, summaries, strict=True)]
    return [
        replace(result, budget=[line for line in result.budget if _applies(line.name, name, terms)])
        for name, result in zip(unknowns, results, strict=True)
    ]


def one_sided(field: str, value: float, u: float) -> bool:
    """Return whether a field of the optics cannot fall by its u."""
    return not LINES[field][2] and value < u


def _applies(line: str, unknown: str, terms: Sequence[tuple[Input, _Slopes]]) -> bool:
    return any(each.name == line and unknown in slopes for each, slopes in terms)


def _repeatability(
    fits: Sequence[Fit], unknowns: Sequence[str]
) -> tuple[list[tuple[Input, _Slopes]], dict[tuple[str, str], float]]:
    """Return the repeatability terms and their correlation.

    They come from the scatter of the samples, or from the residuals if there is only one.
    """
    if len(fits) > 1:
        values = [[fit.values[name] for fit in fits] for name in unknowns]
        covariance, dof = np.atleast_2d(np.cov(values)) / len(fits), float(len(fits) - 1)
    else:
        covariance, dof = fits[0].covariance(), max(1.0, fits[0].dof / fits[0].inflation)
    names, u = ("repeatability", "repeatability of the index"), np.sqrt(covariance.diagonal()).tolist()
    terms: list[tuple[Input, _Slopes]] = [
        (Input(names[at], 0.0, u[at], dof, "t", "nm" if name == DIAMETER else ""), {name: 1.0})
        for at, name in enumerate(unknowns)
    ]
    if len(unknowns) == 1 or not u[0] * u[1]:
        return terms, {}
    return terms, {names: float(np.clip(covariance[0, 1] / (u[0] * u[1]), -1, 1))}


def _refitted(fit: Fit, field: str, u: float, unknowns: Sequence[str]) -> tuple[Input, _Slopes, _Response]:
    """Return the input for one field of the optics, with its sensitivities and response found by refitting.

    They come from the change over ± u (GUM 5.1.3, note 2), or over + u alone where the value cannot fall that
    far.
    """
    (line, unit, _), value = LINES[field], getattr(fit.estimator.optics, field)
    both_sides, above = not one_sided(field, value, u), fit.refit(**{field: value + u})
    below, span = (fit.refit(**{field: value - u}), 2 * u) if both_sides else (fit.values, u)

    def response(x: Number, name: str) -> Number:
        rise, steps = above[name] - fit.values[name], (x - value) / u
        fall = below[name] - fit.values[name] if both_sides else -rise
        return steps * ((rise - fall) / 2 + steps * (rise + fall) / 2)

    slopes = {name: (above[name] - below[name]) / span for name in unknowns}
    return Input(line, value, u, unit=unit), slopes, response


def _counting(
    fit: Fit, uncertainties: Uncertainties, unknowns: Sequence[str], samples: int
) -> list[tuple[Input, _Slopes]]:
    """Return the terms for the dead time and for the noise of the blank, where they apply."""
    pattern, (dead_time, u) = fit.pattern, uncertainties.dead_time_ns
    terms: list[tuple[Input, _Slopes]] = []
    if u and pattern.per_dead_time.any():
        moved = fit.refit(replace(pattern, intensity=pattern.intensity + u * pattern.per_dead_time))
        slopes = {name: (moved[name] - fit.values[name]) / u for name in unknowns}
        terms.append((Input("dead time", dead_time, u, unit="ns"), slopes))
    if samples > 1 and pattern.blank_variance.any():  # one blank serves all, so their scatter misses it
        shared = fit.covariance(pattern.blank_variance)
        size = math.sqrt(shared[0, 0])
        slopes = {
            name: math.copysign(math.sqrt(shared[at, at]), shared[0, at]) / size
            for at, name in enumerate(unknowns)
        }
        terms.append((Input("blank", 0.0, size, unit="nm"), slopes))
    return terms
