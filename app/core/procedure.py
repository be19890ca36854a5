"""The models of a procedure file, which gives a method, its parameters and the items to measure."""

from typing import Any

from pydantic import Field, model_validator

from app.core.items import Item
from app.core.settings import Settings, setting


class Limits(Settings):
    """The permitted range of one quantity of the room's climate."""

    low: float = setting(title="Lowest")
    high: float = setting(title="Highest")
    margin: float = setting(
        0.0, title="Margin", help="How far inside the limits the value must be to end a hold", ge=0
    )

    @model_validator(mode="after")
    def _leave_room(self) -> "Limits":
        if self.low + self.margin >= self.high - self.margin:
            raise ValueError("low must be below high, with room for the margin at both ends")
        return self

    def admit(self, value: float, with_margin: bool = False) -> bool:
        """Tell whether `value` is within the limits, narrowed at both ends by the margin if `with_margin`."""
        margin = self.margin if with_margin else 0.0
        return self.low + margin <= value <= self.high - margin


class Guards(Settings):
    """The climate limits that hold a run, the repeats of a rejected step, and how long a prompt waits."""

    temperature_c: Limits | None = setting(
        None,
        title="Temperature",
        help="The run waits while the room is outside these limits",
        unit="°C",
        main=True,
    )
    pressure_hpa: Limits | None = setting(
        None,
        title="Pressure",
        help="The run waits while the room is outside these limits",
        unit="hPa",
        main=True,
    )
    humidity_pct: Limits | None = setting(
        None,
        title="Relative humidity",
        help="The run waits while the room is outside these limits",
        unit="%",
        main=True,
    )
    settle_s: float = setting(
        600, title="Settling time", help="Time within limits before a hold ends", unit="s", ge=0
    )
    poll_s: float = setting(60, title="Reading interval while holding", unit="s", ge=1)
    longest_hold_s: float = setting(43200, title="Longest hold", help="Then the run stops", unit="s", gt=0)
    repeats: int = setting(2, title="Repeats", help="Of a step whose scatter is out of limits", ge=0, le=20)
    longest_prompt_s: float | None = setting(
        None, title="Longest wait for the operator", help="Then the run stops", unit="s", gt=0
    )

    @property
    def climate(self) -> dict[str, Limits]:
        """The climate limits that are set, keyed by the quantity's name in the readings."""
        limits = {
            "temperature": self.temperature_c,
            "pressure": self.pressure_hpa,
            "humidity": self.humidity_pct,
        }
        return {quantity: each for quantity, each in limits.items() if each}


class Procedure(Settings):
    """The contents of a procedure file. Its method validates `parameters` separately."""

    method: str = setting(title="Method", help="Such as mass")
    title: str = setting("", title="Title")
    operator: str = setting("", title="Operator", main=True)
    customer: str = setting(
        "", title="Customer", help="Name and address, for the certificate", main=True, entry="lines"
    )
    item: str = setting("", title="Item", help="What is calibrated, if no item describes it")
    location: str = setting("", title="Location", help="Where the work is done, if not at the laboratory")
    traceability: str = setting("", title="Traceability", help="In addition to the standards' certificates")
    parameters: dict[str, Any] = Field(default_factory=dict)
    roles: dict[str, str] = Field(default_factory=dict)  # role -> instrument, where their names differ
    guards: Guards = setting(Guards(), title="Limits and waits")
    items: dict[str, Item] = Field(default_factory=dict)  # by id; any others come from the register
    equipment: dict[str, str] = setting(
        {}, title="Instruments' certificates", help="The item for each role, where no serial number finds it"
    )
