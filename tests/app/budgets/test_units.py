"""No unit hides a factor, and each message leads to the right number."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from app.budgets.evaluation import evaluate_file
from app.core.errors import InputError
from app.report.formatting import result_text

CASES = Path(__file__).parent / "cases"
ABSOLUTE = {"temperature": "absolute"}


def q(value, unit="", **more):
    return {"value": value, "unit": unit, "u": 1e-6 * abs(value), **more}


def rewritten(error):
    return re.search(r'model = "([^"]+)"', str(error.value))[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rps-rpm", "60.00 ± 0.12 rpm"),
        ("rpm-rads", "1.0472 ± 0.0021 rad/s"),
        ("deg-k-coef", "23.0 ± 4.6 µm"),
        ("corr-dof", "10.0 ± 2.0"),
        ("db-out", "20.000 ± 0.025 dB"),
        ("tiny", "6.62607000 × 10⁻³⁴ ± 2.4 × 10⁻⁴¹ J s"),
    ],
)
def test_cases_with_a_result(name, text):
    assert result_text(evaluate_file(CASES / f"{name}.toml").results[0]) == text


@pytest.mark.parametrize(
    ("name", "value"),
    [("dry-basis", 56.818), ("complement-angle", 5), ("kelvin-step1", 1.2041), ("kelvin-twice", 1.2041)],
)
def test_cases_whose_refusal_says_how_to_write_them(name, value, tmp_path):
    with pytest.raises(InputError) as error:
        evaluate_file(CASES / f"{name}.toml")
    text = re.sub(
        'model = ".*"', f'model = "{rewritten(error)}"', (CASES / f"{name}.toml").read_text("utf-8")
    )
    if 'Give t temperature = "absolute"' in str(error.value) and "temperature" not in text:
        text = text.replace("[inputs.t]", '[inputs.t]\ntemperature = "absolute"')
    (tmp_path / "b.toml").write_text(text, "utf-8")
    outcome = evaluate_file(tmp_path / "b.toml")
    assert outcome.results[0].value == approx(value, rel=5e-5)
    assert all("not used" in each for each in outcome.warnings)


def test_cases_that_are_pointed_out():
    assert "counts twice" in evaluate_file(CASES / "hand-sq.toml").warnings[0]
    assert "place of π" in evaluate_file(CASES / "pi-input.toml").warnings[0]
    with pytest.raises(InputError, match="molar masses"):
        evaluate_file(CASES / "molfrac.toml")


@pytest.mark.parametrize(
    ("model", "inputs", "unit", "value"),
    [
        ("100 - w", {"w": q(12, "%")}, "%", 88),
        ("c * 100 / (100 - w)", {"c": q(5, "%"), "w": q(12, "%")}, "%", 500 / 88),
        ("c * (20.9 - 3) / (20.9 - o)", {"c": q(50, "ppm"), "o": q(8, "%")}, "ppm", 50 * 17.9 / 12.9),
        ("m * (100 - w) / 100", {"m": q(2, "g"), "w": q(12, "wt%")}, "g", 1.76),
        ("sqrt(w^2 + 0.5^2)", {"w": q(1.2, "%")}, "%", 1.3),
        ("max(w, 5)", {"w": q(2, "ppm")}, "ppm", 5),
        ("h - 45", {"h": q(50, "%RH")}, "%RH", 5),
        ("cos(180 - a - b)", {"a": q(70, "°"), "b": q(50, "°")}, "", 0.5),
        ("90 - atan2(a, b)", {"a": q(1, "m"), "b": q(1000, "mm")}, "deg", 45),
        ("L * sin(30)", {"L": q(2, "m")}, "m", 1),
        ("tan(90 - atan(a))", {"a": q(2)}, "", 0.5),
        ("t - 20", {"t": q(23, "°C")}, "°C", 3),
        ("t - 20", {"t": q(23, "°C", **ABSOLUTE)}, "K", 3),
        ("R * (1 + 0.004 * t)", {"R": q(100, "ohm"), "t": q(25, "°C")}, "ohm", 110),
        ("R * (1 + 0.004 * t)", {"R": q(100, "ohm"), "t": q(25, "°C", **ABSOLUTE)}, "ohm", 110),
        ("T - 273.15", {"T": q(300, "K", **ABSOLUTE)}, "°C", 26.85),
        ("(459.67 + t) * c", {"t": q(68, "°F", **ABSOLUTE), "c": q(1, "1/K")}, "", 293.15),
        ("sin(f * t + pi / 3)", {"f": q(50, "Hz"), "t": q(5, "ms")}, "", 0.5),
        ("a - 90", {"a": q(math.pi, "rad")}, "deg", 90),
        ("c * (T + Z)", {"c": q(1, "1/K"), "T": q(300, "K", **ABSOLUTE), "Z": q(273.15, "K")}, "", 300),
        ("L - 3", {"L": q(10, "dB")}, "dB", 7),
    ],
)
def test_the_rewritten_model_gives_the_number_that_was_meant(evaluated, model, inputs, unit, value):
    with pytest.raises(InputError) as error:
        evaluated(model, inputs, unit)
    outcome = evaluated(rewritten(error), inputs, unit)
    assert outcome.results[0].value == approx(value)
    assert all("not used" in each for each in outcome.warnings)


def test_an_output_in_percent_is_in_percent_for_later_models(evaluated):
    outputs = {"w": {"model": "a / b", "unit": "%"}, "y": {"model": "a * 100 / (100 - w)"}}
    inputs = {"a": q(1, "g"), "b": q(5, "g")}
    with pytest.raises(InputError) as error:
        evaluated(outputs, inputs)
    outputs["y"]["model"] = rewritten(error)
    assert evaluated(outputs, inputs).result("y").value == approx(1.25)


@pytest.mark.parametrize(
    ("model", "inputs", "unit", "value"),
    [
        ("1 - a", [q(12, "%")], "%", 88),
        ("0.209[1] - a", [q(8, "%")], "", 0.129),
        ("sin(pi / 2 - a)", [q(60, "deg")], "", 0.5),
        ("a / b - 2", [q(3, "g"), q(1000, "mg")], "", 1),
        ("2 * pi * a", [q(60, "rpm")], "rad/s", math.tau),
        ("a * b", [q(60, "rpm"), {"value": 6.283185307}], "rad/s", math.tau),
        ("a / (2 * pi)", [q(math.tau, "rad/s")], "Hz", 1),
        ("a", [q(360, "deg/s")], "rev/min", 60),
        ("a", [q(1, "rps")], "rad/s", math.tau),
        ("a + b", [q(60, "r/min"), q(math.tau, "rad/s")], "Hz", 2),
        ("sin(2 * pi * a * 5[ms] + b)", [q(50, "Hz"), q(60, "deg")], "", 0.5),
        ("2 * pi * a + b", [q(1, "Hz"), q(math.tau, "rad/s")], "rpm", 120),
        ("a / (2 * pi) + b", [q(math.tau, "rad/s"), q(1, "Hz")], "Hz", 2),
        ("a * b", [q(2, "turn"), q(3, "mm/rev")], "mm", 6),
        ("sin(2 * pi * a * b)", [q(50, "Hz"), q(5, "ms")], "", 1),
        ("a * b", [q(60, "rpm"), q(2, "mm/rev")], "mm/s", 2),
        ("a * b", [q(2, "degrees Kelvin"), q(3, "µm/K")], "µm", 6),
        ("a * b", [q(2, "deg. Celsius", temperature="difference"), q(3, "µm/° K")], "µm", 6),
        ("a + b", [q(500, "sccm"), q(1, "slm")], "sccm", 1500),
        ("b * 10^(a / 20)", [q(-20, "dB"), q(5, "V")], "V", 0.5),
        ("10 * log10(b / 1[mW]) - a", [q(3, "dB"), q(1, "W")], "dB", 27),
        ("min(a, b, 3[m]) + max(a, b)", [q(1, "m"), q(20, "cm")], "m", 1.2),
        ("(a + b) / 2", [q(300, "K", **ABSOLUTE), q(273.15, "K", **ABSOLUTE)], "K", 286.575),
        ("a / [°C]", [q(300, "K")], "", 26.85),
        ("b * (a + a) / 2", [q(20, "°C", **ABSOLUTE), q(1, "1/K")], "", 293.15),
        ("a * b / 29[g/mol]", [q(2, "µmol/mol"), q(58, "g/mol")], "mg/kg", 4),
    ],
)
def test_models_that_are_in_no_doubt(evaluated, model, inputs, unit, value):
    outcome = evaluated(model, dict(zip("ab", inputs, strict=False)), unit)
    assert outcome.results[0].value == approx(value)
    assert [each for each in outcome.warnings if "first order" not in each] == []


@pytest.mark.parametrize(
    ("model", "inputs", "unit", "cause"),
    [
        ("a * b", [q(10, "N m"), q(60, "rpm")], "W", "2 * pi"),
        ("2 * pi * a * b", [q(10, "mH"), q(60, "rad/s")], "ohm", "radians already"),
        ("a * pi / 30", [q(60, "rpm")], "rad/s", "counts twice"),
        ("360 * a", [q(1, "Hz")], "deg/s", "counts twice"),
        ("b / (a / 2000)^2", [q(10, "mm"), q(1, "kN")], "MPa", "counts twice"),
        ("4 / 3 * pi * (a / 2000)^3", [q(10, "mm")], "m3", "counts twice"),
        ("b - a", [q(12, "%"), {"value": 100}], "%", "b has no unit"),
        ("a + 1", [q(12, "%")], "%", "1[%]"),
        ("a * b", [q(2, "ppmv"), q(1.01)], "mg/kg", "densities"),
        ("a", [q(100, "sccm")], "mL/min", "standard conditions"),
        ("1[Pa] / (a + b)", [q(20, "°C", **ABSOLUTE), q(5, "°C", **ABSOLUTE)], "", "absolute temperatures"),
    ],
)
def test_suspect_models_are_warned_of(evaluated, model, inputs, unit, cause):
    assert cause in "".join(evaluated(model, dict(zip("ab", inputs, strict=False)), unit).warnings)


@pytest.mark.parametrize(
    ("model", "inputs", "unit", "cause"),
    [
        ("a + b", [q(300, "K", **ABSOLUTE), q(20, "°C", **ABSOLUTE)], "K", "sum is no temperature"),
        ("a + b", [q(20, "°C"), q(273.15, "K")], "K", "zero by hand"),
        ("a", [q(2, "µmol·mol⁻¹")], "% w/w", "molar masses"),
        ("log10(a)", [q(2)], "dB", "20 \\* log10"),
        ("10^a", [q(2, "dB")], "", "10\\^\\(L/20\\)"),
        ("dew_point(a, b)", [q(2, "g/kg"), q(1, "bar")], "°C", "by mass"),
        ("air_density(20[°C], a, b)", [q(1, "bar"), q(50)], "", "such as %"),
        ("air_density(a, 1[bar], 0.5)", [q(20)], "", "needs a temperature"),
    ],
)
def test_refusals(evaluated, model, inputs, unit, cause):
    with pytest.raises(InputError, match=cause):
        evaluated(model, dict(zip("ab", inputs, strict=False)), unit)


def test_humidity_against_the_figures_of_its_formulas(evaluated):
    models = {
        "rh": ("relative_humidity(mole_fraction_dew(d, p), t, p)", "%"),
        "back": ("dew_point(mole_fraction_rh(rh, t, p), p)", "°C"),
        "frost": ("frost_point(100[nmol/mol], p)", "°C"),
        "x": ("mole_fraction_frost(-90[°C], p)", "nmol/mol"),
        "air": ("air_density(t, p, 50[%])", "kg/m3"),
    }
    inputs = {"d": q(10, "°C", u=0.1), "t": q(68, "°F"), "p": q(1013.25, "hPa")}
    outcome = evaluated({k: {"model": m, "unit": u} for k, (m, u) in models.items()}, inputs, trials=20_000)
    assert [x.value for x in outcome.results] == approx([52.49, 10, -89.796, 96.3407, 1.1993139], rel=1e-4)
    assert (outcome.result("back").u, outcome.result("back").mc.u) == (approx(0.1), approx(0.1, rel=0.03))


# Each way to write a quantity: its unit, with the unit's size and zero in SI.
LENGTHS = [("m", 1, 0), ("mm", 1e-3, 0), ("in", 0.0254, 0)]
SHARES = [("", 1, 0), ("%", 1e-2, 0), ("ppm", 1e-6, 0), ("mg/g", 1e-3, 0)]
ANGLES = [("rad", 1, 0), ("deg", math.pi / 180, 0), ("arcmin", math.pi / 10800, 0), ("turn", math.tau, 0)]
SPEEDS = [("rad/s", 1, 0), ("rpm", math.tau / 60, 0), ("rps", math.tau, 0), ("deg/s", math.pi / 180, 0)]
SCALES = [("K", 1, 0), ("°C", 1, 273.15), ("°F", 5 / 9, 459.67 * 5 / 9), ("deg K", 1, 0)]
QUANTITIES = {"L": (0.7, LENGTHS), "w": (0.12, SHARES), "v": (0.03, SHARES), "a": (0.4, ANGLES)}
QUANTITIES |= {"n": (3.0, SPEEDS), "T": (296.0, SCALES), "S": (310.0, SCALES)}
MODELS = {
    "L / (1 - w)": (0.7 / 0.88, LENGTHS),
    "L * (0.5 - w + v)": (0.7 * 0.41, LENGTHS),
    "sqrt(w^2 + v^2 + 0.04)": (math.sqrt(0.0553), SHARES),
    "L * sin(2 - a)": (0.7 * math.sin(1.6), LENGTHS),
    "L * cos(a + n * 1[s])": (0.7 * math.cos(3.4), LENGTHS),
    "a + atan(w)": (0.4 + math.atan(0.12), ANGLES),
    "n * (1 + v)": (3.09, SPEEDS),
    "L * T / S": (0.7 * 296 / 310, LENGTHS),
    "(S - T) / T + max(w, v)": (14 / 296 + 0.12, SHARES),
    "(S + T) / 2": (303, SCALES),
}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(data=st.data(), model=st.sampled_from(list(MODELS)))
def test_the_same_model_in_other_units_gives_the_same_result_or_a_refusal(evaluated, data, model):
    inputs = {}
    for name in sorted(set(QUANTITIES) & set(re.findall(r"\w+", model))):
        value, ways = QUANTITIES[name]
        unit, size, zero = data.draw(st.sampled_from(ways))
        inputs[name] = q((value - zero) / size, unit, **(ABSOLUTE if ways is SCALES else {}))
    expected, ways = MODELS[model]
    unit, size, zero = data.draw(st.sampled_from([each for each in ways if each[0]]))
    try:
        (result,) = evaluated(model, inputs, unit).results
    except InputError as error:
        assert 'write model = "' in str(error) and re.search(r"0\.5|0\.04|2 -|\[s\]", model)
    else:
        assert result.value * size + zero == approx(expected)
