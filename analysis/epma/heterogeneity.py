"""The measures of heterogeneity that Meisenkothen and Donovan (2008) compare.

The *interval of the mean* says how well the mean is known, and shrinks as points are added. The *range*
says where one more point is likely to fall, and does not. The *level* is the range in per cent of the mean.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import chdtrc, chdtri

from analysis.epma.anova import Components
from analysis.uncertainty.coverage import coverage_factor

GoldsteinCounts = Literal["gross", "net"]
WEIGHT_PERCENT, ANOVA = "weight percent", "nested ANOVA"
_OF_THE_MEAN = "interval of the mean only"
_NOISE_ONLY = "noise only"


@dataclass(frozen=True)
class Tally:
    """The mean net counts per reading, with their variance as Poisson predicts it and as observed."""

    net: float
    poisson: float
    observed: float | None
    readings: int

    @classmethod
    def of(cls, peak: np.ndarray, background: np.ndarray) -> "Tally":
        """Summarise the peak and background counts of a set of readings."""
        observed = float(peak.var(ddof=1) + background.var(ddof=1)) if len(peak) > 1 else None
        return cls(float(np.mean(peak - background)), float(np.mean(peak + background)), observed, len(peak))


@dataclass(frozen=True)
class Sample:
    """One element's readings, with their positions and whatever is known of their counts.

    The counts are normalised to one current and counting time.
    """

    element: str
    values: np.ndarray
    regions: Sequence[Hashable]
    points: Sequence[Hashable]
    unit: str = "wt%"
    counting_sigma: np.ndarray | None = None  # of each value
    peak: np.ndarray | None = None
    background: np.ndarray | None = None
    standard: Tally | None = None
    sensitivity: float = 1.0  # Ziebold and Ogilvie's f
    is_below_detection: bool = False  # some readings are no numbers, or their mean is under the limit

    @property
    def is_one_spot(self) -> bool:
        """Return whether all the readings are replicates of one point."""
        return len(self.spots) < 2

    @cached_property
    def spots(self) -> dict[tuple[Hashable, Hashable], list[int]]:
        """Return the indices of the readings at each region and point, in the order of measurement."""
        found: dict[tuple[Hashable, Hashable], list[int]] = {}
        for at, place in enumerate(zip(self.regions, self.points, strict=True)):
            found.setdefault(place, []).append(at)
        return found

    @cached_property
    def rounding_variance(self) -> float:
        """Return the variance due to the last decimal of the values, below which no scatter can be seen."""
        for decimals in range(7):
            if np.allclose(self.values, self.values.round(decimals), rtol=0, atol=1e-9):
                return 100.0**-decimals / 12
        return 1e-18


@dataclass(frozen=True)
class Estimate:
    """One method's interval of the mean and range, as half-widths at the stated confidence.

    Both are None where the input lacks what the method needs.
    """

    method: str
    interval_of_mean: float | None = None
    range: float | None = None
    note: str = ""
    range_with_standard: float | None = None
    mean: float | None = None  # set if the method's mean is not the arithmetic mean


@dataclass(frozen=True)
class Verdict:
    """The result of a χ² test of the observed scatter against counting noise."""

    ratio: float  # H, the observed standard deviation over that of counting
    critical_ratio: float
    chi_squared: float
    dof: int
    p: float

    @property
    def heterogeneous(self) -> bool:
        return self.ratio > self.critical_ratio


def student_t(dof: float, confidence: float) -> float:
    """Return the two-sided Student's t, without rounding the degrees of freedom down."""
    return coverage_factor(dof, confidence, round_down=False)


def weight_percent(values: np.ndarray, confidence: float) -> Estimate:
    """Return the range t·s and the interval of the mean t·s/√n, from the values alone."""
    width = student_t(len(values) - 1, confidence) * float(values.std(ddof=1))
    return Estimate(WEIGHT_PERCENT, width / math.sqrt(len(values)), width)


