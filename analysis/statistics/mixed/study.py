"""A whole analysis of one table: REML, the tests, the posterior and the pool, with their tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtr

from analysis.outcome import Check, Figure, Outcome, Result, Row
from analysis.statistics.mixed.coding import term_name
from analysis.statistics.mixed.design import RESIDUAL, Design
from analysis.statistics.mixed.fit import Fit, reml, untold_levels
from analysis.statistics.mixed.pool import (
    FROM_PDF,
    Pdf,
    at_least,
    carried_terms,
    density,
    level_effects,
    pdf_result,
    pool,
    widening,
)
from analysis.statistics.mixed.posterior import DRAWS, MEAN, Posterior, sample_posterior
from analysis.statistics.mixed.priors import Knowledge
from analysis.statistics.mixed.selection import TermTest, select
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.coverage import DEFAULT_COVERAGE, coverage_factor
from analysis.uncertainty.model import Input, Model

PRIOR_MATTERS = "The prior matters"
MAX_PRIOR_EFFECT = 0.15  # on u, of halving or doubling the priors' scales
_MODEL = (
    "The groups are drawn at random from those that the result is to describe, and their effects are normal "
    "and independent, with one variance for each level. An error common to all the values is not in u."
)


@dataclass(frozen=True)
class Choices:
    """The settings of a mixed-model analysis."""

    alpha: float = 0.05  # a fixed term with a larger p is dropped
    draws: int = DRAWS
    seed: int | Sequence[int] = 0
    known: Knowledge = field(default_factory=Knowledge)
    coverage: float = DEFAULT_COVERAGE  # at which the pooled mean's interval is no narrower than REML's


@dataclass(frozen=True)
class Study:
    """A completed mixed-model analysis: its REML fits, tests, posterior and pooled PDFs."""

    full: Fit  # with every term that can be estimated
    kept: Fit
    tests: Sequence[TermTest]
    posterior: Posterior
    mean: Pdf
    single: Pdf
    known: Knowledge
    stretch: float = 1.0  # by which the mean's posterior was widened to reach the REML interval

    def assumed(self) -> list[str]:
        """Return what the model takes for granted, and by how much the mean's PDF was widened."""
        widened = (
            f"The mean's posterior is widened {self.stretch:.2f} times, to reach the REML interval: "
            "with few groups, the prior alone would set its tails."
        )
        return [_MODEL, *([widened] if self.stretch >= 1.005 else [])]

    def tables(self) -> dict[str, list[Row]]:
        """Return the tables `variances`, `tests`, `effects` and `posterior`, without any that are empty."""
        tables = {
            "variances": _variance_rows(self),
            "tests": [_test_row(test) for test in self.tests],
            "effects": _effect_rows(self.posterior),
            "posterior": _posterior_rows(self),
        }
        return {name: rows for name, rows in tables.items() if rows}

    def warnings(self) -> list[str]:
        """Return warnings about the design, the priors' influence, and conflicts with a stored prior."""
        design, posterior = self.full.design, self.posterior
        warnings = [*design.warnings, *untold_levels(design, list(posterior.priors)), *_too_alike(design)]
        rest = max(0.0, self.mean.u**2 - (self.stretch * posterior.u) ** 2)
        usual, low, high = (math.sqrt(rest + u**2) for u in (posterior.u, *posterior.u_by_prior))
        if max(abs(u / usual - 1) for u in (low, high)) > MAX_PRIOR_EFFECT:
            warnings.append(
                f"{PRIOR_MATTERS}: with its scales halved or doubled, u of the mean's posterior goes from "
                f"{usual:.2g} to {low:.2g} or {high:.2g}. Measure more groups, or use a stored prior."
            )
        for level, stored in self.known.sds.items():
            sd = math.sqrt(self.kept.variances.get(level, 0))
            if level not in posterior.priors:
                warnings.append(
                    f"The stored prior has {level}, which this model lacks, so it is not counted."
                )
            elif sd > 2 * stored.high or (level == RESIDUAL and sd < stored.low / 2):
                warnings.append(
                    f"The {level} sd of these data, {sd:.3g}, conflicts with its prior ({stored})."
                )
        return warnings


def study(design: Design, choices: Choices) -> Study:
    """Fit a design by REML, drop its insignificant fixed terms, then sample and pool the posterior."""
    rng = np.random.default_rng(choices.seed)
    full = reml(design)
    kept, tests = select(full, choices.alpha)
    posterior = sample_posterior(kept, rng, choices.known, choices.draws)
    least = _reml_half_width(full, choices)
    stretch = widening(posterior, least, choices.coverage)
    mean, single = (
        at_least(pdf, least, choices.coverage) for pdf in pool(posterior, rng, choices.known, stretch)
    )
    return Study(full, kept, tests, posterior, mean, single, choices.known, stretch)


def _reml_half_width(fit: Fit, choices: Choices) -> float:
    """Return the half-width of the REML interval, below which the pooled mean's must not fall.

    The default priors take their scale from the data, so a few groups that agree by chance would give too
    narrow a posterior. A stored prior is real information, and lifts the limit.
    """
    outer = {next(iter(fit.variances)), *fit.design.crossed}
    if choices.known.mean or outer <= set(choices.known.sds):
        return 0.0
    return coverage_factor(fit.dof, choices.coverage) * fit.u


def convergence(studies: Sequence[Study]) -> Check:
    """Check that the chains of all the studies have converged."""
    r_hat = max(each.posterior.r_hat for each in studies)
    size = min(each.posterior.effective_draws for each in studies)
    passed = all(each.posterior.converged for each in studies)
    return Check(
        "The chains have converged", passed, f"R-hat at most {r_hat:.3f}; {size:.0f} effective draws"
    )


