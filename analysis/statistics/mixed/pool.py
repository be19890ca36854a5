"""The equal-weight opinion pool over the fixed factors' levels, as PDFs with their budgets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.outcome import MonteCarloSummary, Result, Series
from analysis.statistics.mixed.coding import Factor, Term, every_combination, term_columns, term_name
from analysis.statistics.mixed.posterior import Posterior
from analysis.statistics.mixed.priors import Knowledge
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model
from analysis.uncertainty.montecarlo import tolerance

FROM_PDF = (
    "U is the half-width that holds the coverage probability of the result's PDF, and k is U/u. "
    "ν shows how well the variances are known, and does not set k."
)
_REPEATS = 5  # each posterior draw is used this often, with newly drawn levels and effects


@dataclass(frozen=True)
class Pdf:
    """A probability distribution given by draws, with its expectation and the components of its variance."""

    value: float
    draws: np.ndarray
    parts: Mapping[str, float]  # the variance, by its causes
    dofs: Mapping[str, float] = field(default_factory=dict)  # of the parts that are estimated jointly

    @property
    def u(self) -> float:
        return math.sqrt(sum(self.parts.values()))

    @property
    def dof(self) -> float:
        """Return the effective degrees of freedom, by the Welch-Satterthwaite formula."""
        estimated = sum(self.parts[name] for name in self.dofs)
        return min(self.dofs.values()) * (self.u**2 / estimated) ** 2 if estimated else math.inf

    def inputs(self, unit: str) -> list[Input]:
        """Return an input quantity of expectation zero for each component of the variance."""
        inputs = [Input(name, 0.0, math.sqrt(variance), unit=unit) for name, variance in self.parts.items()]
        return [
            replace(each, dof=self.dofs[each.name], ensemble="posterior") if each.name in self.dofs else each
            for each in inputs
        ]


def at_least(pdf: Pdf, half_width: float, coverage: float) -> Pdf:
    """Return the PDF, stretched about its expectation if its interval is narrower than `half_width`."""
    deviations = pdf.draws - pdf.value
    # The 1e-9 keeps rounding from leaving the interval just short.
    stretch = (1 + 1e-9) * half_width / float(np.quantile(np.abs(deviations), coverage))
    if stretch <= 1:
        return pdf
    parts = {name: part * stretch**2 for name, part in pdf.parts.items()}
    return replace(pdf, draws=pdf.value + stretch * deviations, parts=parts)


def level_effects(posterior: Posterior, term: Term) -> tuple[list[str], np.ndarray]:
    """Return the names of a term's levels, and their effects by draw and level."""
    combinations = every_combination(term, posterior.design.factors)
    labels = ([factor.levels[code] for code in factor.codes] for factor in combinations.values())
    effects = posterior.coefficients[:, posterior.design.columns()[term]] @ term_columns(term, combinations).T
    return [":".join(each) for each in zip(*labels, strict=True)], effects


def carried_terms(posterior: Posterior, known: Knowledge) -> dict[str, float]:
    """Return the standard deviation of each stored fixed term that the model lacks.

    These terms are still counted, since a short measurement's test is too weak to overrule them.
    """
    own = [set(term) for term in posterior.design.terms]
    return {name: sd for name, sd in known.fixed.items() if set(name.split(":")) not in own}


def widening(posterior: Posterior, half_width: float, coverage: float) -> float:
    """Return the factor, at least 1, that stretches the mean's posterior interval to `half_width`."""
    means = np.tile(posterior.coefficients[:, 0], _REPEATS)
    return max(1.0, half_width / float(np.quantile(np.abs(means - means.mean()), coverage)))


