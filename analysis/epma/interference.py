"""Corrects net rates for a blank and for overlapping lines, and looks up which lines may overlap."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from analysis.epma.counts import Signal
from analysis.epma.study import Channel, Interference
from analysis.epma.xrays import Line, emission_lines

U_OVERLAP = 0.05  # relative: the overlapping line is absorbed differently in the specimen and its standard
_RESOLUTION = 0.005  # relative, in energy: within it, a crystal does not wholly separate two lines


def suits_as_blank(blank: Signal) -> bool:
    """Return whether a material shows no more of a peak than a faulty background could give."""
    return bool(abs(blank.net.mean()) <= np.nan_to_num(blank.background).mean())


def less_blank(channel: Channel, name: str, blank: Signal) -> Channel:
    """Return the channel less the net rate that a material without its element gives."""
    rate, u = _mean(blank)
    background = float(np.nan_to_num(blank.at_current().background).mean())
    return _less(
        channel, np.full(len(channel.specimen.net), rate), 0.0, Interference(name, rate, u, background)
    )


def less_overlap(channel: Channel, other: Channel, on_its_standard: Signal) -> Channel:
    """Return the channel less the part of its peak that is another element's line.

    `on_its_standard` is this channel's signal on that element's standard, which must hold none of this one.
    """
    rate, u = _mean(on_its_standard)
    k = float(other.k.mean())
    share = rate / other.on_standard.net.mean()
    found = Interference(other.line.element, rate * k, abs(k) * math.hypot(u, U_OVERLAP * rate))
    return _less(channel, rate * other.k, share**2 * other.on_specimen.variance, found)


def overlaps(
    line: Line, composition: Mapping[str, float], beam_kv: float
) -> Iterator[tuple[str, str, float]]:
    """Yield each other element with a first-order line beside this one, that line, and its rough strength.

    The strength is the mass fraction of this line's element that would emit about as much.
    """
    own = emission_lines(line.element).values()
    share = max(each for energy, each, _ in own if math.isclose(energy, line.energy))
    for element, fraction in composition.items():
        for name, (energy, intensity, edge) in emission_lines(element).items():
            if element != line.element and edge < beam_kv and abs(energy / line.energy - 1) < _RESOLUTION:
                yield element, name, fraction * intensity / share


def _mean(signal: Signal) -> tuple[float, float]:
    """Return the mean net rate per nA, and its uncertainty from counting or from any greater scatter."""
    steady, n = signal.at_current(), len(signal.net)
    variance = max(np.nan_to_num(steady.variance).mean(), steady.net.var(ddof=1) if n > 1 else 0.0)
    return float(steady.net.mean()), math.sqrt(variance / n)


def _less(channel: Channel, rates: np.ndarray, variances: np.ndarray | float, found: Interference) -> Channel:
    signal = channel.specimen
    corrected = replace(
        signal,
        net=signal.net - rates * signal.current_na,
        peak_variance=signal.peak_variance + variances * signal.current_na**2,
    )
    return replace(channel, specimen=corrected, interferences=[*channel.interferences, found])
