import math

import pytest
from pytest import approx

from app.budgets.evaluation import evaluate_file
from app.budgets.files import example_budgets
from tests.support import metrobench

X = {"value": 1.0, "u": 0.1}


def quantity(value, unit, u=0.01, **more):
    return {"value": value, "unit": unit, "u": u, **more}


def test_units_type_a_and_the_contracts_keys(run):
    inputs = {
        "m_ref": {"value": 100.0, "unit": "g", "U": 0.0001, "k": 2},
        "d": {"readings": [1.21, 1.25, 1.24], "unit": "mg"},
    }
    ran = run("m_ref + d", inputs, unit="mg", flags=["--trials", 200_000, "--seed", 3])
    y, type_a = ran.result("y"), math.sqrt(0.0013 / 9)
    assert (ran.status, y["unit"], y["value"]) == (0, "mg", approx(100_001.233333, abs=1e-6))
    assert (y["u"], y["dof"]) == approx((math.hypot(0.05, type_a), 2 * (1 + (0.05 / type_a) ** 2) ** 2))
    line = {"name": "m_ref", "u": 5e-5, "sensitivity": 1000, "contribution": approx(0.05), "dof": None}
    assert {key: y["budget"][0][key] for key in line} == line
    assert (y["mc"]["trials"], y["mc"]["seed"]) == (200_000, 3)
    assert any("no standard deviation" in each for each in ran.json["warnings"])


@pytest.mark.parametrize(
    ("model", "inputs", "value", "unit"),
    [
        ("a + b", [(1, "g"), (2, "mg")], 1.002, "g"),
        ("a / b", [(1, "g"), (2, "mg")], 500, ""),
        ("a / b", [(1, "V"), (2, "mA")], 0.5, "V/mA"),
        ("a * (1 + b)", [(1, "µm"), (2, "%")], 1.02, "µm"),
        ("a * sin(b)", [(1, "m"), (30, "deg")], 0.5, "m"),
        ("sqrt(a * b)", [(1, "m"), (10, "mm")], 0.1, "m"),
        ("a + b", [(45, "%RH"), (1, "%RH")], 46, "%RH"),
        ("b + a", [(20, "°C"), (5, "mK")], 20.005, "°C"),
    ],
)
def test_an_output_with_no_unit_follows_its_inputs(run, model, inputs, value, unit):
    y = run(model, {name: quantity(*each) for name, each in zip("ab", inputs, strict=True)}).result("y")
    assert (y["value"], y["unit"]) == (approx(value), unit)


ABSOLUTE, DIFFERENCE = {"temperature": "absolute"}, {"temperature": "difference"}


@pytest.mark.parametrize(
    ("model", "a", "b", "unit", "value", "warned"),
    [
        ("a - b", quantity(23, "°C"), quantity(20, "degC"), "mK", 3000, False),
        ("(a + b) / 2", quantity(23, "°C"), quantity(20, "°C"), "°C", 21.5, False),
        ("a * b", quantity(2, "°C"), quantity(3, "um/K"), "um", 6, True),
        ("a * b", quantity(2, "°C", **DIFFERENCE), quantity(3, "um/°C"), "um", 6, False),
        ("a * b", quantity(20, "°C", **ABSOLUTE), quantity(2, "Pa/K"), "Pa", 586.3, False),
        ("a + b", quantity(20, "°C", **ABSOLUTE), quantity(1, "°C", **DIFFERENCE), "K", 294.15, False),
        ("a + b", quantity(300, "K", **ABSOLUTE), quantity(1, "K"), "°C", 27.85, False),
        ("a + b", quantity(20, "°C", **ABSOLUTE), quantity(0, "K"), "°F", 68, False),
        ("a - b", quantity(77, "°F", **ABSOLUTE), quantity(20, "°C", **ABSOLUTE), "°C", 5, False),
        ("a * b", quantity(2, "W"), quantity(3, "K/W"), "°C", 6, True),
    ],
)
def test_temperatures(run, model, a, b, unit, value, warned):
    ran = run(model, {"a": a, "b": b}, unit=unit)
    assert (ran.result("y")["value"], bool(ran.json["warnings"])) == (approx(value), warned)


