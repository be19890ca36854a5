"""Tubes, frost-point standards and other instruments as the register and procedures describe them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import ConfigDict, field_validator, model_validator

from analysis.moisture.comparison import Certified, Generator, Setup, Standard, Tube
from analysis.units import MASS_RATE_NG_MIN
from app.core.corrections import Corrections, Equipment, correction_at, within
from app.core.items import Certificate, Item
from app.core.settings import SettingsError, setting
from app.engine.method import Job
from app.methods.moisture.options import GeneratorEntry
from app.methods.moisture.parameters import MoistureParameters

REACH_K = 5.0  # how far beyond its table a temperature's correction is taken to hold
NG_MIN_PER = {**MASS_RATE_NG_MIN, "µg/min": MASS_RATE_NG_MIN["ug/min"]}


class TubeCertificate(Certificate):
    """A permeation tube's certified rate, and the temperature at which it holds."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Permeation rate", gt=0)
    unit: str = setting(title="Unit", help="Of the rate, its uncertainty and the instability, such as ng/min")
    temperature_c: float = setting(
        title="Temperature", help="At which the rate holds", unit="°C", ge=0, le=150
    )
    u_instability: float = setting(
        0.0, title="Instability", help="Standard uncertainty from drift since", ge=0
    )

    @field_validator("unit")
    @classmethod
    def _a_rate(cls, unit: str) -> str:
        if unit not in NG_MIN_PER:
            raise ValueError(f"should be one of: {', '.join(NG_MIN_PER)}")
        return unit


class TubeItem(Item):
    """A permeation tube, with its certificate and temperature coefficient."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["permeation_tube"] = setting(title="Kind")
    coefficient_pct_per_k: float = setting(
        title="Temperature coefficient",
        help="Of the rate, at the certified temperature",
        unit="%/K",
        ge=1,
        le=20,
    )
    u_coefficient_pct_per_k: float = setting(
        title="u of the temperature coefficient", unit="%/K", ge=0, le=10
    )
    certificate: TubeCertificate = setting(title="Certificate")


class FrostPointCertificate(Certificate):
    """The certified correction to a standard's frost point."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Correction", help="To be added to its frost point", unit="K", ge=-5, le=5)
    unit: Literal["K"] = setting("K", title="Unit")
    u_instability: float = setting(
        0.0, title="Instability", help="Standard uncertainty from drift since", unit="K", ge=0, le=5
    )
    corrections: Annotated[Corrections, within(-120, 20, 5)] = setting(
        [], title="Corrections", help='Added too, such as "-80: 0.2; -60: 0.1"', unit="°C"
    )


class FrostPointStandardItem(Equipment):
    """A hygrometer or reference generator, with its range and its certificate."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["frost_point_standard"] = setting(title="Kind")
    lowest_c: float = setting(title="Lowest frost point", unit="°C", ge=-120, le=0)
    highest_c: float = setting(0.0, title="Highest frost point", unit="°C", main=True, ge=-120, le=0)
    u_pressure_pa: float = setting(title="u of its pressure reading", unit="Pa", ge=0, le=10_000)
    certificate: FrostPointCertificate = setting(title="Certificate")

    @model_validator(mode="after")
    def _has_a_range(self) -> "FrostPointStandardItem":
        if self.lowest_c >= self.highest_c:
            raise ValueError("lowest_c must be below highest_c")
        return self


class FlowCertificate(Certificate):
    """The certified correction to a flow controller's reading."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Correction", help="To be added, as a share of it", unit="%", ge=-20, le=20)
    unit: Literal["%"] = setting("%", title="Unit")
    corrections: Annotated[Corrections, within(0, 1e6, 20)] = setting(
        [], title="Corrections", help='In % by mL/min, and added too, such as "500: 0.4; 2000: -0.1"'
    )


class FlowControllerItem(Equipment):
    """A flow controller, with its certificate."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["flow_controller"] = setting(title="Kind")
    certificate: FlowCertificate = setting(title="Certificate")


class TemperatureCertificate(Certificate):
    """The certified correction to a temperature reading."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Correction", help="To be added to its reading", unit="K", ge=-5, le=5)
    unit: Literal["K"] = setting("K", title="Unit")
    corrections: Annotated[Corrections, within(-200, 1500, 20)] = setting(
        [], title="Corrections", help='Added too, such as "30: 0.02; 50: 0.05"', unit="°C"
    )


class OvenItem(Equipment):
    """A tube's oven, with the certificate of its sensor."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["oven"] = setting(title="Kind")
    certificate: TemperatureCertificate = setting(title="Certificate")


class ThermometerItem(Equipment):
    """A thermometer that checks an oven, with its certificate."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["thermometer"] = setting(title="Kind")
    certificate: TemperatureCertificate = setting(title="Certificate")


