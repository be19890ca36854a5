"""Measures one gas: waits until it is stable, then takes the readings that are averaged."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from analysis.moisture.comparison import UNIT
from analysis.moisture.stability import Trend, trend_of
from app.engine.session import Session
from app.methods.moisture.gases import Gas, Tags
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.targets import MEAN, SETTLING
from drivers.errors import InstrumentError, NotReady

# Takes and records one reading, and gives the moisture. `NotReady` says why it cannot be used.
Reader = Callable[[Tags], float]


class Unstable(Exception):
    """The gas did not become stable within the time limit, although the instruments work."""


@dataclass
class Phase:
    """One measurement of one gas within a step: settling, then averaging."""

    session: Session
    parameters: MoistureParameters
    gas: Gas
    read: Reader
    tags: Tags

    def __post_init__(self) -> None:
        self._stability = self.parameters.stability
        self._limits = self._stability.limits(self.tags["level"])
        self._trouble = ""  # why the latest reading, or the gas, cannot be used

    def run(self, settled: Trend | None = None) -> Trend:
        """Wait until the gas is stable, record the readings to be averaged, and return the stable trend.

        Give `settled` to skip the wait, if the same gas has only just been found stable.
        """
        trend = settled or self._settle()
        self._average(trend)
        return trend

    def _settle(self) -> Trend:
        """Read until a window of readings is stable, and return its trend.

        The gas's conditions are checked once per window, and at every interval while they are wrong.
        """
        stability, clock, tags = self._stability, self.session.clock, {**self.tags, "stage": SETTLING}
        window: deque[tuple[float, float]] = deque(maxlen=stability.window)
        deadline, activity = clock.monotonic() + stability.longest_s, "filling the window"
        # These count the readings since the conditions were last confirmed, and the unusable ones in a row.
        checked = missed = stability.window
        trend = None
        while clock.monotonic() < deadline:
            self.session.wait(stability.interval_s, f"Settling on the {self.tags['phase']}: {activity}")
            if checked >= stability.window:
                if self._gas_is_wrong(tags):
                    window.clear()
                    activity, trend = self._trouble, None
                    self.gas.set()  # a power cut or someone at the front panel may have changed it
                    continue
                checked = 0
            checked += 1
            if (value := self._reading(tags)) is None:
                activity, missed = self._trouble, missed + 1
                continue
            window.append((clock.monotonic(), value))
            missed = 0
            if len(window) == stability.window:
                trend = trend_of([when for when, _ in window], [each for _, each in window])
                if self._limits.admit(trend):
                    return trend
                activity = self._compared(trend)
        waited = f"after {stability.longest_s / 3600:.3g} h"
        if trend is None or missed >= stability.window:
            raise InstrumentError(f"{waited} on the {self.tags['phase']}, {self._trouble or activity}")
        raise Unstable(f"the {self.tags['phase']} was not stable {waited}: {self._compared(trend)}")

    def _average(self, trend: Trend) -> None:
        """Record the readings to be averaged, and raise `NotReady` if the gas changes meanwhile.

        They are new readings, since those that passed the stability test were selected for being quiet.
        """
        clock, wanted, tags = self.session.clock, self.parameters.readings, {**self.tags, "stage": MEAN}
        start = latest = clock.monotonic()
        taken = 0
        while taken < wanted:
            self.session.wait(
                self._stability.interval_s, f"Reading the {tags['phase']}: {taken + 1} of {wanted}"
            )
            if (value := self._reading(tags)) is None:
                if clock.monotonic() - latest > self._stability.window * self._stability.interval_s:
                    raise NotReady(self._trouble)
                continue
            latest, taken = clock.monotonic(), taken + 1
            if self._gas_is_wrong(tags):
                raise NotReady(self._trouble)
            hours = (latest - start + self._stability.window * self._stability.interval_s / 2) / 3600
            if not self._limits.still_holds(trend, value, hours):
                raise NotReady(f"the moisture moved from {trend.mean:.4g} to {value:.4g} {UNIT} once stable")

    def _reading(self, tags: Tags) -> float | None:
        try:
            return self.read(tags)
        except NotReady as reason:
            self._trouble = str(reason)
            return None

    def _gas_is_wrong(self, tags: Tags) -> bool:
        try:
            self._trouble = self.gas.trouble(tags)
        except NotReady as reason:
            self._trouble = str(reason)
        return bool(self._trouble)

    def _compared(self, trend: Trend) -> str:
        return (
            f"slope {trend.slope_per_h:+.2g} (limit {self._limits.slope_per_h:.2g}) {UNIT} per h, "
            f"scatter {trend.scatter:.2g} (limit {self._limits.scatter:.2g}) {UNIT}"
        )
