"""Second-order terms, which show where first-order propagation fails (GUM 5.1.2, note; JCGM 101 9.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.outcome import Result
from analysis.uncertainty.model import Input, Model
from analysis.uncertainty.sampling import Sampler
from analysis.uncertainty.sources import decompose
from analysis.uncertainty.taylor import Taylor

MAX_INPUTS = 500
NOTABLE = 0.02  # a change of u by less than this hardly shows in two digits
_PROBE_TRIALS = 4000


@dataclass(frozen=True)
class SecondOrder:
    """An output's standard uncertainty with the second-order terms included."""

    u: float  # NaN where the expansion fails
    pair: tuple[str, ...] = ()  # the inputs of the largest second derivative
    noise: float = 0.0  # the rounding error, which is all that is left where correlated inputs cancel

    def differs_from(self, first_order: float) -> bool:
        """Tell whether u differs from the first-order u by more than `NOTABLE`, or could not be found."""
        return not abs(self.u - first_order) <= NOTABLE * first_order + self.noise


def second_order(model: Model) -> dict[str, SecondOrder]:
    """Return each output's u with the next terms of the Taylor series, which take the inputs as normal.

    The mapping is empty for a model of over `MAX_INPUTS` uncertain inputs.
    """
    varied = [each for each in model.inputs if each.u]
    if len(varied) > MAX_INPUTS:
        return {}
    correlation = _correlation(model, varied)
    numbers = {each.name: each.value for each in model.inputs} | {
        each.name: Taylor(each.value, correlation, each.u * axis)
        for each, axis in zip(varied, np.eye(len(varied)), strict=True)
    }
    with np.errstate(all="ignore"):
        try:
            outputs = model.function(numbers)
        except (ArithmeticError, ValueError):
            names = model.function({each.name: each.value for each in model.inputs})
            return dict.fromkeys(names, SecondOrder(math.nan))
        return {name: _combine(output, varied) for name, output in outputs.items()}


def second_order_warnings(
    model: Model, results: Sequence[Result], found: Mapping[str, SecondOrder] | None = None
) -> list[str]:
    """Return a warning for each result whose first-order u is unreliable.

    Pass the result of `second_order` as `found` to avoid computing it again.
    """
    found = second_order(model) if found is None else found
    beyond = _beyond_second_order(model)
    warnings = []
    for result in results:
        second = found.get(result.name, SecondOrder(result.u))
        first = f"{result.u:.3g} {result.unit}".strip()
        if second.differs_from(result.u) and math.isfinite(second.u):
            fault = "hides a contribution" if second.u > result.u else "overstates the effect"
            figure = f"{second.u:.3g} {result.unit}".strip()
            warnings.append(
                f"{result.name}: first order {fault} of {' × '.join(second.pair)}: with second-order terms "
                f"u is {figure}, not {first}. Check it by Monte Carlo."
            )
        elif second.differs_from(result.u) or not beyond[result.name] <= _allowance(result) + second.noise:
            warnings.append(
                f"{result.name}: the model is too far from linear over its inputs' range for u = {first} "
                "to be trusted. Check it by Monte Carlo."
            )
    return warnings


def _allowance(result: Result) -> float:
    return 1.15 * result.u + 1e-13 * abs(result.value)  # well clear of the probe's own noise


def _beyond_second_order(model: Model) -> dict[str, float]:
    """Return each output's standard deviation in a few seeded trials, to reveal terms like a·b·c at zero."""
    inputs = [replace(x, distribution="normal") if x.distribution == "t" else x for x in model.inputs]
    draws = Sampler(replace(model, inputs=inputs)).draw(np.random.default_rng(0), _PROBE_TRIALS)
    with np.errstate(all="ignore"):
        return {name: float(np.std(values)) for name, values in model.function(draws).items()}


def _correlation(model: Model, varied: Sequence[Input]) -> np.ndarray:
    sources = decompose(model)
    ids = dict.fromkeys(source.id for each in varied for source in sources[each.name])
    column = {name: at for at, name in enumerate(ids)}
    weights = np.zeros((len(varied), len(ids)))
    for row, each in zip(weights, varied, strict=True):
        for source in sources[each.name]:
            row[column[source.id]] += source.contribution / each.u
    return weights @ weights.T


def _combine(output: object, varied: Sequence[Input]) -> SecondOrder:
    if not isinstance(output, Taylor):
        return SecondOrder(0.0)
    variance = output.gradient @ output.correlation @ (output.gradient + output.third)
    noise = 1e-7 * float(np.linalg.norm(output.gradient))
    pair: list[int] = []
    if np.ndim(output.hessian):
        curved = output.hessian @ output.correlation
        variance += np.vdot(curved, curved.T) / 2
        pair = sorted(divmod(int(np.argmax(np.abs(output.hessian))), len(varied)))
    u = math.sqrt(max(variance, 0.0)) if variance >= -noise * noise else math.nan
    return SecondOrder(u, tuple(varied[at].name for at in pair), noise)
