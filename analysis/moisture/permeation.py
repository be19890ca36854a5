"""The rate at which a permeation tube releases water, and the resulting moisture in a flow of gas."""

from dataclasses import dataclass

from analysis.moisture.humidity import NANO, ZERO_C
from analysis.uncertainty.functions import exp
from analysis.uncertainty.model import Number

GAS_CONSTANT = 8.314462618  # J/(mol K)
WATER_G_PER_MOL = 18.01528


def molar_volume(temperature_c: float, pressure_pa: float) -> float:
    """Return the molar volume of an ideal gas, in L/mol."""
    return 1000 * GAS_CONSTANT * (temperature_c + ZERO_C) / pressure_pa


@dataclass(frozen=True)
class Flow:
    """A volume flow of gas, with the reference conditions that make it an amount of substance.

    The conditions matter: references of 0 °C and 25 °C are 9 % apart.
    """

    ml_min: float
    reference_c: float
    reference_pa: float

    @property
    def mol_min(self) -> float:
        return self.ml_min / 1000 / molar_volume(self.reference_c, self.reference_pa)

    @classmethod
    def of(cls, mol_min: float, reference_c: float, reference_pa: float) -> "Flow":
        """Return the volume flow that equals a flow in mol/min at the given reference conditions."""
        return cls(1000 * mol_min * molar_volume(reference_c, reference_pa), reference_c, reference_pa)


def permeation_rate(rate: Number, certified_c: float, coefficient: Number, temperature_c: Number) -> Number:
    """Return a tube's rate at `temperature_c`, from its certified rate by Arrhenius' law.

    `coefficient` is d ln q / dT at the certified temperature T₀, which is E/R over T₀².
    """
    certified = certified_c + ZERO_C
    return rate * exp(-coefficient * certified**2 * (1 / (temperature_c + ZERO_C) - 1 / certified))


def generated_moisture(rate_ng_min: Number, gas_mol_min: Number, blank: Number = 0.0) -> Number:
    """Return the moisture in nL/L that a tube's rate produces in a flow of gas.

    `blank` is the carrier's own moisture, also in nL/L.
    """
    water = rate_ng_min * NANO / WATER_G_PER_MOL
    return water / (water + gas_mol_min) / NANO + blank


def gas_needed(rate_ng_min: float, moisture: float, blank: float = 0.0) -> float:
    """Return the flow in mol/min that gives a moisture in nL/L, as the inverse of `generated_moisture`."""
    return rate_ng_min * NANO / WATER_G_PER_MOL * (1 / ((moisture - blank) * NANO) - 1)
