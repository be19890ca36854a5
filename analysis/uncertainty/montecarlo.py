"""Monte Carlo propagation of distributions, and validation of the linear result (JCGM 101 §7, §8)."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import MonteCarloSummary, Result
from analysis.uncertainty import tally
from analysis.uncertainty.model import Model
from analysis.uncertainty.sampling import Sampler

CHUNK = 25_000  # trials at a time: small enough for the cache
MAX_TRIALS = 100_000_000
ADAPTIVE_TRIALS = (1_000_000, 10_000_000)  # the fewest and the most
_MAX_DRAWS = 2_000_000  # held by one thread at once
_MAX_KEPT = 1_000_000_000  # bytes, over all outputs


class Cancelled(Exception):
    """Raised when the caller has asked for the trials to stop."""


@dataclass(frozen=True)
class MonteCarlo:
    """The settings of a Monte Carlo evaluation (JCGM 101), for `evaluate` and `evaluate_file`.

    Attributes:
        trials: The number of trials, at most 10⁸. None runs from 10⁶ to 10⁷ trials, stopping when the results
            are stable (JCGM 101 7.9).
        seed: The random seed, 0 or more. A seed gives the same result on any number of cores.
        digits: The significant digits of u, from 1 to 4, to which the linear result must agree (JCGM 101 §8).

    For one rectangular input, value ± U is too wide, and Monte Carlo does not confirm it:

    >>> from metrobench import Input, Model, MonteCarlo, evaluate
    >>> model = Model([Input.bounded("x", 0.0, half_width=1.0)], lambda x: {"y": x["x"]})
    >>> (y,) = evaluate(model, coverage=0.95, monte_carlo=MonteCarlo(trials=200_000, seed=1))
    >>> round(y.U, 2), round(y.mc.symmetric[1], 2), y.mc.validated
    (1.13, 0.95, False)
    """

    trials: int | None = 1_000_000
    seed: int = 0
    digits: int = 2

    def __post_init__(self) -> None:
        if self.trials is not None and not 1 <= self.trials <= MAX_TRIALS:
            raise AnalysisError(f"the number of trials must be from 1 to {MAX_TRIALS}, not {self.trials}")
        if self.seed < 0 or not 1 <= self.digits <= 4:
            raise AnalysisError("Monte Carlo needs a seed of 0 or more, and from 1 to 4 digits")


@dataclass(frozen=True)
class Propagated:
    """One output's Monte Carlo summary, with the figures that show whether the trials were enough."""

    summary: MonteCarloSummary
    moments_scatter: float  # twice the standard deviation that the trials leave in the mean and u
    ends_scatter: float  # the same for the symmetric interval's ends
    miss: float  # how far the ends of value ± U are from the symmetric interval's
    precision: float  # δ of the trials' own u

    @property
    def stable(self) -> bool:
        """Whether the mean, u and the interval's ends are known to within `precision` (JCGM 101 7.9.4)."""
        return max(self.moments_scatter, self.ends_scatter) <= self.precision

    @property
    def decided(self) -> bool:
        """Whether more trials would leave the verdict as it is. JCGM 101 8.2 asks for a fifth of δ."""
        delta = self.summary.tolerance
        return self.ends_scatter <= max(delta / 5, abs(self.miss - delta) / 2)


def tolerance(u: float, digits: int) -> float:
    """Return the numerical tolerance δ: half a unit in the last of u's `digits` digits (JCGM 101 7.9.2)."""
    exponent = int(f"{u:.{digits - 1}e}".split("e")[1])
    return 10.0 ** (exponent - digits + 1) / 2 if u else 0.0


def simulate(model: Model, results: list[Result], settings: MonteCarlo) -> list[MonteCarloSummary]:
    """Run the trials, and return only the summary for each of the model's linear `results`."""
    return [each.summary for each in propagate(model, results, settings)]


def propagate(
    model: Model,
    results: Sequence[Result],
    settings: MonteCarlo,
    cancelled: Callable[[], bool] = lambda: False,
) -> list[Propagated]:
    """Run the Monte Carlo trials, and compare them with each of the model's linear `results`.

    Raises `Cancelled` soon after `cancelled()` becomes true.
    """
    if not results:
        return []
    trials = _Trials(model, results, settings, cancelled)
    target, most = (settings.trials,) * 2 if settings.trials else ADAPTIVE_TRIALS
    _check_size(results, target, most)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        while True:
            trials.extend(target, pool)
            found = [trials.summarise(result) for result in results]
            if target >= most or all(each.stable and each.decided for each in found):
                return found
            target = min(2 * target, most)


