"""Refractive indices from dispersion formulas. Wavelengths are in vacuum, in nm."""

import math

from analysis.errors import AnalysisError


def polystyrene_index(wavelength_nm: float) -> float:
    """Return the refractive index of bulk polystyrene at 20 °C.

    The source is Sultanova et al., Acta Phys. Pol. A 116 (2009) 585.
    """
    _require("polystyrene", wavelength_nm, 436.8, 1052, "nm")
    square = (wavelength_nm / 1000) ** 2
    return math.sqrt(1 + 1.4435 * square / (square - 0.020216))


def water_index(wavelength_nm: float, temperature_c: float, density_kg_m3: float | None = None) -> float:
    """Return the refractive index of water, by the IAPWS release of 1997.

    The water is at atmospheric pressure unless a density is given.
    """
    _require("water", wavelength_nm, 200, 1100, "nm")
    d = (density_kg_m3 or _water_density(temperature_c)) / 1000
    t, square = (temperature_c + 273.15) / 273.15, (wavelength_nm / 589) ** 2
    lorentz_lorenz = d * (
        0.244257733
        + 9.74634476e-3 * d
        - 3.73234996e-3 * t
        + 2.68678472e-4 * square * t
        + 1.58920570e-3 / square
        + 2.45934259e-3 / (square - 0.229202**2)
        + 0.900704920 / (square - 5.432937**2)
        - 1.66626219e-2 * d**2
    )
    return math.sqrt((1 + 2 * lorentz_lorenz) / (1 - lorentz_lorenz))


def air_index(wavelength_nm: float) -> float:
    """Return the refractive index of dry air at 15 °C and 101 325 Pa.

    The source is Ciddor, Appl. Opt. 35 (1996) 1566, equation 1.
    """
    _require("air", wavelength_nm, 230, 1690, "nm")
    square = (1000 / wavelength_nm) ** 2
    return 1 + 0.05792105 / (238.0185 - square) + 0.00167917 / (57.362 - square)


def vacuum_wavelength(in_air_nm: float) -> float:
    """Convert a wavelength in standard air to the wavelength in vacuum, in nm."""
    return in_air_nm * air_index(in_air_nm * air_index(in_air_nm))


def _water_density(t: float) -> float:
    """Return the density of water in kg/m³ at `t` °C, by Tanaka et al., Metrologia 38 (2001) 301."""
    _require("water", t, 0, 40, "°C")
    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def _require(material: str, value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        raise AnalysisError(
            f"the formula for the index of {material} holds from {low:g} to {high:g} {unit}, "
            f"not at {value:g} {unit}"
        )
