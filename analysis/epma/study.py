"""Holds one specimen's readings against standards, and quantifies them."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from analysis.epma import ziebold
from analysis.epma.anova import Components, nested_anova
from analysis.epma.counts import Signal
from analysis.epma.heterogeneity import Sample, Tally
from analysis.epma.matrix import Conditions, efficiency_in
from analysis.epma.quantify import Quantifier, Recipe, jacobian
from analysis.epma.xrays import Line
from analysis.errors import AnalysisError
from analysis.outcome import Source

Correction = Literal["xpp", "ziebold-ogilvie"]


@dataclass(frozen=True)
class Standard:
    """The standard for one element, with that element's mass fraction in it.

    Where the standard's other elements are unknown, `efficiency` accounts for them.
    """

    name: str
    fraction: float
    composition: Mapping[str, float] = field(default_factory=dict)
    efficiency: float | None = None  # k/C by someone else's matrix correction
    u_fraction: float = 0.0
    dof: float = math.inf
    sources: Sequence[Source] = ()

    def matrix(self, element: str) -> Mapping[str, float]:
        """Return the standard's mass fractions, or the pure element if they are not known."""
        return self.composition or {element: 1.0}

    def pure_k(self, line: Line, conditions: Conditions) -> float:
        """Return the standard's k-ratio against the pure element."""
        return self.fraction * (self.efficiency or efficiency_in(self.composition, line, conditions))


@dataclass(frozen=True)
class Interference:
    """A rate that has been taken off a specimen's net rates, with its standard uncertainty, in cps/nA."""

    source: str  # the overlapping element, or the blank's name
    rate: float
    u: float
    background: float = 0.0  # on a blank, which has the same curvature as the specimen


@dataclass(frozen=True)
class Channel:
    """One X-ray line's signals on the specimen and on its standard."""

    line: Line
    specimen: Signal
    visits: Sequence[Signal]  # to the standard
    standard: Standard
    spectrometer: str = ""
    u_dead_time_us: float = 0.0
    a_factor: float | None = None
    interferences: Sequence[Interference] = ()
    at_other_current: Sequence[Signal] = ()  # on the standard, only to check the dead time

    @cached_property
    def on_specimen(self) -> Signal:
        """Return the specimen's signal per nA."""
        return self.specimen.at_current()

    @cached_property
    def on_standard(self) -> Signal:
        """Return the standard's signal per nA, over all the visits to it."""
        signal = Signal.joined(self.visits).at_current()
        if not signal.net.mean() > 0:
            raise AnalysisError(f"the standard {self.standard.name} shows no {self.line} above background")
        return signal

    @property
    def k(self) -> np.ndarray:
        """Return each reading's k-ratio against the standard."""
        return self.on_specimen.net / self.on_standard.net.mean()


@dataclass(frozen=True)
class Study:
    """One specimen's readings, with the conditions and rules for quantifying them.

    Every channel has an entry for each reading; `regions` and `points` say where each was taken.
    """

    channels: Sequence[Channel]
    regions: Sequence[Hashable]
    points: Sequence[Hashable]
    conditions: Conditions
    recipe: Recipe = field(default_factory=Recipe)
    correction: Correction = "xpp"


