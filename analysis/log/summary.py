"""Summarises a log: statistics, Allan deviation, and readings beyond their limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.log.allan import Allan, allan_deviations, unbroken
from analysis.outcome import Check, Figure, Outcome, Result, Row, Series
from analysis.statistics.resolution import last_digit
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model
from analysis.units import unit_text

BATCHES = 10
ASSUMED = (
    "A result is the mean of what the instrument indicated. Its U holds scatter and resolution only, and "
    "nothing for the instrument's calibration.",
    f"The scatter is that of the means of {BATCHES} successive parts of the log, taken as independent.",
)


@dataclass(frozen=True)
class Channel:
    """The valid readings of one quantity from one instrument, with their times from the start."""

    instrument: str
    quantity: str
    unit: str
    seconds: Sequence[float]
    values: Sequence[float]
    low: float | None = None
    high: float | None = None
    resolution: float | None = None  # by default, the last digit that its values use

    @property
    def name(self) -> str:
        return f"{self.instrument}: {self.quantity}"


def outside(value: float, low: float | None, high: float | None) -> bool:
    """Tell whether a value is beyond either limit. One on a limit is not."""
    return (low is not None and value < low) or (high is not None and value > high)


def limits_text(low: float | None, high: float | None, unit: str) -> str:
    """Return limits in words, such as "at least 19 and at most 21 °C"."""
    ends = [f"{word} {end:.12g}" for word, end in (("at least", low), ("at most", high)) if end is not None]
    return f"{' and '.join(ends)} {unit_text(unit)}".strip()


def summarise(title: str, channels: Sequence[Channel], every_s: float) -> Outcome:
    """Return each channel's mean, statistics and Allan deviation, and a verdict on each that has limits."""
    allan = [(each, _allan(each, every_s)) for each in channels]
    rows: list[Row] = [
        {"channel": each.name, **point._asdict(), "unit": each.unit} for each, its in allan for point in its
    ]
    checks = [_verdict(each) for each in channels if (each.low, each.high) != (None, None)]
    return Outcome(
        title,
        [_mean(each) for each in channels],
        {"statistics": [_statistics(each) for each in channels], **({"allan": rows} if rows else {})},
        checks,
        figures=allan_figures(channels, every_s),
        decision_rule="Each reading is compared with its limits as it was indicated" if checks else "",
        assumed=ASSUMED,
    )


def allan_figures(channels: Sequence[Channel], every_s: float) -> list[Figure]:
    """Return a plot of Allan deviation against averaging time for each channel that varies."""
    figures = []
    for channel in channels:
        if points := [each for each in _allan(channel, every_s) if each.deviation > 0]:
            figures.append(
                Figure(
                    f"Allan deviation of {channel.name}",
                    "averaging time / s",
                    f"deviation / {unit_text(channel.unit)}".removesuffix(" / "),
                    [Series(channel.name, list(range(len(points))), [each.deviation for each in points])],
                    log_y=True,
                    categories=[f"{each.tau_s:g}" for each in points],
                )
            )
    return figures


def _allan(channel: Channel, every_s: float) -> list[Allan]:
    return allan_deviations(unbroken(channel.seconds, channel.values, every_s), every_s)


def _mean(channel: Channel) -> Result:
    # Neighbouring readings are seldom independent, so s/√n would be too small.
    values, unit = np.asarray(channel.values), channel.unit
    means = [part.mean() for part in np.array_split(values, min(BATCHES, len(values)))]
    u = float(np.std(means, ddof=1)) / math.sqrt(len(means)) if means[1:] else 0.0
    step = channel.resolution or last_digit(channel.values)
    inputs = [
        Input("readings", float(values.mean()), u, max(len(means) - 1, 1), unit=unit),
        Input("resolution", 0.0, step / math.sqrt(12), distribution="rectangular", unit=unit),
    ]
    name = channel.name
    (result,) = evaluate(Model(inputs, lambda x: {name: x["readings"] + x["resolution"]}, {name: unit}))
    return replace(
        result, quantity="mean indication", sources=[x.scoped(f"./{name}") for x in result.sources]
    )


def _statistics(channel: Channel) -> Row:
    values, hours = np.asarray(channel.values), np.asarray(channel.seconds) / 3600
    varies = np.ptp(hours) > 0
    return {
        "channel": channel.name,
        "n": len(values),
        "mean": float(values.mean()),
        "s": float(values.std(ddof=1)) if len(values) > 1 else None,
        "minimum": float(values.min()),
        "maximum": float(values.max()),
        "drift_per_h": float(np.polyfit(hours, values - values[0], 1)[0]) if varies else None,
        "unit": channel.unit,
    }


def _verdict(channel: Channel) -> Check:
    low, high, values = channel.low, channel.high, channel.values
    beyond = [time for time, value in zip(channel.seconds, values, strict=True) if outside(value, low, high)]
    detail = f"{len(beyond)} of {len(values)} readings outside; from {min(values):.12g} to {max(values):.12g}"
    if beyond:
        detail += f"; the first at {beyond[0] / 3600:.2f} h and the last at {beyond[-1] / 3600:.2f} h"
    return Check(
        f"{channel.name} is {limits_text(low, high, channel.unit)}", not beyond, detail, "conformity"
    )
