"""Standards and customers' items. A method narrows `Item` to the kind that it works with."""

import datetime
import math
from typing import Any

from pydantic import ConfigDict, Field

from analysis.outcome import Result, Source
from analysis.plain import source_from
from app.core.settings import Settings, setting


class Certificate(Settings):
    model_config = ConfigDict(extra="allow")

    value: float = setting(title="Certified value")
    unit: str = setting(title="Unit", help="Of the value and of U")
    U: float = setting(title="Expanded uncertainty", gt=0)
    k: float = setting(2.0, title="Coverage factor", ge=1, le=100)
    dof: float | None = setting(None, title="Degrees of freedom", help="Leave out if infinite", ge=1)
    number: str = setting("", title="Certificate number")
    issuer: str = setting("", title="Issued by")
    date: datetime.date | None = setting(None, title="Date of calibration")
    due: datetime.date | None = setting(None, title="Due date")
    run: str = setting("", title="Adopted from run")
    analysis: int | None = None  # which of that run's analyses
    result: str = ""  # and which of its results
    adopted_by: str = ""
    simulated: bool = False  # only an example item can hold such a one
    sources: list[dict[str, Any]] = Field(default_factory=list)  # an adopted result's, in `unit`

    @property
    def u(self) -> float:
        return self.U / self.k

    @property
    def degrees_of_freedom(self) -> float:
        return math.inf if self.dof is None else self.dof

    def error_sources(self, item_id: str, scale: float = 1.0) -> list[Source]:
        """For `Input.sources`: results that rest on one certificate stay correlated across runs."""
        name = f"certificate {item_id} {self.number} {self.date} {self.value!r}"
        sources = [source_from(each) for each in self.sources] or [
            Source(name, self.u, self.degrees_of_freedom)
        ]
        return [Source(each.id, scale * each.contribution, each.dof, each.ensemble) for each in sources]


class Accepted(Settings):
    """What one of an item's control charts said when a run was made."""

    chart: str
    unit: str
    points: int
    mean: float
    s: float  # of the points
    s_within: float | None = None  # pooled over their runs
    dof_within: float = 0.0


class Item(Settings):
    model_config = ConfigDict(extra="allow")

    kind: str = setting(title="Kind", help="Such as weight")
    description: str = setting("", title="Description")
    serial: str = setting("", title="Serial number")
    owner: str = setting("", title="Owner")
    example: bool = setting(False, title="Example", help="Its figures are made up, and real runs say so")
    certificate: Certificate | None = setting(None, title="Certificate")
    control: list[Accepted] = Field(default_factory=list)  # the register works it out; a run keeps a copy

    def adoption_fields(self, result: Result) -> dict[str, Any]:
        """What this kind's certificate needs beside value, unit, U and k. `ValueError` refuses the result."""
        return {}
