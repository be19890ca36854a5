"""The measurement model of one generator at one level: calculated, measured, and their difference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import correlation, fmean, stdev

from analysis.errors import AnalysisError
from analysis.moisture.comparison import (
    CALCULATED,
    DIFFERENCE,
    MEASURED,
    UNIT,
    Certified,
    Generator,
    Point,
    Setup,
    from_table,
    result_name,
)
from analysis.moisture.enhancement import carrier_factor, u_enhancement, u_vapour_pressure
from analysis.moisture.humidity import ZERO_C, moisture_at
from analysis.moisture.permeation import generated_moisture, permeation_rate
from analysis.uncertainty.model import Input, Model, Number

Values = Mapping[str, Number]
DRIFT, REPEATABILITY = "drift during the run", "repeatability"  # lines of the budget


class CellModel:
    """The measurement model of one generator at one level, over all its repeats.

    Errors that every repeat shares are inputs. Those that vary show in the scatter of the repeats.
    """

    def __init__(self, setup: Setup, generator: Generator, points: Sequence[Point]) -> None:
        self._setup, self._generator, self.points = setup, generator, points
        self._cell = f"{generator.name} {points[0].level:g}"
        self._inputs = self._generator_inputs() | self._standard_inputs()
        estimates = {key: each.value for key, each in self._inputs.items()}
        self.calculated = [float(self._calculate(point, estimates)) for point in points]
        self.measured = [float(self._measure(point, estimates)) for point in points]

    def model(self) -> Model:
        """Return the model of the mean calculated moisture, the mean measured one, and their difference."""
        scatter, correlations = self._scatter()
        inputs = self._inputs | scatter
        names = [
            result_name(self._generator.name, self.points[0].level, each)
            for each in (CALCULATED, MEASURED, DIFFERENCE)
        ]

        def function(given: Values) -> Values:
            x = {key: given[each.name] for key, each in inputs.items()}
            count = len(self.points)
            calculated = sum(self._calculate(point, x) for point in self.points) / count + x[CALCULATED]
            measured = sum(self._measure(point, x) for point in self.points) / count + x[MEASURED]
            return dict(zip(names, (calculated, measured, calculated - measured), strict=True))

        return Model(list(inputs.values()), function, dict.fromkeys(names, UNIT), correlations)

    def _calculate(self, point: Point, x: Values) -> Number:
        """Return a point's moisture as calculated from the tube's rate and the flow."""
        rate = permeation_rate(
            (x["rate"] + x["ageing"]) * x["tube drift"],
            self._generator.tube.temperature_c,
            x["coefficient"],
            point.oven_c + x["oven"] + x["oven correction"],
        )
        zero = x["flow zero"] * replace(self._generator.u_flow_zero, ml_min=1).mol_min
        tabled = from_table(self._generator.flow_table, point.flow.ml_min)
        flow = point.flow.mol_min * (x["flow"] + x["flow correction"] + tabled) + zero
        return generated_moisture(rate, flow, x["blank"])

    def _measure(self, point: Point, x: Values) -> Number:
        """Return a point's moisture as measured by the standard."""
        readings, substitution = point.frost_points, point.substitution
        weights = substitution.weights if substitution else [1 / len(readings)] * len(readings)
        offset, formula = ZERO_C + x["correction"] + x["drift"], self._setup.standard.formula
        table = self._setup.standard.table
        moisture = sum(
            weight
            * moisture_at(
                each.celsius + from_table(table, each.celsius) + offset,
                each.pressure_pa + x["pressure"],
                formula,
            )
            for weight, each in zip(weights, readings, strict=True)
        )
        moisture = moisture * x["formula"] * x["enhancement"] * x["carrier"] * x["line drift"] + x["settling"]
        return moisture + substitution.excess / x["gain"] if substitution else moisture

    def _generator_inputs(self) -> dict[str, Input]:
        generator, tube, name = self._generator, self._generator.tube, self._generator.name
        return {
            "rate": _certified(f"rate {tube.id}", tube.rate, "ng/min", "tube rate"),
            "ageing": Input(
                f"ageing {tube.id}", 0, tube.u_instability, unit="ng/min", group="tube instability"
            ),
            "coefficient": Input(
                f"coefficient {tube.id}",
                tube.coefficient,
                tube.u_coefficient,
                unit="1/K",
                group="temperature coefficient",
            ),
            "oven": Input(f"oven {name}", 0, generator.u_oven_k, unit="K", group="oven temperature"),
            "flow": Input(f"flow {name}", 1, generator.u_flow, group="flow"),
            "flow zero": Input(
                f"zero {name}", 0, generator.u_flow_zero.ml_min, unit="mL/min", group="flow zero"
            ),
            "flow correction": _certified(
                f"flow certificate {name}", generator.flow_correction, "", "flow controller's calibration"
            ),
            "oven correction": _certified(
                f"oven certificate {name}", generator.oven_correction, "K", "oven's calibration"
            ),
            # The data cannot say whether the tube or the lines drifted, so each value allows for it.
            "tube drift": Input(f"tube drift {name}", 1, generator.u_drift, group=DRIFT),
            "line drift": Input(f"line drift {name}", 1, generator.u_drift, group=DRIFT),
            "blank": Input("blank", self._setup.blank, self._setup.u_blank, unit=UNIT),
        }

    def _standard_inputs(self) -> dict[str, Input]:
        standard, unsettled = self._setup.standard, max(point.unsettled for point in self.points)
        celsius = standard.corrected(fmean(point.frost_point.celsius for point in self.points))
        pressure = fmean(point.frost_point.pressure_pa for point in self.points)
        u_factor = max(standard.u_enhancement, u_enhancement(celsius, pressure))
        carrier = carrier_factor(standard, self._setup.gas, celsius, pressure)
        return {
            "correction": _certified("frost point", standard.correction, "K"),
            "drift": Input("frost-point instability", 0, standard.u_instability_k, unit="K"),
            "pressure": Input("pressure", 0, standard.u_pressure_pa, unit="Pa"),
            "formula": Input("vapour-pressure formula", 1, u_vapour_pressure(standard, celsius)),
            "enhancement": Input("enhancement factor", 1, u_factor),
            "carrier": Input("enhancement factor: carrier gas", *carrier),
            "gain": Input("substitution", 1, self._setup.u_gain),
            "settling": Input.bounded(f"settling {self._cell}", 0, unsettled, unit=UNIT, group="settling"),
        }

    def _scatter(self) -> tuple[dict[str, Input], dict[tuple[str, str], float]]:
        """Return the Type A inputs of the calculated and measured values, and their correlation.

        Both values follow the oven and the flow, so they are evaluated as a pair (GUM H.2).
        """
        names = {each: f"scatter {self._cell} {each}" for each in (CALCULATED, MEASURED)}
        if len(self.points) == 1:
            u, dof = self._noise(self.points[0])
            noise = Input(names[MEASURED], 0, u, dof, "t", UNIT, "noise")
            return {CALCULATED: Input(names[CALCULATED], 0), MEASURED: noise}, {}
        inputs = {
            key: replace(Input.from_readings(names[key], values, unit=UNIT, group=REPEATABILITY), value=0)
            for key, values in ((CALCULATED, self.calculated), (MEASURED, self.measured))
        }
        if not all(each.u > 1e-9 for each in inputs.values()):
            return inputs, {}
        r = max(-1.0, min(1.0, correlation(self.calculated, self.measured)))
        return inputs, {(names[CALCULATED], names[MEASURED]): r}

    def _noise(self, point: Point) -> tuple[float, int]:
        """Return the u due to the noise of one point's readings, and its degrees of freedom."""
        swap = point.substitution
        counts = [len(each.values) for each in (swap.before, swap.test, swap.after)] if swap else []
        if min(counts or [len(point.frost_points)]) < 2:
            raise AnalysisError(
                f"{point.generator} at {point.level:g} {UNIT} has one repeat and one reading, "
                "so its scatter is unknown"
            )
        if swap:
            return swap.u_noise, len(swap.test.values) - 1
        pressure = point.frost_point.pressure_pa
        values = [float(moisture_at(each.celsius + ZERO_C, pressure)) for each in point.frost_points]
        return stdev(values) / math.sqrt(len(values)), len(values) - 1


def _certified(name: str, known: Certified, unit: str, group: str = "") -> Input:
    return Input(name, known.value, known.u, known.dof, unit=unit, group=group, sources=known.sources)
