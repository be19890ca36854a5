"""Conformity to the classes of OIML R 111-1:2004: the limits of its Table 1, judged by its 5.2 and 5.3.1."""

import csv
import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Literal

from analysis.mass.units import parse_mass
from analysis.mass.weights import CONVENTIONAL_AIR, CONVENTIONAL_DENSITY, Weight
from analysis.outcome import Check, Result, Row
from analysis.uncertainty.rounding import round_pair

OimlClass = Literal["E1", "E2", "F1", "F2", "M1", "M1-2", "M2", "M2-3", "M3"]
CLASSES = ("E1", "E2", "F1", "F2", "M1", "M2", "M3")  # M1-2 and M2-3 begin at 50 kg
DECISION_RULE = (
    "OIML R 111-1: a weight conforms if U is at most a third of the class's limit, and its conventional mass "
    "is no further from nominal than the limit less U. Its stated density must be such that a change of "
    "10 % in the air's density moves it by at most a quarter of the limit. Magnetism, surface and shape are "
    "not judged."
)
OWN_RULE = (
    "Class {}: a weight conforms if U is at most a third of the limit shown, and its conventional mass is no "
    "further from nominal than the limit less U. Nothing else is judged."
)


@functools.cache
def _table() -> dict[float, dict[str, float]]:
    """Return Table 1 by nominal mass and class, in µg. docs/theory/mass.md gives its sources."""
    text = resources.files(__package__).joinpath("oiml_r111.csv").read_text(encoding="utf-8")
    return {
        parse_mass(row.pop("nominal")): {
            header.removesuffix(" (mg)"): 1e3 * float(cell) for header, cell in row.items() if cell
        }
        for row in csv.DictReader(text.splitlines())
    }


def limits_of(nominal: float) -> dict[str, float]:
    """Return the maximum permissible errors by class, in µg, or none if the table has no such weight."""
    return next((dict(row) for mass, row in _table().items() if abs(nominal / mass - 1) < 1e-9), {})


def widest_error(nominal: float) -> float:
    """Return the largest plausible deviation of a weight from its nominal mass, in µg.

    It is the coarsest class's limit for the nearest tabulated weight, scaled to this nominal mass.
    """
    nearest = min(_table(), key=lambda mass: max(mass / nominal, nominal / mass))
    return nominal * max(_table()[nearest].values()) / nearest


def decision_rule(weights: Iterable[Weight]) -> str:
    """Return the rules by which these weights are judged."""
    weights = list(weights)
    own = ", ".join(dict.fromkeys(each.tolerance_class for each in weights if each.tolerance))
    by_oiml = not own or any(each.oiml_class and not each.tolerance for each in weights)
    return " ".join([*([DECISION_RULE] if by_oiml else []), *([OWN_RULE.format(own)] if own else [])])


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
        value, U = round_pair(error, expanded)
        value = value if value.startswith("-") else f"+{value}"
        low, high = self.densities
        end = f"below the least, {low:.0f}" if self.density < low else f"above the greatest, {high:.0f}"
        said = {
            "density": f"the density, {self.density:g} kg/m³, is {end} kg/m³",
            "error": f"the error, {value} mg, exceeds the {limit:g} mg limit less U, {U} mg",
            "U": f"U of {expanded:.3g} mg is above a third of the limit of {limit:g} mg",
        }
        conforms = f"error {value} mg, U {U} mg, limit {limit:g} mg"
        return "; ".join(said[cause] for cause in self.causes) or conforms


def judge_classes(
    conventional: Sequence[Result], weights: Mapping[str, Weight], micrograms_per_unit: float
) -> tuple[list[Row], list[Check]]:
    """Judge conventional masses against the OIML classes, and any weight's own tolerance.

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
        claimed, own = weight.oiml_class, {}
        if weight.tolerance:
            claimed, own = weight.tolerance_class, {"limit_mg": weight.tolerance / 1e3}
            verdicts[claimed] = Verdict(error, expanded, weight.tolerance)
        if verdicts:
            cells = {
                name: f"fails: {', '.join(each.causes)}" if each.causes else "conforms"
                for name, each in verdicts.items()
            }
            figures = {"error_mg": error / 1e3, "U_error_mg": expanded / 1e3, **own}
            rows.append({"weight": weight.id, **figures, **cells})
        if claimed:
            verdict = verdicts.get(claimed)
            detail = str(verdict) if verdict else "the class has no weight of this nominal mass"
            checks.append(
                Check(
                    f"{weight.id} meets class {claimed}",
                    bool(verdict and not verdict.causes),
                    detail,
                    "conformity",
                )
            )
    return rows, checks
