"""What a comparison's certificate states: its conditions, and what it assumes."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.moisture.checks import extrapolation_warning
from analysis.moisture.comparison import UNIT, Generator, Point, Setup, Table
from analysis.moisture.diagnostics import Diagnosis
from analysis.moisture.enhancement import CARRIERS
from analysis.moisture.humidity import COLDEST_FITTED_C, ICE_FORMULA_TITLES


def conditions_of(setup: Setup, points: Sequence[Point]) -> dict[str, str]:
    """Return the conditions of the comparison, by name."""
    standard = setup.standard
    pressures = [each.pressure_pa / 1000 for point in points for each in point.frost_points]
    route = "by substitution against" if points[0].substitution else "from the frost point of"
    by = _correction_text(standard.correction.value, "K", standard.table)
    frost_points = (
        f"the results use them corrected by {by}, from the certificate of {standard.id}; "
        "the table of points has them as indicated and as corrected"
        if by
        else f"as indicated, since the certificate of {standard.id} gives a correction of zero"
    )
    conditions = {
        "Carrier gas": CARRIERS[setup.gas],
        "Ambient conditions": setup.ambient or "not recorded",
        "Measured value": f"{route} {standard.id}, at {_range_text(pressures)} kPa",
        "Frost points": frost_points,
        "Formulas": f"ice by {ICE_FORMULA_TITLES[standard.formula]}; enhancement factor by Hardy 1998",
        "Carrier blank": f"{setup.blank:g} {UNIT}; {UNIT} is taken as nmol/mol",
    }
    for generator in setup.generators:
        if own := [point for point in points if point.generator == generator.name]:
            conditions[f"Generator {generator.name}"] = _described(generator, own)
    return conditions


def _described(generator: Generator, points: Sequence[Point]) -> str:
    flows = sorted({f"{each.flow.reference_c:g} °C and {each.flow.reference_pa:.0f} Pa" for each in points})
    ovens = _range_text([each.oven_c for each in points])
    parts = [f"{generator.tube.id} at {ovens} °C", f"flows refer to {', or '.join(flows)}"]
    for item, what, by in (
        (
            generator.flow_item,
            "flow",
            _correction_text(100 * generator.flow_correction.value, "%", generator.flow_table),
        ),
        (generator.oven_item, "oven", _correction_text(generator.oven_correction.value, "K")),
    ):
        if by:
            parts.append(f"{item or what} corrected by {by}")
        elif item:
            parts.append(f"{item} needs no correction")
    return "; ".join(parts)


def _range_text(values: Sequence[float]) -> str:
    """Return the lowest and highest value to one decimal, or one figure if they read the same."""
    return " to ".join(dict.fromkeys(f"{end(values):.1f}" for end in (min, max)))


def _correction_text(value: float, unit: str, table: Table = ()) -> str:
    """Return what a reading is corrected by, or an empty string if by nothing."""
    return " and ".join([f"{value:+.3g} {unit}"] * bool(value) + ["a table"] * bool(table))


def table_warnings(setup: Setup, points: Sequence[Point]) -> Iterator[str]:
    """Yield a warning for each table of corrections that a reading lies well outside."""
    frost_points = [each.frost_point.celsius for each in points]
    tables = [(setup.standard.id, setup.standard.table, frost_points, "°C", 2.0)]
    for one in setup.generators:
        flows = [each.flow.ml_min for each in points if each.generator == one.name]
        tables.append((one.flow_item, one.flow_table, flows, "mL/min", 0.1 * min(flows, default=0.0)))
    for name, table, readings, unit, reach in tables:
        if table and (far := [x for x in readings if not table[0][0] - reach <= x <= table[-1][0] + reach]):
            yield (
                f"{name} read {far[0]:.4g} {unit}, outside its corrections ({table[0][0]:g} to "
                f"{table[-1][0]:g} {unit}), so the nearest was used. Have it calibrated there."
            )


def assumptions(setup: Setup, points: Sequence[Point], diagnoses: Mapping[str, Diagnosis]) -> Iterator[str]:
    """Yield a sentence for each assumption that these data cannot test."""
    yield (
        "Each tube has settled, and still has its certified rate within its stated instability. A steady "
        "change since its calibration counts as the generator's bias, as does a leak into the whole flow."
    )
    yield "One controller meters the whole flow, and the gas is ideal."
    yield "The repeats at a level are independent, and the lines settle with the stated time constant."
    if points[0].substitution:
        yield "The analyser is linear, and its zero drifts steadily between two readings of the reference."
    if setup.gas != "Air":
        ratio = setup.standard.enhancement_ratio
        taken = "that in air" if ratio == 1 else f"that in air to the power {ratio:g}"
        yield f"The enhancement factor in {CARRIERS[setup.gas]} is taken as {taken}."
    coldest = COLDEST_FITTED_C - setup.standard.correction.value
    if cold := [point.level for point in points for each in point.frost_points if each.celsius < coldest]:
        yield extrapolation_warning(cold)
    if setup.frost_confirmed:
        yield "The layer on the mirror was frost and not supercooled water, as the procedure states."
    used = [each for each in setup.generators if each.name in diagnoses]
    untested = {
        "No certificate is given for the flow controller of {}: its flow is not shown to be traceable.": [
            each.name for each in used if not each.flow_item
        ],
        "No certificate is given for the oven of {}: its temperature is not shown to be traceable.": [
            each.name for each in used if not each.oven_item
        ],
        "No thermometer checked the oven of {}: an offset beyond its uncertainty would count as bias.": [
            name for name, each in diagnoses.items() if not each.oven
        ],
        "No level of {} was repeated late in the run: an ageing tube or drying lines could go unseen.": [
            name for name, each in diagnoses.items() if not (each.drift and each.returned)
        ],
        "A leak or a wrong blank cannot be told from the bias of {}, for want of a second level.": [
            name for name, each in diagnoses.items() if not each.excess
        ],
    }
    yield from (sentence.format(", ".join(names)) for sentence, names in untested.items() if names)