ITEM_KINDS: dict[str, type[Item]] = {
    "permeation_tube": TubeItem,
    "frost_point_standard": FrostPointStandardItem,
    "flow_controller": FlowControllerItem,
    "oven": OvenItem,
    "thermometer": ThermometerItem,
}


def equip(
    parameters: MoistureParameters, equipment: Mapping[str, tuple[str, Item]], origin: str
) -> MoistureParameters:
    """Return the parameters with the items of the flow controllers and ovens, which are given by role."""

    def agreed(named: str, role: str, *place: str | int) -> str:
        found = equipment[role][0] if role in equipment else named
        if named and named != found:
            cause = f"is {named}, but the {role} on the bench is {found} of the register; name that"
            raise SettingsError(origin, [(("parameters", *place), cause)])
        return found

    for role, (_, item) in equipment.items():
        if item.kind == "frost_point_standard":
            agreed(parameters.standard, role, "standard")
    generators = []
    for at, entry in enumerate(parameters.generators):
        roles = {"flow_controller_item": entry.flow_role, "oven_item": entry.oven_role}
        ids = {key: agreed(getattr(entry, key), role, "generators", at, key) for key, role in roles.items()}
        generators.append(entry.model_copy(update=ids))
    return parameters.model_copy(update={"generators": generators})


def setup_of(job: Job[MoistureParameters]) -> Setup:
    """Return the job's generators and standard in the form that the analysis takes."""
    parameters = job.parameters
    return Setup(
        [_generator(job, entry) for entry in parameters.generators],
        _standard(job),
        parameters.blank_nl_l,
        parameters.u_blank_nl_l,
        parameters.u_analyser_gain,
        parameters.carrier_gas or "N2",
        parameters.ambient,
        parameters.leak_limit_nl_l,
        parameters.frost_confirmed,
    )


def _certified(item_id: str, known: Certificate, scale: float = 1.0) -> Certified:
    sources = known.error_sources(item_id, scale)
    return Certified(known.value * scale, known.u * scale, known.degrees_of_freedom, sources)


def _generator(job: Job[MoistureParameters], entry: GeneratorEntry) -> Generator:
    item = job.item(entry.tube, TubeItem)
    known, scale = item.certificate, NG_MIN_PER[item.certificate.unit]
    tube = Tube(
        entry.tube,
        _certified(entry.tube, known, scale),
        known.temperature_c,
        item.coefficient_pct_per_k / 100,
        item.u_coefficient_pct_per_k / 100,
        known.u_instability * scale,
    )
    oven_c = known.temperature_c if entry.oven_c is None else entry.oven_c
    zero = job.parameters.flow(entry.u_flow_zero_ml_min)

    def correction(item_id: str, kind: type[Item], scale: float = 1.0) -> Certified:
        stated = job.item(item_id, kind).certificate if item_id else None
        found = _certified(item_id, stated, scale) if stated else Certified(0, 0)
        if not (isinstance(stated, TemperatureCertificate) and (table := stated.corrections)):
            return found
        if not table[0].reading - REACH_K <= oven_c <= table[-1].reading + REACH_K:
            place = ("items", item_id, "certificate", "corrections")
            raise SettingsError(job.origin, [(place, f"do not reach the oven's {oven_c:g} °C")])
        return replace(found, value=found.value + correction_at(table, oven_c))

    controller = entry.flow_controller_item
    flows = job.item(controller, FlowControllerItem).certificate.corrections if controller else []
    return Generator(
        entry.name,
        tube,
        oven_c,
        entry.u_oven_k,
        entry.u_flow,
        zero,
        entry.flow_controller_item,
        correction(entry.flow_controller_item, FlowControllerItem, 0.01),
        entry.oven_item,
        correction(entry.oven_item, OvenItem),
        correction(entry.thermometer, ThermometerItem) if entry.thermometer else None,
        flow_table=[(each.reading, each.correction / 100) for each in flows],
    )


def _standard(job: Job[MoistureParameters]) -> Standard:
    item_id, formulas = job.parameters.standard, job.parameters.formulas
    item = job.item(item_id, FrostPointStandardItem)
    return Standard(
        item_id,
        _certified(item_id, item.certificate),
        item.lowest_c,
        item.highest_c,
        item.certificate.u_instability,
        item.u_pressure_pa,
        formulas.ice,
        formulas.u_vapour_pressure,
        formulas.u_enhancement,
        formulas.u_carrier,
        formulas.enhancement_ratio,
        formulas.u_enhancement_ratio,
        [(each.reading, each.correction) for each in item.certificate.corrections],
    )
