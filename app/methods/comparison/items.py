"""The kinds of item in a comparison: the reference, and the instruments under test."""

from typing import Any, Literal

from pydantic import ConfigDict

from analysis.comparison.points import conversion, converted
from app.core.corrections import Corrections, Equipment, correction_at
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.core.settings import SettingsError, setting, validate

REACH = 0.05  # of a table's span: how far beyond its ends a correction is taken to hold
# A climate sensor's quantities: the unit of each, and the key and unit of its U.
_CLIMATE = {
    "temperature": ("degC", "U_temperature_k", "K"),
    "pressure": ("hPa", "U_pressure_hpa", "hPa"),
    "humidity": ("%RH", "U_humidity_pct", "%"),
}


class ReferenceCertificate(Certificate):
    """The certified correction to a reference's readings."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Correction", help="To be added to its readings")
    corrections: Corrections = setting(
        [], title="Corrections", help='Added too, as "0: 0.02; 50: 0.05"', main=True
    )


class ReferenceItem(Equipment):
    """A reference instrument, with the corrections to its readings."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["reference_instrument"] = setting(title="Kind")
    unit: str = setting("", title="Unit", help="Of its range and its table's readings, if not the points'")
    lowest: float | None = setting(None, title="Lowest certified value", main=True)
    highest: float | None = setting(None, title="Highest certified value", main=True)
    u_instability: float = setting(
        0.0, title="Instability", help="Standard uncertainty from drift, in the certificate's unit", ge=0
    )
    certificate: ReferenceCertificate = setting(title="Certificate")

    def factor(self, unit: str) -> float:
        """Return the factor that brings the certificate's corrections and U into `unit`."""
        if (found := conversion(self.certificate.unit, unit)) is None:
            raise InputError(f"the reference's certificate is in {self.certificate.unit}, and not in {unit}")
        return found[0]

    def correction(self, reading: float, unit: str) -> float:
        """Return what is to be added to a reading, in that reading's unit."""
        (own,) = converted([reading], unit, self.unit or unit, "the reference's reading")
        return self.factor(unit) * (self.certificate.value + correction_at(self.certificate.corrections, own))

    def certified_range(self, unit: str) -> tuple[float, float] | None:
        """Return the values in `unit` between which its certificate holds, if it has any limit."""
        lows = [] if self.lowest is None else [self.lowest]
        highs = [] if self.highest is None else [self.highest]
        if len(table := self.certificate.corrections) > 1:
            reach = REACH * (table[-1].reading - table[0].reading)
            lows, highs = [*lows, table[0].reading - reach], [*highs, table[-1].reading + reach]
        ends = [max(lows, default=float("-inf")), min(highs, default=float("inf"))]
        low, high = converted(ends, self.unit or unit, unit, "the reference's range")
        return (low, high) if lows or highs else None


class InstrumentItem(Item):
    """An instrument under test."""

    kind: Literal["instrument"] = setting(title="Kind")


ITEM_KINDS: dict[str, type[Item]] = {"reference_instrument": ReferenceItem, "instrument": InstrumentItem}


def reference_kinds(quantity: str, unit: str) -> tuple[str, ...]:
    """Return the kinds of item whose certificates can be those of a reference for this quantity."""
    if not conversion(unit, "degC"):
        others = ["balance"] * bool(conversion(unit, "g"))
    elif "frost" in quantity.lower() or "dew" in quantity.lower():
        others = ["frost_point_standard"]
    else:
        others = ["thermometer", "oven"]
    return ("reference_instrument", *others, *["climate_sensor"] * bool(_climate_quantity(quantity, unit)))


def certifies(item: Item, quantity: str, unit: str) -> bool:
    """Tell whether an item has a certificate for this quantity."""
    if item.kind not in reference_kinds(quantity, unit) or item.certificate is None:
        return False
    if item.kind != "climate_sensor":
        return conversion(item.certificate.unit, unit) is not None
    return bool(item.certificate.model_dump().get(_CLIMATE[_climate_quantity(quantity, unit)][1]))


def as_reference(item: Item, item_id: str, quantity: str, unit: str, origin: str) -> ReferenceItem:
    """Return an item as a reference for points in `unit`. Other methods' equipment can be one."""
    place, data = ("items", item_id), item.model_dump(exclude_unset=True)
    if item.kind != "reference_instrument":
        if not certifies(item, quantity, unit):
            kinds = ", ".join(reference_kinds(quantity, unit))
            cause = f"has no certificate for the {quantity} in {unit}; these kinds can have one: {kinds}"
            raise SettingsError(origin, [(place, cause)])
        data = _from_equipment(item.kind, data, _climate_quantity(quantity, unit))
    return validate(ReferenceItem, data | {"unit": data.get("unit") or unit}, origin, place)


def _climate_quantity(quantity: str, unit: str) -> str:
    found = (name for name, (own, *_) in _CLIMATE.items() if conversion(unit, own))
    return next((name for name in found if name in quantity.lower()), "")


def _from_equipment(kind: str, data: dict[str, Any], quantity: str) -> dict[str, Any]:
    """Return the keys of a `ReferenceItem` that say what another kind's certificate says."""
    known = data["certificate"]
    own: dict[str, Any] = {"unit": "degC"}
    if kind == "climate_sensor":
        own["unit"], expanded, unit = _CLIMATE[quantity]
        table = known.get(f"{quantity}_corrections", [])
        known = known | {"value": 0.0, "U": known[expanded], "unit": unit, "corrections": table}
    elif kind == "balance":
        own["unit"] = known["unit"]
    elif kind == "frost_point_standard":
        own |= {"lowest": data.get("lowest_c"), "highest": data.get("highest_c", 0.0)}
    return own | {
        "kind": "reference_instrument",
        "u_instability": known.get("u_instability", 0.0),
        "certificate": {key: each for key, each in known.items() if key in ReferenceCertificate.model_fields},
    }