def mixed_outcome(design: Design, choices: Choices, response: str, unit: str, coverage: float) -> Outcome:
    """Analyse a design, and return the outcome with the results `mean`, `pooled mean` and `single value`."""
    found = study(design, replace(choices, coverage=coverage))
    pooled = pdf_result("pooled mean", found.mean, unit, coverage)
    single = pdf_result("single value", found.single, unit, coverage)
    axis = f"{response} / {unit}" if unit else response
    effects = [*(term_name(term) for term in design.terms), " / ".join(design.groups), *design.crossed]
    return Outcome(
        f"Mixed model of {response}",
        [_reml_result(found.full, unit, coverage), pooled, single],
        found.tables(),
        [convergence([found])],
        [*found.warnings(), *_without_prior(found)],
        [Figure("Posterior PDFs", axis, "probability density", [density(pooled), density(single)])],
        {
            "model": f"{response} ~ {' + '.join(filter(None, effects)) or '1'}",
            "values": str(design.size),
            "REML criterion": f"{found.full.criterion:.4f}",
        },
        assumed=[f"For `pooled mean` and `single value`, {FROM_PDF}", *found.assumed()],
    )


def _without_prior(found: Study) -> list[str]:
    lacking = [level for level in found.posterior.priors if level not in found.full.variances]
    return [
        f"`mean` is by REML, and lacks the {level} variance; `pooled mean` has it from the prior."
        for level in lacking
    ]


def _reml_result(fit: Fit, unit: str, coverage: float) -> Result:
    """Return the REML mean as a result, with a budget line for each variance.

    The lines share one estimate's degrees of freedom, which Satterthwaite's formula has already given.
    """
    inputs = [
        Input(level, 0.0, math.sqrt(part), fit.dof, "t", unit, ensemble="REML")
        for level, part in fit.mean_parts.items()
    ]
    return evaluate(Model(inputs, lambda x: {MEAN: fit.mean + sum(x.values())}, {MEAN: unit}), coverage)[0]


def _too_alike(design: Design) -> list[str]:
    """Return a warning if the innermost groups agree better than independent values can.

    That happens when the groups are repeated measurements of the same objects.
    """
    if len(design.groups) < 2 or design.size == len(design.counts):
        return []
    (outer, parents), (inner, groups) = list(design.groups.items())[-2:]

    def squares(codes: np.ndarray) -> float:
        return float(
            np.sum(np.bincount(codes, design.counts * design.means) ** 2 / np.bincount(codes, design.counts))
        )

    dof = design.group_count(inner) - design.group_count(outer)
    residual = design.within / (design.size - len(design.counts))
    if not (dof and residual) or chdtr(dof, max(0, squares(groups) - squares(parents)) / residual) > 1e-4:
        return []
    return [
        f"Within a {outer}, one {inner} is more like another than independent values allow. If they repeat "
        f"the same objects, the {outer} variance includes the sampling of those; the mean's u still holds."
    ]


def _variance_rows(found: Study) -> list[Row]:
    design, dof = found.full.design, found.full.design.dof()
    dropped = len(found.kept.design.terms) < len(design.terms)
    return [
        {
            "effect": level,
            "variance": found.full.variances.get(level),
            "groups": design.group_count(level),
            "dof": dof[level],
            **({"variance_after_tests": found.kept.variances.get(level)} if dropped else {}),
        }
        for level in [*design.groups, *design.crossed, RESIDUAL]
    ]


def _test_row(test: TermTest) -> Row:
    dofs = {"dof": test.dof, "denominator_dof": round(test.denominator_dof, 1)}
    return {"term": term_name(test.term), "F": test.f, **dofs, "p": test.p, "kept": test.kept}


def _effect_rows(posterior: Posterior) -> list[Row]:
    rows: list[Row] = []
    for term in posterior.design.terms:
        names, effects = level_effects(posterior, term)
        rows += [
            {"term": term_name(term), "level": name, "effect": float(draws.mean()), "u": float(draws.std())}
            for name, draws in zip(names, effects.T, strict=True)
        ]
    return rows


def _posterior_rows(found: Study) -> list[Row]:
    """Return the table `posterior`, which `priors.knowledge_from` reads back."""
    posterior = found.posterior

    def row(name: str, kind: str, sd: float, draws: np.ndarray, prior: object) -> Row:
        median, low, high = np.quantile(draws, (0.5, 0.025, 0.975)).tolist()
        r_hat, size = posterior.diagnostics[name]
        summary = {"effect": name, "kind": kind, "sd": sd, "median": median, "low": low, "high": high}
        return {**summary, "prior": str(prior), "r_hat": round(r_hat, 3), "ess": round(size)}

    of_mean = "normal, {:.6g} with u {:.3g}".format(*found.known.mean) if found.known.mean else "flat"
    rows = [row(MEAN, "mean", posterior.u, posterior.coefficients[:, 0], of_mean)]
    for (level, prior), sds in zip(posterior.priors.items(), posterior.sds.T, strict=True):
        rows.append(row(level, "random", math.sqrt(np.mean(sds**2)), sds, prior))
    carried = carried_terms(posterior, found.known)
    for name in [*map(term_name, posterior.design.terms), *carried]:
        sd = math.sqrt(found.mean.parts[name])
        rows.append(
            {"effect": name, "kind": "fixed", "sd": sd, "prior": "stored" if name in carried else "flat"}
        )
    return rows
