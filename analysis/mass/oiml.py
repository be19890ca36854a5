"""Conformity to the classes of OIML R 111-1:2004: the limits of its Table 1, judged by its 5.2 and 5.3.1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.mass.weights import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY, Weight
from analysis.outcome import Check, Result, Row

OimlClass = Literal["E1", "E2", "F1", "F2", "M1", "M2", "M3"]
CLASSES = ("E1", "E2", "F1", "F2", "M1", "M2", "M3")
DECISION_RULE = (
    "OIML R 111-1: a weight conforms if U is at most a third of the class's limit, and its conventional mass "
    "is no further from nominal than the limit less U. Its stated density must be such that a change of "
    "10 % in the air's density moves it by at most a quarter of the limit. Magnetism, surface and shape are "
    "not judged."
)
# By nominal mass, all in mg. The coarsest classes have no small weights.
_LIMITS_MG: dict[int, tuple[float, ...]] = {
    1: (0.003, 0.006, 0.020, 0.06, 0.20),
    2: (0.003, 0.006, 0.020, 0.06, 0.20),
    5: (0.003, 0.006, 0.020, 0.06, 0.20),
    10: (0.003, 0.008, 0.025, 0.08, 0.25),
    20: (0.003, 0.010, 0.03, 0.10, 0.3),
    50: (0.004, 0.012, 0.04, 0.12, 0.4),
    100: (0.005, 0.016, 0.05, 0.16, 0.5, 1.6),
    200: (0.006, 0.020, 0.06, 0.20, 0.6, 2.0),
    500: (0.008, 0.025, 0.08, 0.25, 0.8, 2.5),
    1_000: (0.010, 0.03, 0.10, 0.3, 1.0, 3.0, 10),
    2_000: (0.012, 0.04, 0.12, 0.4, 1.2, 4.0, 12),
    5_000: (0.016, 0.05, 0.16, 0.5, 1.6, 5.0, 16),
    10_000: (0.020, 0.06, 0.20, 0.6, 2.0, 6.0, 20),
    20_000: (0.025, 0.08, 0.25, 0.8, 2.5, 8.0, 25),
    50_000: (0.03, 0.10, 0.3, 1.0, 3.0, 10, 30),
    100_000: (0.05, 0.16, 0.5, 1.6, 5, 16, 50),
    200_000: (0.10, 0.3, 1.0, 3.0, 10, 30, 100),
    500_000: (0.25, 0.8, 2.5, 8.0, 25, 80, 250),
    1_000_000: (0.5, 1.6, 5, 16, 50, 160, 500),
    2_000_000: (1.0, 3.0, 10, 30, 100, 300, 1000),
    5_000_000: (2.5, 8.0, 25, 80, 250, 800, 2500),
    10_000_000: (5, 16, 50, 160, 500, 1600, 5000),
    20_000_000: (10, 30, 100, 300, 1000, 3000, 10000),
    50_000_000: (25, 80, 250, 800, 2500, 8000, 25000),
}


def limits_of(nominal: float) -> dict[str, float]:
    """Return the maximum permissible errors by class, in µg, or none if the table has no such weight."""
    row = next((row for mg, row in _LIMITS_MG.items() if abs(nominal / (1e3 * mg) - 1) < 1e-9), ())
    return {name: 1e3 * limit for name, limit in zip(CLASSES, row, strict=False)}


def widest_error(nominal: float) -> float:
    """Return the largest plausible deviation of a weight from its nominal mass, in µg.

    It is the coarsest class's limit for the nearest tabulated weight, scaled to this nominal mass.
    """
    mg = min(_LIMITS_MG, key=lambda mg: max(1e3 * mg / nominal, nominal / (1e3 * mg)))
    return nominal * _LIMITS_MG[mg][-1] / mg


def density_limits(nominal: float, limit: float) -> tuple[float, float]:
    """Return the least and greatest density of a weight in kg/m³, given its class's limit of error in µg.

    It is the rule of OIML R 111-1, 10.1, of which its Table 5 is a rounded form.
    """
    room = limit / 4 / (0.1 * CONVENTIONAL_AIR * nominal)
    least_volume = 1 / CONVENTIONAL_DENSITY - room
    return 1 / (1 / CONVENTIONAL_DENSITY + room), 1 / least_volume if least_volume > 0 else math.inf


@dataclass(frozen=True)
class Verdict:
    """A weight's error and expanded uncertainty, judged against the limit of one class, all in µg."""

    error: float
    U: float
    limit: float
    density: float = CONVENTIONAL_DENSITY  # in kg/m³
    densities: tuple[float, float] = (0.0, math.inf)  # that the class allows

    @property
    def causes(self) -> list[str]:
        """Return the reasons for non-conformity ("error", "U", "density"), or none if the weight conforms.

        When U is too large, the error is named only if it exceeds the limit by more than U.
        """
        slack = 1e-9 * self.limit
        too_uncertain = self.limit / 3 + slack < self.U
        found = {
            "error": abs(self.error) > self.limit + (self.U if too_uncertain else slack - self.U),
            "U": too_uncertain,
            "density": not self.densities[0] <= self.density <= self.densities[1],
        }
        return [cause for cause, holds in found.items() if holds]

    def __str__(self) -> str:
        error, expanded, limit = (each / 1e3 for each in (self.error, self.U, self.limit))
        low, high = self.densities
        end = f"below the least, {low:.0f}" if self.density < low else f"above the greatest, {high:.0f}"
        said = {
            "density": f"the density, {self.density:g} kg/m³, is {end} kg/m³",
            "error": f"the error, {error:+.4g} mg, exceeds the {limit:g} mg limit less U, {expanded:.2g} mg",
            "U": f"U of {expanded:.3g} mg is above a third of the limit of {limit:g} mg",
        }
        conforms = f"error {error:+.4g} mg, U {expanded:.2g} mg, limit {limit:g} mg"
        return "; ".join(said[cause] for cause in self.causes) or conforms


def judge_classes(
    conventional: Sequence[Result], weights: Mapping[str, Weight], micrograms_per_unit: float
) -> tuple[list[Row], list[Check]]:
    """Judge conventional masses against the OIML classes.

    The result is a table row for each weight that Table 1 covers, and a check for each that claims a class.
    """
    rows: list[Row] = []
    checks = []
    for result in conventional:
        weight = weights[result.name]
        error, expanded = result.value * micrograms_per_unit - weight.nominal, result.U * micrograms_per_unit
        verdicts = {
            name: Verdict(error, expanded, limit, weight.density, density_limits(weight.nominal, limit))
            for name, limit in limits_of(weight.nominal).items()
        }
        if verdicts:
            cells = {
                name: f"fails: {', '.join(each.causes)}" if each.causes else "conforms"
                for name, each in verdicts.items()
            }
            rows.append({"weight": weight.id, "error_mg": error / 1e3, "U_error_mg": expanded / 1e3, **cells})
        if claimed := weight.oiml_class:
            verdict = verdicts.get(claimed)
            detail = (
                str(verdict) if verdict else "the class has no weight of this nominal mass from 1 mg to 50 kg"
            )
            checks.append(
                Check(
                    f"{weight.id} meets class {claimed}",
                    bool(verdict and not verdict.causes),
                    detail,
                    "conformity",
                )
            )
    return rows, checks