@pytest.mark.parametrize(
    ("model", "inputs", "more", "cause"),
    [
        ("t", {"t": quantity(20, "°C")}, {"unit": "K"}, "may or may not shift"),
        ("t", {"t": quantity(293, "K")}, {"unit": "°C"}, "a temperature or a difference"),
        ("t - T", {"t": quantity(20, "°C"), "T": quantity(293, "K")}, {}, "different zeros"),
        ("t - T", {"t": quantity(20, "°C"), "T": quantity(68, "°F")}, {}, "different zeros"),
        ("t - 20", {"t": quantity(20, "°C")}, {}, "make the number an input"),
        (
            "x + m",
            {"x": quantity(1, "m"), "m": quantity(1, "g")},
            {},
            "outputs.y.model: the dimensions differ",
        ),
        ("x", {"x": quantity(1, "m")}, {"unit": "g"}, "outputs.y.unit: the dimensions differ"),
        ("exp(x)", {"x": quantity(1, "m")}, {}, "must have no dimension"),
        ("x", {"x": quantity(1, "m", u_unit="g")}, {}, "inputs.x: a quantity that is in g cannot be in m"),
        ("x", {"x": quantity(1, "m", **ABSOLUTE)}, {}, "not a temperature"),
        ("xx", {"x": X}, {}, "no input 'xx'; did you mean x"),
        ("y + x", {"x": X}, {}, "cycle: y -> y"),
        ("1 / (x - 1)", {"x": X}, {}, "divides by zero"),
        ("sqrt(x - 2)", {"x": X}, {}, "no value"),
        ("(x - 2)^0.5", {"x": X}, {}, "complex number"),
        ("x^x^x^x", {"x": {"value": 9}}, {}, "no value"),
        ("x", {"x": {"value": 1, "U": 1}}, {}, "U and k go together"),
        ("x", {"x": X | {"k": 2}}, {}, "U and k go together"),
        ("x", {"x": X | {"half_width": 2}}, {}, "keep one"),
        ("x", {"x": {"value": 1, "half_width": 2}}, {}, "needs a distribution"),
        ("x", {"x": {"value": 1, "dof": 2}}, {}, "no uncertainty"),
        ("x", {"x": X | {"distribution": "t"}}, {}, "needs dof"),
        ("x", {"x": {"readings": [1, 2], "u": 1}}, {}, "input of its own"),
        ("x", {"x": {"readings": [1]}}, {}, "at least 2"),
        ("x", {"x": {"readings": [1, True]}}, {}, "should be numbers"),
        ("x", {"x": {"value": 1, "u": -1}}, {}, "inputs.x.u"),
        ("x", {"x": {"value": math.nan}}, {}, "finite"),
        ("x", {"x": {"value": 1, "halfwidth": 1}}, {}, "did you mean half_width"),
        ("x", {"x": X}, {"coverage": 95}, "such as 0.95"),
        ("x", {"x": X, "z": X}, {"simultaneous": [["x", "z"]]}, "same number of readings"),
        ("x", {"x": X}, {"correlations": [{"between": ["x", "z"], "r": 1}]}, "correlations[1]: there is no"),
        ("x", {"x": X, "z": X}, {"correlations": [{"between": ["x", "z"], "r": 1}] * 2}, "already have"),
        ({"y": {"model": "x", "upper_limit": 1}}, {"x": X}, {}, "need a decision_rule"),
    ],
)
def test_refusals(run, model, inputs, more, cause):
    ran = run(model, inputs, **more)
    assert ran.status == 2 and "budget.toml" in ran.err and cause in ran.err, ran.err


def test_doubtful_budgets_are_warned_of(run):
    inputs = {"a": X | {"dof": 3}, "b": X, "c": {"readings": [2, 2]}, "drift": X}
    ran = run("a - b + c", inputs, correlations=[{"between": ["a", "b"], "r": 0.5}])
    assert (ran.result("y")["u"], ran.result("y")["dof"]) == approx((0.1, 3))
    assert [each.split(":")[0] for each in ran.json["warnings"]] == ["drift", "c", "a, b"]