def pool(
    posterior: Posterior, rng: np.random.Generator, known: Knowledge, stretch: float = 1.0
) -> tuple[Pdf, Pdf]:
    """Return the pooled PDFs of the mean, and of one new value from a new group at every level.

    The mean's posterior is first widened by the factor `stretch`.
    """
    design = posterior.design
    parts = {level: part * stretch**2 for level, part in posterior.mean_parts.items()}
    coefficients = np.tile(posterior.coefficients, (_REPEATS, 1))
    size = len(coefficients)
    chosen = {
        name: Factor(factor.levels, rng.integers(len(factor.levels), size=size))
        for name, factor in design.factors.items()
    }
    draws = stretch * (coefficients[:, 0] - posterior.mean)
    for term, columns in design.columns().items():
        draws += (term_columns(term, chosen) * coefficients[:, columns]).sum(axis=1)
        # Over all combinations, terms in sum-to-zero coding are orthogonal, so their variances add.
        parts[term_name(term)] = float(np.mean(level_effects(posterior, term)[1] ** 2))
    for name, sd in carried_terms(posterior, known).items():
        draws += sd * rng.standard_normal(size)
        parts[name] = sd**2
    draws += posterior.mean - draws.mean()
    variances = posterior.sds**2
    new = np.tile(np.sqrt(variances.sum(axis=1)), _REPEATS) * rng.standard_normal(size)
    wider = {
        level: parts[level] + float(v) for level, v in zip(posterior.priors, variances.mean(0), strict=True)
    }
    of_mean, of_one = (
        dict.fromkeys(posterior.priors, _dof(posterior.mean_variances + more))
        for more in (0, variances.sum(axis=1))
    )
    return Pdf(posterior.mean, draws, parts, of_mean), Pdf(posterior.mean, draws + new, parts | wider, of_one)


def _dof(variances: np.ndarray) -> float:
    """Return the degrees of freedom of a variance estimate that is as uncertain as these draws.

    This uses var(log χ²) = ψ'(ν/2), which is near 2/(ν - 1).
    """
    return round(1 + 2 / max(float(np.log(variances).var()), 1e-9), 1)


def pdf_result(name: str, pdf: Pdf, unit: str, coverage: float) -> Result:
    """Return a PDF as a result, with a budget of its components and U from its draws."""
    model = Model(pdf.inputs(unit), lambda x: {name: pdf.value + sum(x.values())}, {name: unit})
    return with_draws(evaluate(model, coverage)[0], pdf.draws)


def with_draws(result: Result, draws: np.ndarray) -> Result:
    """Return the result with U, k and a Monte Carlo summary taken from the draws of its PDF.

    The interval value ± U holds the coverage probability, whatever the PDF's shape.
    """
    if not result.u:
        return result
    expanded = float(np.quantile(np.abs(draws - result.value), result.coverage))
    ordered, span = np.sort(draws), min(round(result.coverage * len(draws)), len(draws) - 1)
    middle, narrowest = (len(draws) - span) // 2, int(np.argmin(ordered[span:] - ordered[:-span]))
    low, high = float(ordered[middle]), float(ordered[middle + span])
    counts, edges = np.histogram(ordered, 60, tuple(np.quantile(ordered, (0.0005, 0.9995))))
    allowed = max(tolerance(result.u, 1), tolerance(expanded, 1))
    summary = MonteCarloSummary(
        mean=float(draws.mean()),
        u=float(draws.std(ddof=1)),
        symmetric=(low, high),
        shortest=(float(ordered[narrowest]), float(ordered[narrowest + span])),
        trials=len(draws),
        validated=max(abs(result.value - expanded - low), abs(result.value + expanded - high)) <= allowed,
        tolerance=allowed,
        edges=edges.tolist(),
        counts=counts.tolist(),
    )
    return replace(result, k=expanded / result.u, U=expanded, mc=summary)


def density(result: Result) -> Series:
    """Return the curve of a result's PDF, from its Monte Carlo histogram."""
    assert result.mc
    edges: Sequence[float] = result.mc.edges
    heights = np.array(result.mc.counts) / (result.mc.trials * np.diff(edges))
    return Series(result.name, np.convolve(edges, (0.5, 0.5), "valid").tolist(), heights.tolist(), "line")
