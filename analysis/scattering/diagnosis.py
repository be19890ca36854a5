"""Finds which common fault of a bench the patterns show, and fits it, so that the diameter stays right."""

import contextlib
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from analysis.errors import AnalysisError
from analysis.scattering.budget import Uncertainties
from analysis.scattering.checks import Tolerances, effect_text, valid
from analysis.scattering.estimator import BACKGROUNDS, DIAMETER, INDEX, Estimator
from analysis.scattering.fit import Fit, fit_pattern
from analysis.scattering.screening import Group, Screen

# The u of an effect once it is freed: about as much as a faulty bench shows.
WIDE = {
    "dark": 0.03,
    "background": 0.03,
    "spread": 0.05,
    "offset_deg": 1.0,
    "drift": 0.25,
    "saturation": 0.15,
}
_ADVICE = {
    BACKGROUNDS: "Look for dark counts or room light that were not subtracted, and for solvent light that "
    "no blank matches; take a dark count and a blank of the sample's own medium.",
    ("spread",): "The mean of a broad distribution depends on its shape, which is taken as Gaussian; "
    "enter spread_pct and its u, if they are known.",
    ("offset_deg",): "Check the stage's zero against the direct beam, and the centring of the cell.",
    ("drift",): "The spheres may be settling or sticking to the cell, or the laser drifting unmonitored; "
    "mix the sample, and scan faster.",
    ("saturation",): "The dead time is not as entered; measure it, or dim the light.",
}
# Besides those, errors that a valid bench has. Wavelength and medium act as the diameter and index do.
_ORDINARY = (INDEX, "reflection", "acceptance_deg", "doublets", "leak")
_ROUNDS = 3
_PRICE = 16.0  # in χ², of freeing one group


@dataclass(frozen=True)
class Diagnosis:
    """The search for a model that explains the patterns, starting from the one that was entered."""

    estimator: Estimator
    uncertainties: Uncertainties
    tolerances: Tolerances
    refine_index: bool = True
    held: Collection[str] = ()  # effects that are never freed

    def explained(self, fits: Sequence[Fit]) -> tuple[list[Fit], list[Group]]:
        """Return the fits with any contradicted effects freed, and the groups of those effects.

        If neither that nor the entered model is valid, the entered one is kept.
        """
        passable = self._count_valid(fits) == len(fits)
        starts = [self.screen(fits).causes(self._groups)]
        # A strong background can lead the search to a wrong minimum, where the screen sees nothing.
        if not passable and (backgrounds := self._groups[:1]) != starts[0]:
            starts += [backgrounds] * (not set(BACKGROUNDS) & set(self.held))
        for groups in filter(None, starts):
            with contextlib.suppress(AnalysisError):
                again, groups = self._pursue(fits, groups)
                if groups and (passable or self._count_valid(again) == len(fits)):
                    return again, groups
        return self._with_index_refined(fits), []

    def least_misfit(self, fit: Fit) -> float:
        """Return about the least χ² that a fit could reach if one group of effects were freed, at a price."""
        screen = self.screen([fit])
        return min([screen.misfit(), *(screen.misfit(group) + _PRICE for group in self._groups)])

    def widened(self, fits: Sequence[Fit], groups: Sequence[Group]) -> Uncertainties:
        """Return the uncertainties for the budget, with these effects freed.

        Where the patterns cannot tell causes apart, a rectangular term spans the diameters without each.
        """
        entered, optics = list(self.uncertainties.entered), self.estimator.optics
        shifts = [
            fmean(
                fit.held_at(**{name: getattr(optics, name) for name in group})[DIAMETER]
                / fit.values[DIAMETER]
                - 1
                for fit in fits
            )
            for group in (self.screen(fits).doubtful(groups) if len(groups) > 1 else ())
        ]
        if shifts:
            entered.append(("choice of cause", max(map(abs, shifts)) / math.sqrt(3)))
        return replace(
            self.uncertainties, optics={**self.uncertainties.optics, **self._wide(groups)}, entered=entered
        )

    def warnings(self, fits: Sequence[Fit], groups: Sequence[Group]) -> list[str]:
        """Return a warning for each group that was freed, with its size, cause and remedy."""
        warnings, verb = [], "points to" if len(groups) == 1 else "one of the likely causes is"
        for group in groups:
            found = " and ".join(effect_text(name, fmean(fit.values[name] for fit in fits)) for name in group)
            warnings.append(
                f"The pattern does not fit as entered, and {verb} {found}. "
                f"That is fitted, and the budget allows for it. {_ADVICE.get(group, _ADVICE[BACKGROUNDS])}"
            )
        return warnings

    @property
    def _groups(self) -> list[Group]:
        # One sphere has no spread, and without sin θ the two backgrounds are alike.
        absent = {*self.held, *(() if self.estimator.optics.suspension else ("dark", "spread"))}
        return [kept for group in _ADVICE if (kept := tuple(name for name in group if name not in absent))]

    def _wide(self, groups: Sequence[Group]) -> dict[str, float]:
        entered = self.uncertainties.optics
        return {name: max(WIDE[name], entered.get(name, 0.0)) for group in groups for name in group}

    def screen(self, fits: Sequence[Fit]) -> Screen:
        """Return the linear test of these fits against what was entered."""
        entered = {
            name: u
            for name in (*_ORDINARY, *WIDE)
            if (u := self.uncertainties.optics.get(name)) and name not in self.estimator.measurands
        }
        pattern = fits[0].pattern
        at = (pattern.intensity / pattern.gain(self.estimator.optics.suspension)).argmax()
        loss_per_ns = float(pattern.per_dead_time[at] / pattern.intensity[at])
        entered["saturation"] = self.uncertainties.dead_time_ns[1] * loss_per_ns
        return Screen(fits, entered, self._wide(self._groups))

    def _pursue(self, fits: Sequence[Fit], groups: list[Group]) -> tuple[list[Fit], list[Group]]:
        """Refit with the groups freed, and screen again from there, until the screen names the same."""
        for remaining in reversed(range(_ROUNDS)):
            estimator = replace(self.estimator, refined={**self.estimator.refined, **self._wide(groups)})
            again = self._with_index_refined([fit_pattern(fit.pattern, estimator) for fit in fits])
            found = self.screen(again).causes(self._groups)
            if not found:
                return list(fits), []
            if found == groups or not remaining:
                break
            groups = found
        return again, groups

    def _count_valid(self, fits: Sequence[Fit]) -> int:
        return sum(valid(fit, self.tolerances) for fit in fits)

    def _with_index_refined(self, fits: Sequence[Fit]) -> list[Fit]:
        """Return poor fits done again with the index and misalignment refined, if that makes more valid.

        Large spheres reveal an error of index or angle that is well within its u. The two are refined
        together, since either alone would absorb the other's error.
        """
        names = () if self.estimator.indices else (INDEX, "offset_deg")
        more = {name: u for name in names if (u := self.uncertainties.optics.get(name))}
        if not (self.refine_index and more) or self._count_valid(fits) == len(fits):
            return list(fits)
        refined = fits[0].estimator.refined
        estimator = replace(self.estimator, refined={**more, **refined})
        again = [fit_pattern(fit.pattern, estimator) for fit in fits]
        return again if self._count_valid(again) > self._count_valid(fits) else list(fits)
