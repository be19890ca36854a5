"""The models of standards, customers' items and their certificates."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from pydantic import ConfigDict, Field

from analysis.outcome import Result, Source
from analysis.plain import source_from
from analysis.uncertainty.identity import adding_up_to
from app.core.settings import Settings, setting


class Certificate(Settings):
    """An item's certified value and its uncertainty, entered by hand or adopted from a run."""

    model_config = ConfigDict(extra="allow")

    value: float = setting(title="Certified value")
    unit: str = setting(title="Unit", help="Of the value and of U")
    U: float = setting(title="Expanded uncertainty", gt=0)
    k: float = setting(2.0, title="Coverage factor", main=True, ge=1, le=100)
    dof: float | None = setting(None, title="Degrees of freedom", help="None if infinite", ge=1)
    number: str = setting("", title="Certificate number", main=True)
    issuer: str = setting("", title="Issued by", main=True)
    date: datetime.date | None = setting(None, title="Date of calibration", main=True)
    due: datetime.date | None = setting(None, title="Due date", main=True)
    run: str = setting("", title="Adopted from run")
    analysis: int | None = None  # which of that run's analyses
    result: str = ""  # and which of its results
    adopted_by: str = ""
    simulated: bool = False  # allowed only on an example item
    sources: list[dict[str, Any]] = Field(default_factory=list)  # of an adopted result, in `unit`

    @property
    def u(self) -> float:
        """The standard uncertainty U/k, in `unit`."""
        return self.U / self.k

    @property
    def degrees_of_freedom(self) -> float:
        return math.inf if self.dof is None else self.dof

    def error_sources(self, item_id: str, scale: float = 1.0) -> list[Source]:
        """Return the certificate's independent sources of error, each multiplied by `scale`.

        Give them to `Input.sources`, so that results based on one certificate stay correlated across runs.
        """
        name = f"certificate {item_id} {self.number} {self.date} {self.value!r}"
        whole = Source(name, self.u, self.degrees_of_freedom)  # U may have been edited since it was adopted
        sources = adding_up_to([source_from(each) for each in self.sources], whole) or [whole]
        return [Source(each.id, scale * each.contribution, each.dof, each.ensemble) for each in sources]


class Accepted(Settings):
    """The accepted value and scatter from one of an item's control charts, as of when a run was made."""

    chart: str
    unit: str
    points: int
    mean: float
    s: float  # of the points
    s_within: float | None = None  # pooled over their runs
    dof_within: float = 0.0


class Item(Settings):
    """A standard or a customer's item, as the register or a procedure's `[items.ID]` describes it.

    A method subclasses it for each kind that it works with. Keys that it does not declare are kept.

    Attributes:
        kind: The name of its kind, such as "weight".
        description: What it is, in words.
        serial: Its serial number.
        owner: Who owns it.
        example: Whether its figures are made up. A real run that uses it then carries a warning.
        certificate: Its current certificate, if it has one.
        control: The accepted values of its control charts. The register computes them; a run keeps a copy.

    >>> from metrobench import Item
    >>> item = Item(kind="weight", certificate={"value": 100.000021, "unit": "g", "U": 0.00005, "k": 2})
    >>> item.certificate.u
    2.5e-05
    """

    model_config = ConfigDict(extra="allow")
    printed: ClassVar[type[Settings]] = Settings  # further keys, which `from_printed` converts

    kind: str = setting(title="Kind", help="Such as weight")
    description: str = setting("", title="Description", main=True)
    serial: str = setting("", title="Serial number", main=True)
    owner: str = setting("", title="Owner", main=True)
    example: bool = setting(False, title="Example", help="Its figures are made up, and real runs say so")
    certificate: Certificate | None = setting(None, title="Certificate", main=True)
    control: list[Accepted] = Field(default_factory=list)

    @classmethod
    def from_printed(cls, changes: Mapping[str, Any], held: Mapping[str, Any], origin: str) -> dict[str, Any]:
        """Convert the `printed` keys among the changes to an item that is `held`, or new, to its own keys."""
        return dict(changes)

    @classmethod
    def is_renewed(cls, current: Mapping[str, Any], given: Mapping[str, Any]) -> bool:
        """Tell whether `given` starts a new certificate although the value is that of the `current` one."""
        return False

    def completed(self, lab_folder: Path) -> "Item":
        """Return the item with what it takes from the lab's files written in, so that a run keeps that."""
        return self

    def adoption_fields(self, result: Result) -> dict[str, Any]:
        """Return the fields, beside value, unit, U and k, that a certificate adopted from `result` needs.

        A subclass raises `ValueError` to refuse the result.
        """
        return {}