def test_the_settings_for_k_and_rounding(run, write):
    inputs = {"x": {"value": 1, "u": 1, "dof": 14.3946}}
    assert run("x", inputs).result("y")["k"] == approx(2.195291)
    assert run("x", inputs, round_dof_down=False).result("y")["k"] == approx(2.189463)
    path = write("x", {"x": {"value": 1, "u": 0.0605}}, rounding="up")
    assert "1.00 ± 0.13" in metrobench("budget", path).out


@pytest.mark.parametrize(("rule", "status", "verdict"), [("simple", 0, "pass"), ("guarded", 1, "fail")])
def test_conformity(run, rule, status, verdict):
    ran = run({"y": {"model": "x", "upper_limit": 1.1}}, {"x": X}, decision_rule=rule)
    (row,) = ran.json["tables"]["conformity"]
    assert (ran.status, row["verdict"], row["outside_limits_pct"]) == (status, verdict, approx(15.8655, 1e-5))
    assert "ILAC-G8" in ran.json["decision_rule"]


@pytest.mark.parametrize("name", example_budgets())
def test_examples_run_by_name_and_only_the_nonlinear_or_extrapolated_warn(name):
    ran = metrobench("budget", name, "--json")
    assert ran.status == 0
    assert len(ran.json["warnings"]) == (name in ("gum-h1", "gum-h3", "jcgm101-9-3", "srm1690-linear"))


def test_copied_examples_chain_and_report(tmp_path):
    (tmp_path / "gum-h1.toml").write_text("mine")
    assert metrobench("budget", "--copy-examples", tmp_path).status == 0
    ran = metrobench("budget", tmp_path / "srm1691.toml", "--report", tmp_path / "r.html")
    assert "0.2690 ± 0.0040" in ran.out and "0.0040" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (tmp_path / "gum-h1.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("model", "units", "unit", "warned"),
    [
        ("100 * (a - b) / b", ("g", "g"), "%", True),
        ("(a / b - 1) * 1e6", ("", ""), "ppm", True),
        ("a * (1 + b / 100)", ("g", "%"), "", True),
        ("a * sin(2 * b * pi / 180)", ("m", "deg"), "", True),
        ("a + b / 1000", ("g", "mg"), "", True),
        ("1000 * a + b", ("g", "mg"), "mg", True),
        ("(a - b) / b", ("g", "g"), "%", False),
        ("a * (1 + b / 100)", ("g", ""), "", False),
        ("a / 1000 + b", ("g", "mg"), "mg", False),  # a thousandth of a, such as one of many like pieces
    ],
)
def test_a_conversion_made_by_hand_as_well_is_pointed_out(write, model, units, unit, warned):
    path = write(model, {"a": quantity(3, units[0]), "b": quantity(2, units[1])}, unit=unit)
    assert any("counts twice" in each for each in evaluate_file(path).warnings) == warned


@pytest.mark.parametrize(
    ("value", "unit", "warned"), [(1.59, "", True), (60, "nL/L", True), (1, "", False), (45, "%RH", False)]
)
def test_a_percentage_that_was_meant_as_relative_is_pointed_out(write, value, unit, warned):
    outcome = evaluate_file(write("a", {"a": quantity(value, unit, u_unit="%")}))
    assert any("relative" in each for each in outcome.warnings) == warned


@pytest.mark.parametrize(
    ("value", "more", "celsius", "warned"),
    [(77, {}, 77, True), (0.05, {}, 0.05, False), (77, {"temperature": "absolute"}, -196.15, False)],
)
def test_a_cryogenic_temperature_does_not_become_celsius_unremarked(write, value, more, celsius, warned):
    outcome = evaluate_file(write("t", {"t": quantity(value, "K", **more)}, unit="°C"))
    assert (outcome.results[0].value, bool(outcome.warnings)) == (approx(celsius), warned)
