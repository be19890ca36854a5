"""Standards and specimens as the register and procedures describe them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ConfigDict, model_validator

from analysis.epma.study import Standard
from analysis.errors import AnalysisError
from analysis.outcome import Result
from app.core.items import Certificate, Item
from app.core.settings import Settings, setting
from app.engine.method import Job
from app.methods.epma.options import Element
from drivers.epma.records import symbol

MIN_TOTAL, MAX_TOTAL = 90.0, 105.0  # wt%


class Constituent(Settings):
    """One element's mass fraction in a material."""

    element: Element = setting(title="Element")
    wt_pct: float = setting(title="Mass fraction", unit="wt%", gt=0, le=100)
    u_wt_pct: float | None = setting(None, title="Standard uncertainty", unit="wt%", ge=0, le=20)


class MaterialCertificate(Certificate):
    """The certificate of one element's mass fraction in a material."""

    model_config = ConfigDict(extra="forbid")

    element: Element = setting(title="Element", help="The one whose mass fraction is certified")
    value: float = setting(title="Certified value", unit="wt%", gt=0, le=105)
    unit: Literal["wt%"] = setting("wt%", title="Unit")


class MaterialItem(Item):
    """A standard or specimen, with its composition."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["material"] = setting(title="Kind")
    composition: list[Constituent] = setting(
        [],
        title="Composition",
        help="Complete, for a standard; nominal or left out, for a specimen",
        main=True,
        max_length=92,
    )
    certificate: MaterialCertificate | None = setting(None, title="Certificate")

    @model_validator(mode="after")
    def _whole(self) -> "MaterialItem":
        if len({each.element for each in self.composition}) < len(self.composition):
            raise ValueError("composition names an element twice")
        if self.composition:
            require_whole("composition", {each.element: each.wt_pct for each in self.composition})
        return self

    def adoption_fields(self, result: Result) -> dict[str, Any]:
        """Return the extra field, `element`, of a certificate that is adopted from a result."""
        if not symbol(result.name) or result.unit != "wt%":
            raise ValueError("a material takes the mass fraction of an element, in wt%")
        return {"element": result.name}

    def material(self, name: str) -> "Material":
        """Return the item's composition, in which a certified value replaces that element's entry."""
        wt_pct = {each.element: (each.wt_pct, each.u_wt_pct) for each in self.composition}
        if known := self.certificate:
            wt_pct[known.element] = known.value, known.u
        return Material(name, wt_pct, self.certificate)


@dataclass(frozen=True)
class Material:
    """A named material's composition in wt%, with any certificate."""

    name: str
    wt_pct: Mapping[str, tuple[float, float | None]]  # each with its standard uncertainty, if stated
    certificate: MaterialCertificate | None = None

    @property
    def fractions(self) -> dict[str, float]:
        """Return the composition as mass fractions."""
        return {element: value / 100 for element, (value, _) in self.wt_pct.items()}

    def standard(self, element: str, u_relative: float) -> Standard:
        """Return this material as the standard for one element.

        `u_relative` is the relative standard uncertainty to use if the composition states none.
        """
        require_whole(f"the standard {self.name}", {each: value for each, (value, _) in self.wt_pct.items()})
        value, u = self.wt_pct.get(element, (0.0, None))
        if not value:
            raise AnalysisError(f"the standard {self.name} holds no {element}")
        u = u_relative * value if u is None else u
        known = self.certificate
        if known is None or known.element != element:
            return Standard(self.name, value / 100, self.fractions, u_fraction=u / 100)
        sources = known.error_sources(self.name, 0.01)
        return Standard(
            self.name, value / 100, self.fractions, None, u / 100, known.degrees_of_freedom, sources
        )


def materials_of(job: Job[Any]) -> dict[str, Material]:
    """Return the material of each of the job's items, by id."""
    return {name: job.item(name, MaterialItem).material(name) for name in job.items}


def require_whole(what: str, wt_pct: Mapping[str, float]) -> None:
    """Raise `AnalysisError` unless a composition sums to between 90 and 105 wt%."""
    total = sum(wt_pct.values())
    if not MIN_TOTAL <= total <= MAX_TOTAL:
        raise AnalysisError(f"{what} sums to {total:g} wt%; list every element, oxygen too, in per cent")
