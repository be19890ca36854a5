"""Converts a weight's figures as certificates print them, corrections and volumes, to the register's keys."""

from collections.abc import Mapping
from typing import Any

from analysis.errors import AnalysisError
from analysis.mass.units import micrograms_per, parse_mass
from analysis.mass.weights import CONVENTIONAL_AIR, STEEL_IN_AIR
from app.core.settings import Settings, SettingsError, setting, validate

ROUNDING = 0.05  # of a small weight's printed volume, which may have two digits


class Printed(Settings):
    """The keys that may stand for a weight's certified value and density."""

    correction: float | None = setting(
        None, title="Correction", help="Mass less nominal, in certificate.unit; in place of the value"
    )
    volume_cm3: float | None = setting(
        None, title="Volume", help="At 20 °C, in place of the density", unit="cm³", gt=0
    )
    u_volume_cm3: float | None = setting(None, title="Standard uncertainty of the volume", unit="cm³", ge=0)


def from_printed(changes: Mapping[str, Any], held: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """Return the changes to a weight, with a value for any correction and a density for any volume."""
    data = dict(changes)
    printed = validate(Printed, {name: data.pop(name, None) for name in Printed.model_fields}, origin)
    if printed == Printed():
        return data
    given = data.get("certificate")
    known = dict(given) if isinstance(given, Mapping) else {}
    try:
        nominal = parse_mass(str(data.get("nominal") or held.get("nominal", "")))
    except AnalysisError as error:
        raise SettingsError(origin, [(("nominal",), str(error))]) from None
    try:
        if printed.correction is not None:
            data["certificate"] = known = known | {"value": _value(nominal, printed.correction, known)}
        return data | _density(printed, nominal, known if "value" in known else held.get("certificate"), data)
    except (AnalysisError, ValueError, TypeError) as error:
        raise SettingsError(origin, [((), str(error))]) from None


def _value(nominal: float, correction: float, known: Mapping[str, Any]) -> float:
    if not known.get("unit"):
        raise ValueError(
            "a correction needs its unit, as in the header `correction (mg)`, or certificate.unit"
        )
    value = float(f"{nominal / micrograms_per(str(known['unit'])) + correction:.15g}")
    if (
        known.get("value") is not None
        and abs(float(known["value"]) - value) > float(known.get("U") or 0) / 10
    ):
        raise ValueError("the value is not the nominal mass plus the correction")
    return value


def _density(
    printed: Printed, nominal: float, known: Mapping[str, Any] | None, data: Mapping[str, Any]
) -> dict[str, float]:
    volume, u = printed.volume_cm3, printed.u_volume_cm3
    if volume is None:
        if u is not None:
            raise ValueError("u_volume_cm3 needs volume_cm3")
        return {}
    known = known or {}
    mass = float(known["value"]) * micrograms_per(str(known["unit"])) if known.get("unit") else nominal
    density = mass / 1e3 / volume  # µg/cm³ is g/m³
    if known.get("basis") not in ("true", True):
        density = density * STEEL_IN_AIR + CONVENTIONAL_AIR
    stated = data.get("density_kg_m3")
    if stated is not None and abs(density / float(stated) - 1) > ROUNDING + 2 * (u or 0) / volume:
        raise ValueError(f"the volume gives a density of {density:.0f} kg/m³, not {stated}")
    found = {"density_kg_m3": round(density, 4)}
    if u is not None:
        found["u_density_kg_m3"] = float(f"{density * u / volume:.4g}")
    return {name: value for name, value in found.items() if data.get(name) is None}
