"""Balances and climate sensors as the register describes them, and what a weighing takes from them."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from pydantic import ConfigDict, field_validator, model_validator

from analysis.mass.units import micrograms_per
from app.core.corrections import CorrectionEntry, Corrections, Equipment
from app.core.items import Certificate, Item
from app.core.settings import Place, SettingsError, setting, validate
from app.methods.mass.items import MASS_UNITS, SCALE_INTERVALS, Mass, MassUnit
from app.methods.mass.options import CORRECTION_TABLES, AirFigures, plausible_corrections
from app.methods.mass.parameters import MassParameters

A = TypeVar("A", bound=AirFigures)
# By quantity: the certificate's U and its unit, then the budget's u and the factor to its unit.
_UNCERTAINTIES = {
    "temperature": ("U_temperature_k", "K", "u_temperature_k", 1),
    "pressure": ("U_pressure_hpa", "hPa", "u_pressure_pa", 100),
    "humidity": ("U_humidity_pct", "%", "u_humidity_pct", 1),
}
MAX_BALANCE_ERROR = 0.01  # of its range; it catches corrections in mg beside readings in kg


class BalanceCertificate(Certificate):
    """A balance's certificate, with any corrections to its indication."""

    model_config = ConfigDict(extra="forbid")

    value: float = 0.0
    unit: MassUnit = setting(
        title="Unit", help="Of U, and of the table's readings and corrections", choices=MASS_UNITS
    )
    corrections: Corrections = setting(
        [], title="Corrections", help='Such as "0: 0; 200: -0.0002"', main=True
    )

    @model_validator(mode="after")
    def _plausible(self) -> "BalanceCertificate":
        span = max((abs(each.reading) for each in self.corrections), default=0.0)
        if any(abs(each.correction) > MAX_BALANCE_ERROR * span for each in self.corrections):
            raise ValueError(
                f"has a correction of over 1 %; readings and corrections are both in {self.unit}"
            )
        return self


class BalanceItem(Equipment):
    """A balance or a mass comparator."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["balance"] = setting(title="Kind")
    capacity: Mass | None = setting(None, title="Capacity", help='Such as "220 g"', main=True)
    least_load: Mass | None = setting(None, title="Least load", help="That it is used for")
    scale_interval: Mass | None = setting(
        None, title="Scale interval", help='Such as "0.01 mg"', main=True, choices=SCALE_INTERVALS
    )
    repeatability: Mass | None = setting(None, title="Repeatability", help="s of one cycle", main=True)
    certificate: BalanceCertificate | None = setting(None, title="Certificate", main=True)


class ClimateCertificate(Certificate):
    """A climate sensor's certificate, with a U and any corrections for each quantity that it covers."""

    model_config = ConfigDict(extra="forbid")

    value: float = 0.0
    unit: str = ""  # these two repeat the first quantity's, for lists of certificates
    U: float = 0.0
    U_temperature_k: float | None = setting(None, title="U of temperature", unit="K", main=True, gt=0, le=5)
    U_pressure_hpa: float | None = setting(None, title="U of pressure", unit="hPa", main=True, gt=0, le=20)
    U_humidity_pct: float | None = setting(
        None, title="U of relative humidity", unit="%", main=True, gt=0, le=30
    )
    temperature_corrections: Corrections = setting(
        [], title="Temperature corrections", help='Such as "18: -0.04; 22: -0.02"', unit="°C"
    )
    pressure_corrections: Corrections = setting([], title="Pressure corrections", unit="hPa")
    humidity_corrections: Corrections = setting([], title="Humidity corrections", unit="%")

    _plausible = field_validator(*CORRECTION_TABLES)(plausible_corrections)

    @model_validator(mode="before")
    @classmethod
    def _first_uncertainty(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for quantity, (name, *_) in _UNCERTAINTIES.items():
            if data.get(f"{quantity}_corrections") and data.get(name) is None:
                raise ValueError(f"{quantity}_corrections need {name}")
        for name, unit, _, _ in _UNCERTAINTIES.values():
            if data.get(name) is not None:
                return data | {"U": data[name], "unit": unit}
        raise ValueError("needs U_temperature_k, U_pressure_hpa or U_humidity_pct")


class ClimateSensorItem(Equipment):
    """A thermometer, barometer or hygrometer for the room's air, or all three in one."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["climate_sensor"] = setting(title="Kind")
    certificate: ClimateCertificate | None = setting(None, title="Certificate", main=True)


EQUIPMENT_KINDS: dict[str, type[Item]] = {"balance": BalanceItem, "climate_sensor": ClimateSensorItem}


def equip(
    parameters: MassParameters, equipment: Mapping[str, tuple[str, Item]], origin: str
) -> MassParameters:
    """Return the parameters with the corrections and uncertainties of the equipment, which is by role."""
    air, balance = parameters.air, parameters.balance
    apart = parameters.air.barometer or "barometer" in equipment
    reads = {
        "climate": {"temperature", "humidity", *([] if apart else ["pressure"])},
        "barometer": {"pressure"},
    }
    for role, (item_id, item) in equipment.items():
        data, place = item.model_dump(), ("items", item_id)
        if role in reads:
            sensor = validate(ClimateSensorItem, data, origin, place)
            air = with_sensors(air, {item_id: sensor}, origin, ("parameters", "air"), reads[role])
        elif role == "comparator" and (known := validate(BalanceItem, data, origin, place).certificate):
            grams = micrograms_per(known.unit) / micrograms_per("g")
            table = [
                CorrectionEntry(reading=grams * each.reading, correction=grams * each.correction)
                for each in known.corrections
            ]
            at = ("parameters", "balance", "corrections")
            balance = balance.model_copy(
                update={at[-1]: _one(balance.corrections, table, item_id, origin, at)}
            )
    return parameters.model_copy(update={"air": air, "balance": balance})


def with_sensors(
    air: A,
    sensors: Mapping[str, ClimateSensorItem],
    origin: str,
    place: Place,
    quantities: set[str] | None = None,
) -> A:
    """Return the air's figures with the sensors' corrections, and no u below their certificates'."""
    for item_id, sensor in sensors.items():
        for quantity, (expanded, _, name, scale) in _UNCERTAINTIES.items():
            known = sensor.certificate
            if known and (stated := getattr(known, expanded)) and quantity in (quantities or _UNCERTAINTIES):
                table = f"{quantity}_corrections"
                points = _one(getattr(air, table), getattr(known, table), item_id, origin, (*place, table))
                u = max(getattr(air, name), scale * stated / known.k)
                air = air.model_copy(update={table: points, name: u})
    return air


def _one(
    stated: list[CorrectionEntry], certified: list[CorrectionEntry], item_id: str, origin: str, place: Place
) -> list[CorrectionEntry]:
    if stated and certified and set(stated) != set(certified):
        cause = f"the certificate of {item_id} has other corrections; give them in one place only"
        raise SettingsError(origin, [(place, cause)])
    return certified or stated