def marinenko(components: Components, confidence: float) -> Estimate:
    """Return the range and the interval of the mean from the components of a nested ANOVA."""
    return Estimate(
        ANOVA,
        student_t(components.dof_mean, confidence) * components.u_mean,
        student_t(components.dof_point, confidence) * components.s_point,
        "" if components.mean_squares else "unbalanced: by REML",
        mean=components.mean,
    )


def goldstein(sample: Sample, confidence: float, counts: GoldsteinCounts = "net") -> list[Estimate]:
    """Return Goldstein's original and revised estimates, then their Poisson forms.

    As published they take gross counts, which makes the figures for a weak peak too small.
    """
    names = [f"Goldstein {form}{noise}" for noise in ("", ", Poisson") for form in ("original", "revised")]
    if sample.peak is None:
        return [Estimate(name, note="needs peak counts") for name in names]
    under = sample.background if counts == "net" and sample.background is not None else 0.0
    signal, n = sample.peak - under, len(sample.peak)
    if signal.mean() <= 0:
        return [Estimate(name, note="needs a peak above background") for name in names]
    scale = student_t(n - 1, confidence) * abs(float(sample.values.mean() / signal.mean()))
    observed, poisson = scale * float(signal.std(ddof=1)), scale * math.sqrt(np.mean(sample.peak + under))
    return [
        Estimate(names[0], observed / math.sqrt(n), None, _OF_THE_MEAN),
        Estimate(names[1], observed / math.sqrt(n), observed),
        Estimate(names[2], poisson / math.sqrt(n), None, _OF_THE_MEAN),
        Estimate(names[3], poisson / math.sqrt(n), poisson, _NOISE_ONLY),
    ]


def lifshin(sample: Sample, confidence: float) -> list[Estimate]:
    """Return Lifshin's original and generalised estimates.

    Each term is relative, so the ratio F of the two doses cancels.
    """
    names, standard = ("Lifshin original", "Lifshin generalised"), sample.standard
    if sample.peak is None or sample.background is None or standard is None:
        lack = "peak and background counts" if sample.background is None else "counts on the standard"
        return [Estimate(name, note=f"needs {lack}") for name in names]
    specimen = Tally.of(sample.peak, sample.background)
    if specimen.net <= 0:
        return [Estimate(name, note="needs a peak above background") for name in names]
    scale, n = abs(float(sample.values.mean()) * sample.sensitivity), specimen.readings
    t = student_t(n - 1, confidence)

    def estimate(name: str, own: float, shared: float, shared_dof: float, note: str) -> Estimate:
        own, shared = own / specimen.net**2, shared / standard.net**2
        terms = (own / n, shared / standard.readings)
        spread = terms[0] ** 2 / (n - 1) + terms[1] ** 2 / shared_dof
        t_mean = student_t(sum(terms) ** 2 / spread, confidence) if spread else t
        # All points share the standard's scatter, so it is not part of their range.
        widths = t_mean * math.sqrt(sum(terms)), t * math.sqrt(own), t * math.sqrt(own + shared)
        return Estimate(name, scale * widths[0], scale * widths[1], note, scale * widths[2])

    if standard.observed is None:
        on_standard = (
            standard.poisson,
            math.inf,
            "standard taken as Poisson",
        )
    else:
        on_standard = standard.observed, standard.readings - 1, ""
    return [
        estimate(names[0], specimen.poisson, standard.poisson, math.inf, _NOISE_ONLY),
        estimate(names[1], specimen.observed or 0.0, *on_standard),
    ]


def verdict(values: np.ndarray, counting_sigma: np.ndarray, significance: float) -> Verdict:
    """Test whether the scatter exceeds counting noise (Harries, Microscopy Today 25 (2017) 32)."""
    dof = len(values) - 1
    ratio = math.sqrt(values.var(ddof=1) / np.mean(counting_sigma**2))
    critical = math.sqrt(chdtri(dof, significance) / dof)
    return Verdict(ratio, critical, dof * ratio**2, dof, float(chdtrc(dof, dof * ratio**2)))