class Analysis:
    """A study's mass fractions, with a row for each reading, and their sensitivities to its k-ratios."""

    def __init__(self, study: Study) -> None:
        self.study, channels = study, study.channels
        self._quantifier = Quantifier([each.line for each in channels], study.conditions, study.recipe)
        self.elements = self._quantifier.elements
        self.standard_k = np.array([each.standard.pure_k(each.line, study.conditions) for each in channels])
        self.k = np.column_stack([each.k for each in channels]) * self.standard_k  # against pure elements
        self.by_xpp = self._quantifier.by_xpp(self.k)
        centre = self._quantifier.by_xpp(self.k.mean(axis=0, keepdims=True))
        self.efficiencies = self._quantifier.efficiencies(centre)[0]
        self.a_factors = np.array(
            [
                channel.a_factor or ziebold.a_factor(centre[0, at], self.efficiencies[at])
                for at, channel in enumerate(channels)
            ]
        )
        self.by_a_factors = self._by_a_factors(self.k)
        is_xpp = study.correction == "xpp"
        self.fractions = self.by_xpp if is_xpp else self.by_a_factors
        self.slopes = jacobian(self._quantifier.by_xpp if is_xpp else self._by_a_factors, self.k.mean(axis=0))
        self._components: dict[int | None, Components] = {}

    def components(self, at: int | None) -> Components:
        """Return the nested ANOVA of one element's mass fractions, or for None of the totals."""
        if at not in self._components:
            values = self.fractions.sum(axis=1) if at is None else self.fractions[:, at]
            self._components[at] = nested_anova(values, self.study.regions, self.study.points)
        return self._components[at]

    def _by_a_factors(self, k: np.ndarray) -> np.ndarray:
        return self._quantifier.by_a_factors(k, self.a_factors)

    @cached_property
    def mean_composition(self) -> dict[str, float]:
        return dict(zip(self.elements, self.fractions.mean(axis=0).tolist(), strict=True))

    @cached_property
    def k_per_rate(self) -> np.ndarray:
        """Return each channel's k-ratio against the pure element for a net rate of 1 cps/nA."""
        return self.standard_k / [each.on_standard.net.mean() for each in self.study.channels]

    @cached_property
    def counting_sigma(self) -> np.ndarray:
        """Return each mass fraction's standard deviation due to counting on the specimen alone.

        It is NaN where the counts are not known.
        """
        return np.sqrt(self._k_variances @ (self.slopes**2).T)

    @cached_property
    def total_sigma(self) -> np.ndarray:
        """Return the same for each reading's total."""
        return np.sqrt(self._k_variances @ self.slopes.sum(axis=0) ** 2)

    @cached_property
    def _k_variances(self) -> np.ndarray:
        variances = np.column_stack([each.on_specimen.variance for each in self.study.channels])
        scale = self.k_per_rate * self.efficiencies / self._quantifier.efficiencies(self.by_xpp)
        return variances * scale**2

    def samples(self) -> list[Sample]:
        """Return each measured element's readings in wt%, for the assessment of homogeneity."""
        return list(self._samples)

    @cached_property
    def _samples(self) -> list[Sample]:
        study, samples = self.study, []
        for at, channel in enumerate(study.channels):
            fractions, (peak, background) = self.fractions[:, at], equivalent_counts(channel.specimen)
            samples.append(
                Sample(
                    channel.line.element,
                    100 * fractions,
                    study.regions,
                    study.points,
                    "wt%",
                    None if np.isnan(sigma := self.counting_sigma[:, at]).any() else 100 * sigma,
                    peak,
                    background,
                    tally(Signal.joined(channel.visits)),
                    ziebold.sensitivity(float(fractions.mean()), float(self.a_factors[at])),
                )
            )
        return samples


def equivalent_counts(signal: Signal) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    """Return the peak and background counts, corrected for dead time, at the mean current and peak time.

    Both are None if a counting time is not known.
    """
    if np.isnan(signal.peak_s).any():
        return None, None
    seconds, current = signal.peak_s.mean(), signal.current_na.mean()
    steady = signal if np.isnan(current) else signal.at_current(current)
    return (steady.net + steady.background) * seconds, steady.background * seconds


def tally(signal: Signal) -> Tally | None:
    """Return a signal's mean net counts and their variance, or None if its noise is not known.

    Without counting times, the tally is of rates.
    """
    peak, background = equivalent_counts(signal)
    if peak is not None and background is not None:
        return Tally.of(peak, background)
    variance = float(signal.variance.mean())
    return None if math.isnan(variance) else Tally(float(signal.net.mean()), variance, None, len(signal.net))
