"""Corrects raw counts to give the pattern that Mie's theory describes."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from analysis.errors import AnalysisError


@dataclass(frozen=True)
class Pattern:
    """One sample's intensities, on any scale, with what counting adds to their variance."""

    label: str
    angles_deg: np.ndarray
    parallel: np.ndarray  # whether each point is polarised parallel to the scattering plane
    intensity: np.ndarray
    per_count: np.ndarray  # the intensity that one count stands for; 0 where that is not known
    background_variance: np.ndarray  # of the dark and blank counts within a point, and of their estimates
    blank_variance: np.ndarray  # the part of that which all samples share
    per_dead_time: np.ndarray  # the slope of the intensity, per ns
    dead_time_loss: float = 0.0  # the largest fraction of counts lost
    per_rate: np.ndarray | None = None  # the intensity that one count a second stands for, if that is known
    times_s: np.ndarray | None = None  # of each point; by default they are evenly spaced, in their order
    dark_subtracted: bool = False

    @classmethod
    def of_intensities(
        cls, label: str, angles_deg: np.ndarray, parallel: np.ndarray, intensity: np.ndarray
    ) -> "Pattern":
        """Return a pattern of intensities that are already corrected, and whose counts are not known."""
        nothing = np.zeros(len(intensity))
        return cls(label, angles_deg, parallel, intensity, nothing, nothing, nothing, nothing)

    def times(self, factor: np.ndarray) -> "Pattern":
        """Return the pattern multiplied by a factor at each point, with its variances scaled to match."""
        return replace(
            self,
            intensity=self.intensity * factor,
            per_count=self.per_count * factor,
            background_variance=self.background_variance * factor**2,
            blank_variance=self.blank_variance * factor**2,
            per_dead_time=self.per_dead_time * factor,
            per_rate=None if self.per_rate is None else self.per_rate * factor,
        )

    def only(self, kept: np.ndarray) -> "Pattern":
        """Return the pattern with only the points of a mask."""
        timed = self if self.times_s is not None else replace(self, times_s=self.elapsed)
        values = {each.name: getattr(timed, each.name) for each in fields(self)}
        return replace(self, **{name: x[kept] for name, x in values.items() if isinstance(x, np.ndarray)})

    @cached_property
    def elapsed(self) -> np.ndarray:
        """When each point was taken, from 0 to 1 over the scan of its polarisation."""
        elapsed = np.zeros(len(self.intensity))
        for mask in self.polarisations().values():
            times = np.arange(mask.sum()) if self.times_s is None else self.times_s[mask]
            elapsed[mask] = (times - times.min()) / (np.ptp(times) or 1)
        return elapsed

    @cached_property
    def masks(self) -> np.ndarray:
        """A row for each polarisation, with 1 at its points."""
        return np.array(list(self.polarisations().values()), float)

    def gain(self, suspension: bool) -> np.ndarray:
        """Return the factor from count rate to intensity at each point, on any scale."""
        if self.per_rate is not None:
            return self.per_rate
        return np.sin(np.radians(self.angles_deg)) if suspension else np.ones(len(self.intensity))

    def counting_variance(self, expected: np.ndarray) -> np.ndarray:
        """Return each point's variance from counting, given its expected intensity."""
        return self.per_count * np.maximum(expected, self.per_count) + self.background_variance

    def polarisations(self) -> dict[str, np.ndarray]:
        """Return a mask of the points for each polarisation that is present.

        Each polarisation is fitted with a scale of its own.
        """
        masks = {"perpendicular": ~self.parallel, "parallel": self.parallel}
        return {name: mask for name, mask in masks.items() if mask.any()}


@dataclass(frozen=True)
class Counts:
    """The raw counts at each point of a scan, with the figures needed to correct them."""

    counts: np.ndarray
    seconds: np.ndarray
    monitor: np.ndarray  # the laser's power, in any unit
    dark_rate: np.ndarray  # per second
    dark_variance: np.ndarray  # of that rate
    detectors: int = 1  # that share the counts equally, each with its own dead time


def make_pattern(
    label: str,
    angles_deg: np.ndarray,
    parallel: np.ndarray,
    sample: Counts,
    blank: Counts | None = None,
    dead_time_ns: float = 0.0,
    suspension: bool = True,
) -> Pattern:
    """Return a pattern corrected for dead time, dark counts, laser power, blank and viewed volume."""
    # The length of beam that the detector sees grows as 1/sin θ; one sphere is seen whole at any angle.
    volume = np.sin(np.radians(angles_deg)) if suspension else np.ones(len(angles_deg))
    rate, loss = _true_rate(sample, dead_time_ns)
    gain = volume * sample.monitor.mean() / sample.monitor
    solvent = blank_variance = np.zeros(len(rate))
    if blank is not None:
        blank_rate, to_sample = _true_rate(blank, dead_time_ns)[0], sample.monitor / blank.monitor
        solvent = (blank_rate - blank.dark_rate) * to_sample
        blank_variance = (blank_rate / blank.seconds + blank.dark_variance) * to_sample**2
    background = sample.dark_rate + solvent
    return Pattern(
        label,
        angles_deg,
        parallel,
        intensity=gain * (rate - background),
        per_count=gain / (sample.seconds * (1 - loss)),
        background_variance=gain**2
        * (background.clip(0) / sample.seconds + sample.dark_variance + blank_variance),
        blank_variance=gain**2 * blank_variance,
        per_dead_time=gain * rate**2 * 1e-9 / sample.detectors,
        dead_time_loss=float(loss.max()),
        per_rate=gain,
        dark_subtracted=bool(sample.dark_rate.any()),
    )


def _true_rate(scan: Counts, dead_time_ns: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the count rate corrected for a non-extending dead time, and the fraction of counts lost."""
    seen = scan.counts / scan.seconds
    loss = seen / scan.detectors * dead_time_ns * 1e-9
    if loss.max() >= 1:
        raise AnalysisError(f"{seen.max():.3g} counts/s cannot pass a dead time of {dead_time_ns:g} ns")
    return seen / (1 - loss), loss
