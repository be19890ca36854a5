"""The parameters of a log."""

from typing import Self

from pydantic import model_validator

from app.core.settings import Pick, Settings, setting, suggestion


class Limit(Settings):
    """The range of one logged quantity, outside which a notice is sent."""

    instrument: str = setting(title="Instrument", pick=Pick("bench"))
    quantity: str = setting(
        title="Quantity", help="Such as temperature", choices=("temperature", "humidity", "pressure")
    )
    low: float | None = setting(None, title="Lowest", help="In the instrument's unit")
    high: float | None = setting(None, title="Highest", help="In the instrument's unit")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("needs low, high or both")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        return self


class LogParameters(Settings):
    """Which instruments are read, how often, and for how long."""

    instruments: list[str] = setting(title="Instruments", pick=Pick("bench"), min_length=1, max_length=50)
    every_s: float = setting(60.0, title="Interval", unit="s", ge=0.05, le=1e6)
    duration_s: float | None = setting(
        None, title="Duration", help="With none, it logs until you stop it", unit="s", gt=0, le=1e9
    )
    limits: list[Limit] = setting(
        [], title="Limits", help="A reading outside them sends a notice", max_length=200
    )

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if self.last_slot == 0:
            raise ValueError("duration_s is shorter than every_s")
        if len(set(self.instruments)) < len(self.instruments) or not all(self.instruments):
            raise ValueError("name each instrument once")
        for each in self.limits:
            if each.instrument not in self.instruments:
                advice = suggestion(each.instrument, self.instruments)
                raise ValueError(f"a limit is for {each.instrument!r}, which is not logged; {advice}")
        if len({(each.instrument, each.quantity) for each in self.limits}) < len(self.limits):
            raise ValueError("a quantity has two limits; give low and high in one")
        return self

    @property
    def last_slot(self) -> int | None:
        """The number of intervals from the first sample to the last, if the log has an end."""
        return None if self.duration_s is None else int(self.duration_s / self.every_s + 1e-9)
