"""Outside figures for permeation, the enhancement factor and the moisture budget."""

import math
from collections.abc import Mapping

from analysis.moisture.comparison import Certified, FrostPoint, Generator, Point, Setup, Standard, Tube
from analysis.moisture.enhancement import u_enhancement
from analysis.moisture.humidity import ZERO_C, enhancement_factor, ice_vapour_pressure
from analysis.moisture.permeation import WATER_G_PER_MOL, Flow, generated_moisture, molar_volume
from analysis.moisture.solution import solve_comparison
from analysis.outcome import Result
from app.core.published_case import ReferenceComparison

# A tube maker's ppm for 1 ng/min in 1 mL/min at 25 °C and 760 mmHg, with each gas's molar mass.
MAKERS_K = {"SO2": (0.382, 64.064), "NO2": (0.532, 46.0055), "H2S": (0.719, 34.081), "NH3": (1.436, 17.031)}
_ROUNDED = {
    "H2S": "the source's figure follows from a molar mass of 34",
    "NH3": "the source cuts the molar volume, 24.465 L/mol, to 24.46",
}

# CoolProp's enhancement factor over ice, by frost point in °C, at each of these pressures.
PRESSURES_PA = (101_325, 700_000, 2_000_000)
RP_1485 = {
    -100: (1.012586, 1.092060, 1.299422),
    -90: (1.010737, 1.077833, 1.247873),
    -60: (1.007078, 1.050380, 1.154106),
    -20: (1.004636, 1.031725, 1.094186),
}

# The comparison of `budgets`, with its equations written separately for the package `uncertainties`.
CALCULATED = {
    "value": 71.994885,
    "u": 1.177832,
    "tube rate": 0.714949,
    "temperature coefficient": 0.710551,
    "oven temperature": 0.494326,
    "flow": 0.285980,
    "flow zero": 0.071495,
}
MEASURED = {"value": 73.292654, "frost point": 1.359247, "pressure": 0.071542}  # with CoolProp's f and e


def permeation() -> list[ReferenceComparison]:
    """Return the makers' factors, from the water tube that gives as many moles, and the molar volume."""
    gas = Flow(1000, 25, 101_325).mol_min
    factors = [
        ReferenceComparison(
            f"K of {name}",
            printed,
            float(generated_moisture(WATER_G_PER_MOL / molar_mass, gas)),
            5e-4,
            known_difference=_ROUNDED.get(name, ""),
        )
        for name, (printed, molar_mass) in MAKERS_K.items()
    ]
    volume = molar_volume(0, 101_325)
    return [*factors, ReferenceComparison("molar volume at 0 °C", 22.41396954, volume, 1e-8, "L/mol")]


def enhancement() -> list[ReferenceComparison]:
    """Return Hardy's factors against RP-1485's, with the U that the budget gives them as the tolerance."""
    return [
        ReferenceComparison(
            f"f at {celsius} °C and {pressure / 1000:.0f} kPa",
            theirs,
            float(enhancement_factor(celsius + ZERO_C, pressure, ice_vapour_pressure(celsius + ZERO_C))),
            theirs * math.expm1(2 * u_enhancement(celsius, pressure)),
        )
        for celsius, factors in RP_1485.items()
        for pressure, theirs in zip(PRESSURES_PA, factors, strict=True)
    ]


def budgets() -> list[ReferenceComparison]:
    """Return the budgets of 100 ng/min, 2 K above its certified 50 °C, in 2 L/min, read at -91.5 °C."""
    tube = Tube("tube", Certified(100, 1), 50, 0.07, 0.005)
    generator = Generator("A", tube, 52, 0.1, 0.004, Flow(2, 0, 101_325))
    standard = Standard("standard", Certified(0, 0.1), -100, 0, 0, 100, "iapws", 0, 0, 0)
    seen = [FrostPoint(-91.5, 101_325)]
    points = [Point("A", 70, repeat, Flow(2000, 0, 101_325), 52, seen) for repeat in (1, 2)]
    setup = Setup([generator], standard, 0.5, 0.2, 0, gas="Air")
    calculated, measured, _ = solve_comparison(setup, points, "", 0.9545).results
    share = 2 * u_enhancement(-91.5, 101_325)  # the two use different enhancement factors
    return [*_lines(calculated, CALCULATED, 0), *_lines(measured, MEASURED, share)]


def _lines(result: Result, theirs: Mapping[str, float], share: float) -> list[ReferenceComparison]:
    ours = {"value": result.value, "u": result.u} | {line.name: line.contribution for line in result.budget}
    return [
        ReferenceComparison(f"{result.name}: {name}", figure, ours[name], 5e-7 + share * figure, result.unit)
        for name, figure in theirs.items()
    ]