def draw_outputs(
    model: Model, names: Sequence[str], trials: int, seed: int, cancelled: Callable[[], bool] = lambda: False
) -> dict[str, np.ndarray]:
    """Return every trial of the named outputs. A trial in which the model has no value is NaN."""
    sampler, rng, block = Sampler(model), np.random.Generator(np.random.SFC64(seed)), _block_size(model)
    return _fill(model, sampler, rng, {name: np.empty(trials) for name in names}, block, cancelled)


def _block_size(model: Model) -> int:
    draws = sum(max(len(each.sources), 1) for each in model.inputs if each.u)
    return min(CHUNK, max(_MAX_DRAWS // max(draws, 1), 1000))


def _fill(
    model: Model,
    sampler: Sampler,
    rng: np.random.Generator,
    values: dict[str, np.ndarray],
    block: int,
    cancelled: Callable[[], bool],
) -> dict[str, np.ndarray]:
    size = len(next(iter(values.values())))
    with np.errstate(all="ignore"):
        for at in range(0, size, block):
            if cancelled():
                raise Cancelled
            outputs = model.function(sampler.draw(rng, min(block, size - at)))
            for name, each in values.items():
                each[at : at + block] = outputs[name]
    return values


def _check_size(results: Sequence[Result], fewest: int, most: int) -> None:
    for result in results:
        if fewest - round(result.coverage * fewest) < 2:
            raise AnalysisError(f"{fewest} trials are too few for a coverage of {result.coverage:g}")
    if sum(20 * most * (1 - result.coverage) for result in results) > _MAX_KEPT:
        raise AnalysisError(f"{most} trials of {len(results)} outputs need over 1 GB; ask for fewer trials")


class _Trials:
    """The trials run so far, kept as condensed batches."""

    def __init__(
        self, model: Model, results: Sequence[Result], settings: MonteCarlo, cancelled: Callable[[], bool]
    ) -> None:
        self._model, self._results, self._settings, self._cancelled = model, results, settings, cancelled
        self._sampler = Sampler(model)
        widest = max(result.coverage for result in results)
        self._batch = CHUNK * min(math.ceil(100 / (1 - widest) / CHUNK - 1e-6), 40)  # 7.9.4 b
        self._block = _block_size(model)
        self._edges: dict[str, np.ndarray] = {}
        self._batches: list[dict[str, tally.Batch]] = []
        self._done = 0

    def extend(self, target: int, pool: ThreadPoolExecutor) -> None:
        spans = [(at, min(self._batch, target - at)) for at in range(self._done, target, self._batch)]
        if not self._batches:  # the first sets the histogram's range for the rest
            self._batches.append(self._run(spans.pop(0)))
        self._batches += pool.map(self._run, spans)
        self._done = target

    def summarise(self, linear: Result) -> Propagated:
        batches, digits = [each[linear.name] for each in self._batches], self._settings.digits
        mean, u = tally.moments(batches)
        if not math.isfinite(u):
            raise AnalysisError(f"{linear.name}: the model overflows over part of its inputs' distributions")
        symmetric, shortest = tally.intervals(batches, linear.coverage)
        miss = max(abs(linear.value - linear.U - symmetric[0]), abs(linear.value + linear.U - symmetric[1]))
        delta = max(tolerance(linear.u or u, digits), 8 * math.ulp(linear.value))
        summary = MonteCarloSummary(
            mean=mean,
            u=u,
            symmetric=symmetric,
            shortest=shortest,
            trials=self._done,
            validated=miss <= delta,
            tolerance=delta,
            seed=self._settings.seed,
            edges=self._edges[linear.name].tolist(),
            counts=np.sum([each.counts for each in batches], axis=0).tolist(),
        )
        stable_within = max(tolerance(u, digits), delta)
        return Propagated(summary, *tally.scatter(batches), miss, stable_within)

    def _run(self, span: tuple[int, int]) -> dict[str, tally.Batch]:
        start, size = span
        # A stream per batch makes the answer the same on any number of cores.
        rng = np.random.Generator(np.random.SFC64([self._settings.seed, start]))
        values = {result.name: np.empty(size) for result in self._results}
        _fill(self._model, self._sampler, rng, values, self._block, self._cancelled)
        with np.errstate(all="ignore"):
            return {result.name: self._condense(values[result.name], result) for result in self._results}

    def _condense(self, values: np.ndarray, linear: Result) -> tally.Batch:
        values.sort()  # which puts NaN last
        if not (math.isfinite(values[0]) and math.isfinite(values[-1])):
            raise AnalysisError(
                f"{linear.name}: the model has no value over part of its inputs' distributions; "
                "give a bounded distribution to any input whose range is limited"
            )
        if linear.name not in self._edges:
            self._edges[linear.name] = tally.histogram_edges(values)
        return tally.condense(values, linear.coverage, self._edges[linear.name])
