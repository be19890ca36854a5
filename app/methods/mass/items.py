"""Weights as the register and procedures describe them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, model_validator

from analysis.mass.oiml import OimlClass, widest_error
from analysis.mass.units import micrograms_per, parse_mass
from analysis.mass.weights import Basis, CertifiedMass, Weight
from analysis.outcome import Result
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.core.settings import Pick, Settings, setting
from app.engine.method import Job
from app.methods.mass.printed import Printed, from_printed
from app.methods.mass.tolerances import FOLDER, find_tolerance

MAX_FROM_NOMINAL = 0.1
BASES = {"conventional": "Conventional mass", "true": "True mass"}
MASS_UNITS = {"kg": "kg", "g": "g", "mg": "mg", "ug": "µg"}
SCALE_INTERVALS = ("0.1 µg", "1 µg", "0.01 mg", "0.1 mg", "1 mg", "10 mg", "0.1 g")
STANDARD = Pick("register", ["weight"], certified=True)
WEIGHTS = Pick("register", ["weight"], typed=True)


def _mass(text: str) -> str:
    if parse_mass(text) <= 0:
        raise ValueError("should be above zero")
    return text


def _unit(text: str) -> str:
    micrograms_per(text)
    return text


Mass = Annotated[str, AfterValidator(_mass)]  # such as "0.1 ug"
MassUnit = Annotated[str, AfterValidator(_unit)]
# TOML and `correct` both turn the bare word true into a boolean.
MassBasis = Annotated[Basis, BeforeValidator(lambda value: "true" if value is True else value)]


class WeightCertificate(Certificate):
    """A weight's certificate, which states either true or conventional mass."""

    model_config = ConfigDict(extra="forbid")

    unit: MassUnit = setting(
        title="Unit", help="Of the value, its uncertainty and the instability", choices=MASS_UNITS
    )
    basis: MassBasis = setting(title="Basis", help="Which mass the value is", choices=BASES)
    u_instability: float = setting(
        0.0, title="Instability", help="Standard uncertainty from drift since", ge=0
    )


class WeightItem(Item):
    """A weight, with its nominal mass, density and any certificate."""

    model_config = ConfigDict(extra="forbid")

    printed: ClassVar[type[Settings]] = Printed

    kind: Literal["weight"] = setting(title="Kind")
    nominal: Mass = setting(title="Nominal mass", help='With its unit, such as "500 mg"')
    density_kg_m3: float = setting(
        title="Density",
        help="At 20 °C. OIML R 111 takes stainless steel as 7950",
        unit="kg/m³",
        ge=500,
        le=23000,
    )
    u_density_kg_m3: float = setting(
        title="Standard uncertainty of the density", help="For that steel, 70", unit="kg/m³", ge=0, le=2000
    )
    expansion_per_k: float = setting(0.0, title="Volume expansion", unit="1/K", ge=0, le=1e-3)
    height_mm: float = setting(0.0, title="Height of the centre of mass", unit="mm", ge=0, le=5000)
    u_height_mm: float = setting(0.0, title="Standard uncertainty of that height", unit="mm", ge=0, le=5000)
    oiml_class: OimlClass | None = setting(
        None, title="OIML class", help="That it is checked against", main=True
    )
    marking: str = setting("", title="Marking", help="As it stands on the weight, for its certificate")
    density_source: Literal["assumed", "measured"] = setting(
        "assumed", title="The density is", choices={"assumed": "Assumed", "measured": "Measured"}
    )
    tolerance_class: str = setting("", title="Other class", help="Of a table in the lab's folder tolerances")
    tolerance: Mass | None = setting(
        None, title="Its limit of error", help="By default from that table", when={"tolerance_class": True}
    )
    tolerance_for: str = ""  # the class and nominal mass that `tolerance` was looked up for, if it was
    certificate: WeightCertificate | None = setting(None, title="Certificate", main=True)

    @model_validator(mode="after")
    def _one_class(self) -> "WeightItem":
        if self.oiml_class and self.tolerance_class:
            raise ValueError("give oiml_class or tolerance_class, not both")
        if self.tolerance and not self.tolerance_class:
            raise ValueError("tolerance needs a tolerance_class, the name under which it is reported")
        return self

    @model_validator(mode="after")
    def _certified_near_nominal(self) -> "WeightItem":
        known, nominal = self.certificate, parse_mass(self.nominal)
        most = max(MAX_FROM_NOMINAL * nominal, widest_error(nominal))
        if known and abs(known.value * micrograms_per(known.unit) - nominal) > most:
            raise ValueError(
                f"certificate.value, {known.value:g} {known.unit}, is far from {self.nominal}; "
                "give the whole mass, not its error"
            )
        return self

    @property
    def limit(self) -> float:
        """The limit of error of `tolerance_class` in µg, or 0 if none is known for this class and mass."""
        current = self.tolerance_for in ("", f"{self.tolerance_class}, {self.nominal}")
        return parse_mass(self.tolerance) if self.tolerance and current else 0.0

    @classmethod
    def from_printed(cls, changes: Mapping[str, Any], held: Mapping[str, Any], origin: str) -> dict[str, Any]:
        return from_printed(changes, held, origin)

    def completed(self, lab_folder: Path) -> "WeightItem":
        """Return the weight with the limit that the lab's tolerance tables give for its class."""
        if not self.tolerance_class or self.limit:
            return self
        limit = find_tolerance(lab_folder / FOLDER, self.tolerance_class, self.nominal)
        found = {"tolerance": limit, "tolerance_for": f"{self.tolerance_class}, {self.nominal}"}
        return self.model_copy(update=found)

    def adoption_fields(self, result: Result) -> dict[str, Any]:
        """Return the basis and instability for a certificate that is adopted from `result`."""
        if result.quantity not in ("true mass", "conventional mass"):
            raise ValueError("it is not stated to be a true or a conventional mass")
        fields: dict[str, Any] = {"basis": result.quantity.split()[0]}
        if known := self.certificate:  # the instability carries over to the new certificate
            fields["u_instability"] = (
                known.u_instability * micrograms_per(known.unit) / micrograms_per(result.unit)
            )
        return fields


def weights_of(job: Job[Any]) -> dict[str, Weight]:
    """Return the job's items as weights for the analysis, by id."""
    return {weight_id: weight_from(weight_id, job.item(weight_id, WeightItem)) for weight_id in job.items}


def weight_from(weight_id: str, item: WeightItem) -> Weight:
    """Convert a register item to a weight for the analysis, with its masses in µg."""
    if item.tolerance_class and not item.limit:
        raise InputError(
            f"{weight_id} has no limit for class {item.tolerance_class}; give its `tolerance`, or use a lab "
            f"whose folder {FOLDER} has that class"
        )
    certified = None
    if known := item.certificate:
        scale = micrograms_per(known.unit)
        certified = CertifiedMass(
            known.value * scale,
            known.u * scale,
            known.basis,
            known.degrees_of_freedom,
            known.u_instability * scale,
            known.error_sources(weight_id, scale),
            known.number,
            known.issuer,
        )
    return Weight(
        weight_id,
        parse_mass(item.nominal),
        item.density_kg_m3,
        item.u_density_kg_m3,
        certified,
        item.expansion_per_k,
        item.height_mm,
        item.u_height_mm,
        item.oiml_class or "",
        item.tolerance_class,
        item.limit,
    )
