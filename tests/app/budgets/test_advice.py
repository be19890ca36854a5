"""Formulas and tables as laboratories write them: each is right, or says how to make it so."""

import math

import GTC
import numpy as np
import openpyxl
import pytest
from pytest import approx

from app.budgets.evaluation import evaluate_file
from app.core.errors import InputError
from metrobench import FileError, Input, Model, evaluate

ABSOLUTE = {"temperature": "absolute"}


def q(value, unit="", **more):
    return {"value": value, "unit": unit, "u": 0.001, **more}


@pytest.mark.parametrize("result", ["", "E,,°C,,,sum\n"])
def test_a_sensitivity_of_one_does_not_add_millikelvins_to_degrees(tmp_path, result):
    table = f"source,uncertainty,unit,divisor,sensitivity,model\na,0.03,°C,1,1,\nb,40,mK,1,-1,\n{result}"
    (path := tmp_path / "b.csv").write_text(table, "utf-8")
    with pytest.raises(FileError, match=r"row 3.*multiply it by 0\.001"):
        evaluate_file(path)
    path.write_text(table.replace("-1", "-0.001"), "utf-8")
    assert evaluate_file(path).results[0].u == approx(0.05)


def test_cells_formatted_as_percentages(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["name", "model", "value", "unit", "u"])
    for row in (["y", "m * P", None, "g"], ["m", None, 100, "g", 0.4], ["P", None, 1, "%", 0.003]):
        sheet.append(row)
    sheet["C4"].number_format = sheet["E4"].number_format = "0.0%"
    book.save(path := tmp_path / "b.xlsx")
    outcome = evaluate_file(path)
    assert (outcome.results[0].value, outcome.results[0].u, outcome.warnings) == (
        approx(100),
        approx(0.5),
        [],
    )
    sheet["E3"].number_format = "0.0%"
    book.save(path)
    with pytest.raises(FileError, match="u_relative"):
        evaluate_file(path)


@pytest.mark.parametrize("kind", [{}, ABSOLUTE])
def test_a_sensor_s_formula_gives_celsius(evaluated, kind):
    inputs = {"E": q(1000, "µV"), "S": q(40, "µV/K")}
    (warning,) = evaluated({"t": {"model": "E / S", "unit": "°C", **kind}}, inputs).warnings
    assert "add + 0[°C]" in warning
    outcome = evaluated({"t": {"model": "E / S + 0[°C]", "unit": "°C", **kind}}, inputs)
    assert (outcome.results[0].value, outcome.warnings) == (approx(25), [])


@pytest.mark.parametrize(("model", "unit", "value"), [("A * t", "1/°C", 40), ("A * t^2", "1/°C^2", 800)])
def test_a_coefficient_per_celsius_with_an_absolute_temperature(evaluated, model, unit, value):
    inputs = {"A": q(2, unit), "t": q(20, "°C", **ABSOLUTE)}
    assert "write (t - 0[°C])" in evaluated(model, inputs).warnings[0]
    outcome = evaluated(model.replace("t", "(t - 0[°C])"), inputs)
    assert (outcome.results[0].value, outcome.warnings) == (approx(value), [])


@pytest.mark.parametrize("model", ["pi * T * n / 30", "2 * pi * T * n / 9550", "T * n / 9549"])
def test_rpm_converted_by_hand(evaluated, model):
    outcome = evaluated(model, {"T": q(100, "N m"), "n": q(1500, "rpm")}, "kW")
    assert any("counts twice" in each for each in outcome.warnings)


def test_a_percentage_on_decibels(evaluated):
    with pytest.raises(InputError, match=r"10 \* log10\(1 \+ r\)"):
        evaluated("A", {"A": q(30, "dB", u=1, u_unit="%")})
    outcome = evaluated("A + 10 * log10(1 + r)", {"A": q(30, "dB", u=0), "r": q(0, "%", u=1)}, "dB")
    assert (outcome.results[0].u, outcome.warnings) == (approx(0.1 / math.log(10)), [])


def test_the_inverse_of_a_thermometer_s_line_in_kelvins(evaluated):
    line = {"x": [0, 20, 40], "y": [100, 108, 116], "u_y": 0.01, "x_unit": "°C", "y_unit": "ohm", **ABSOLUTE}
    outputs = {"T": {"model": "line.inverse(R)", "unit": "K"}, "back": {"model": "line(T)", "unit": "ohm"}}
    outcome = evaluated(outputs, {"R": q(110, "ohm")}, fits={"line": line})
    assert [each.value for each in outcome.results] == approx([298.15, 110])


@pytest.mark.parametrize(("reading", "passed"), [(10.3, True), (10.300001, False)])
def test_an_error_on_its_limit_conforms(evaluated, reading, passed):
    outputs = {"e": {"model": "a - b", "upper_limit": 0.3}}
    assert evaluated(outputs, {"a": q(reading), "b": q(10)}, decision_rule="simple").passed == passed


@pytest.mark.parametrize("function", [abs, np.abs])
@pytest.mark.parametrize(("value", "u"), [(-2, 0.1), (2, 0.3), (0, 0.3)])
def test_abs_keeps_the_uncertainty_in_a_script(function, value, u):
    (y,) = evaluate(Model([Input("a", value, u=0.1)], lambda x: {"y": function(x["a"]) + 2 * x["a"]}))
    assert (y.value, y.u) == approx((abs(value) + 2 * value, u))
    assert type(abs(GTC.ureal(-2, 1))) is float  # GTC is as it was, outside a model
