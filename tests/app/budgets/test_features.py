"""Fits, kinds of input, what is reported, test points, spreadsheets and saving."""

import math
import re
import zipfile
from pathlib import Path

import GTC
import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy import stats

from app.budgets.evaluation import evaluate_file
from app.core.errors import InputError
from app.report.formatting import budget_text, cell_text
from app.store.files import files_of
from app.store.runs import get_run
from drivers.errors import FileError
from tests.support import metrobench

ROOT3 = math.sqrt(3)
X = np.arange(10.0)
CURVED = 1 + 2 * X + 0.1 * X**2 + np.random.default_rng(1).normal(0, 0.05, 10)
FIT = {"x": X.tolist(), "y": CURVED.tolist(), "degree": 2}


@pytest.mark.parametrize(
    ("entry", "u"),
    [
        ({"u_relative": 0.01}, 0.02),
        ({"U_relative": "1 %", "k": 2}, 0.01),
        ({"specification": {"of_reading": 1e-5, "of_range": 1e-4, "range": 10}}, 1.02e-3 / ROOT3),
        ({"specification": {"of_reading": "1 %", "offset": 4, "k": 2}, "u_unit": "mV"}, 0.012),
        ({"specification": {"digits": 3}, "resolution": 0.1}, math.sqrt(0.03 + 0.01 / 12)),
        ({"resolution": 0.001}, 0.001 / math.sqrt(12)),
        ({"U": 1, "coverage": 0.99}, 1 / stats.norm.ppf(0.995)),
        ({"U": 1, "coverage": 0.95, "dof": 5}, 1 / stats.t.ppf(0.975, 5)),
        ({"u": 0.3, "components": {"drift": {"u": 400, "u_unit": "mV"}}}, 0.5),
        ({"value": None, "readings": [-2], "pooled_s": 0.2, "dof": 30}, 0.2),
        ({"value": None, "readings": [-1.9, -2.1], "components": {"gain": {"u_relative": 0.05}}}, 0.02**0.5),
    ],
)
def test_inputs_as_they_are_stated(evaluated, entry, u):
    outcome = evaluated("V", {"V": {"value": -2.0, "unit": "V"} | entry})
    (y,) = outcome.results
    assert (y.value, y.u, sum(line.share for line in y.budget), outcome.warnings) == (
        -2,
        approx(u),
        approx(1),
        [],
    )


@pytest.mark.parametrize(
    ("entry", "judge"),
    [
        (
            {"half_width": 2, "top_half_width": 1, "distribution": "trapezoid"},
            stats.trapezoid(0.25, 0.75, 7, 4),
        ),
        ({"half_width": 2, "distribution": "triangular"}, stats.triang(0.5, 7, 4)),
        ({"u": 9, "distribution": "lognormal"}, stats.lognorm(math.log(2) ** 0.5, scale=9 / 2**0.5)),
        ({"distribution": "poisson"}, stats.poisson(9)),
    ],
)
def test_shapes_against_scipy(evaluated, entry, judge):
    (y,) = evaluated("x", {"x": {"value": 9} | entry}, trials=200_000, coverage=0.95).results
    assert (y.u, y.mc.mean) == (approx(judge.std()), approx(9, abs=4 * y.u / 200_000**0.5))
    assert y.mc.symmetric == approx(judge.ppf([0.025, 0.975]), rel=0.025)


def test_a_curvilinear_trapezoid_against_its_definition(evaluated):
    entry = {"value": 0, "half_width": 1, "inexactness": 0.5, "distribution": "curvilinear trapezoid"}
    (y,) = evaluated("x", {"x": entry}, trials=200_000, coverage=0.95).results
    rng = np.random.default_rng(0)
    draws = rng.uniform(0.5, 1.5, 200_000) * rng.uniform(-1, 1, 200_000)
    assert (y.u, y.mc.u, y.mc.symmetric[1]) == approx(
        (*[draws.std()] * 2, np.quantile(draws, 0.975)), rel=0.01
    )


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"value": 1, "u_relative": 2}, "200 %"),
        ({"value": 0, "u_relative": 0.01}, "value of 0"),
        ({"value": 0, "specification": {"of_reading": 0.01}}, "which is 0"),
        ({"readings": [1, 2, 3], "pooled_s": 0.01}, "scatter more"),
    ],
)
def test_doubtful_inputs(evaluated, entry, cause):
    assert cause in evaluated("x", {"x": entry}).warnings[0]


def test_a_polynomial_against_numpy_and_back(evaluated):
    outputs = {"y": {"model": "f(4.5)"}, "back": {"model": "f.inverse(y)"}, "x": {"model": "f.inverse(r)"}}
    inputs = {"r": {"readings": [12.0, 12.05], "pooled_from": "f"}}
    outcome = evaluated(outputs, inputs, fits={"f": FIT}, trials=50_000)
    coefficients, covariance = np.polyfit(X, CURVED, 2, cov=True)
    y, back, x = outcome.results
    at = np.vander([4.5], 3)[0]
    assert (y.value, y.u, y.dof) == approx((at @ coefficients, (at @ covariance @ at) ** 0.5, 7))
    assert (back.value, back.u) == approx((4.5, 0), abs=1e-9)
    at, s = np.vander([x.value], 3)[0], outcome.tables["fits"][0]["s"]
    slope = np.polyval(np.polyder(coefficients), x.value)
    assert (at @ coefficients, x.u, x.dof) == approx(
        (12.025, (at @ covariance @ at + s * s / 2) ** 0.5 / slope, 7)
    )
    assert np.ptp(x.mc.symmetric) / 2 == approx(x.U, rel=0.03)


def test_a_line_against_gtc_with_units_and_through_a_chain(write):
    line = {"x": X.tolist(), "y": (CURVED - 0.1 * X**2).tolist(), "x_unit": "V", "y_unit": "kPa"}
    outputs = {"p": {"model": "f(a)"}, "q": {"model": "f(7)"}}
    write(
        outputs, {"a": {"value": 2000, "unit": "mV", "u": 10, "dof": 4}}, name="line.toml", fits={"f": line}
    )
    inputs = {name: {"file": "line.toml", "output": name} for name in "pq"}
    (y,) = evaluate_file(write("q - p", inputs, unit="Pa")).results
    judge = 1000 * GTC.type_a.line_fit(line["x"], line["y"]).slope * (7 - GTC.ureal(2, 0.01, 4))
    assert (y.value, y.u, y.dof) == approx((judge.x, judge.u, judge.df))


@pytest.mark.parametrize(
    ("model", "change", "cause"),
    [
        ("f(3)", {"degree": 1}, "curved"),
        ("f(3)", {"u_y": 0.001}, "more than u_y"),
        ("f(3)", {"y": (CURVED + 3 * (X == 4)).tolist()}, "point 5"),
        ("f(12)", {}, "extrapolates"),
        ("f.inverse(12)", {}, "pooled_from"),
    ],
)
def test_doubtful_fits(evaluated, model, change, cause):
    assert cause in "".join(evaluated(model, {}, fits={"f": FIT | change}).warnings)


def test_a_fixed_k_states_the_coverage_that_it_gives(evaluated):
    outcome = evaluated("x", {"x": {"value": 1, "u": 1, "dof": 3}}, k=2)
    assert (outcome.results[0].U, outcome.results[0].coverage) == approx((2, 2 * stats.t.cdf(2, 3) - 1))
    assert "covers 86.1 %" in outcome.warnings[0]


def test_models_with_no_slope_get_a_result(evaluated):
    inputs = {name: {"value": 0, "u": 1} for name in "ab"}
    (square,) = evaluated("a^2 + b^2", inputs, report="second order").results
    assert (square.u, square.U) == approx((2, 4), rel=1e-5)
    with pytest.raises(InputError, match='report = "monte carlo"'):
        evaluated("sqrt(a^2 + b^2)", inputs)
    outcome = evaluated("sqrt(a^2 + b^2)", inputs, report="monte carlo", coverage=0.95, trials=200_000)
    (y,), judge = outcome.results, stats.rayleigh
    assert (y.value, y.u, y.U) == approx(
        (judge.mean(), judge.std(), np.ptp(judge.interval(0.95)) / 2), rel=0.01
    )
    assert "not centred" in outcome.warnings[0]


@pytest.mark.parametrize("rule", ["simple", "guarded", "non-binary"])
def test_the_risk_comes_from_trials_where_first_order_fails(rule, tmp_path):
    text = (Path(__file__).parent / "cases" / "conf-cos.toml").read_text("utf-8")
    (tmp_path / "b.toml").write_text(text.replace("guarded", rule), "utf-8")
    outcome = evaluate_file(tmp_path / "b.toml")
    beyond = 100 * (1 - math.acos(1 - 1e-4) / math.radians(2))
    assert not outcome.passed and outcome.tables["conformity"][0]["outside_limits_pct"] == approx(
        beyond, abs=0.4
    )


def test_a_budget_over_test_points(evaluated):
    outputs = {"y": {"model": "V", "upper_limit": 0}}
    inputs = {
        "V": {"value": 1, "unit": "V", "specification": {"of_reading": 0.01, "of_range": 0.001, "range": 1}}
    }
    points = {"V": [1, 50], "V.specification.range": [10, 100], "y": {"upper_limit": [2, 50]}}
    outcome = evaluated(outputs, inputs, k=2, points=points, decision_rule="guarded")
    expanded = approx([0.04 / ROOT3, 1.2 / ROOT3])
    assert [x.name for x in outcome.results] == ["y at V = 1 V", "y at V = 50 V"]
    assert [row["U_value"] for row in outcome.tables["points"]] == expanded == outcome.figures[0].series[0].y
    assert [check.passed for check in outcome.checks] == [True, False]
    with pytest.raises(InputError, match=r"points.W: there is no input"):
        evaluated("V", inputs, points={"W": [1]})


SHEET = """name,model,value,unit,u,U,k,half width,distribution,dof,Remarks
m,a + b + c,,mg,,,2,,,,
a,,1.5,g,0.0003,,,,,∞,checked
b,,2.25,mg,,0.8,2,,,12,
c,,0,mg,,,,0.3,Uniform,,
"""
CLASSIC = """Source;Uncertainty;Unit;Distribution;Divisor;Sensitivity
Reference standard;0,6;µm;normal;2;1
Temperature (air);0,5;°C;rectangular;√3;-1,2
Resolution;1;µm;rectangular;2√3;1
"""


def test_a_spreadsheet_goes_in_and_reports_come_out(tmp_path):
    (path := tmp_path / "b.csv").write_text(SHEET, "utf-8")
    flags = ["--report", tmp_path / "r.xlsx", "--to-toml", tmp_path / "b.toml", "--json"]
    ran = metrobench("budget", path, *flags)
    expanded = approx(2 * math.sqrt(0.09 + 0.16 + 0.03))
    assert (ran.result("m")["value"], ran.result("m")["U"]) == (approx(1502.25), expanded)
    assert ran.json["warnings"] == ["b.csv: column 'Remarks' is not used."]
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Results"]["H2"].value == expanded
    assert metrobench("budget", tmp_path / "b.toml", "--report", tmp_path / "r.pdf").status == 0
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert expanded == evaluate_file(tmp_path / "b.toml").results[0].U


def test_a_workbook_with_cells_formatted_as_percentages(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Name", "Model", "Value", "Unit", "u relative"], ["y", "2 * a"], ["a", None, 5, "g", 0.02]):
        book.active.append(row)
    book.active["E3"].number_format = "0.0%"
    book.save(tmp_path / "b.xlsx")
    assert evaluate_file(tmp_path / "b.xlsx").results[0].u == approx(0.2)


def test_a_table_of_sensitivity_coefficients(tmp_path):
    (path := tmp_path / "b.csv").write_text(CLASSIC, "utf-8")
    outcome = evaluate_file(path)
    assert (outcome.results[0].u, outcome.warnings) == (approx(math.sqrt(0.09 + 0.12 + 1 / 12)), [])
    path.write_text(CLASSIC.replace(";√3", ";2"), "utf-8")
    with pytest.raises(InputError, match="row 3: the divisor of a rectangular"):
        evaluate_file(path)


def test_a_saved_budget_is_certified_and_chained(write, lab):
    write("x", {"x": {"value": 1, "u": 0.1}}, name="first.toml")
    path = write("2 * a", {"a": {"file": "first.toml"}}, customer="A customer", item="A gauge")
    ran = metrobench("budget", path, "--save", "--lab", lab.folder, "--json")
    run = get_run(lab.store, ran.json["run"])
    assert (run.procedure["customer"], run.procedure["item"]) == ("A customer", "A gauge")
    assert sorted(name for name, _ in files_of(lab.store, run.id)) == ["budget.toml", "first.toml"]
    assert (
        metrobench("report", run.number, "--lab", lab.folder, "--out", path.with_suffix(".pdf")).status == 0
    )
    assert (
        metrobench("report", run.number, "--lab", lab.folder, "--out", path.with_suffix(".xml")).status == 0
    )
    later = metrobench(
        "budget", write("r", {"r": {"run": run.number}}), "--save", "--lab", lab.folder, "--json"
    )
    assert later.result("y")["u"] == approx(0.2)
    assert get_run(lab.store, later.json["run"]).procedure["runs"] == [run.id]


def test_a_saved_budget_is_evaluated_again_from_its_kept_files(write, lab):
    first = write("x", {"x": {"value": 1, "u": 0.1}}, name="parts/first.toml")
    path = write("a^2", {"a": {"file": "../parts/first.toml"}}, name="own/b.toml", report="monte carlo")
    saved = metrobench(
        "budget", path, "--save", "--trials", 20000, "--seed", 3, "--lab", lab.folder, "--json"
    )
    first.unlink()
    again = metrobench("reanalyse", 1, "--lab", lab.folder, "--json")
    assert again.json["results"] == saved.json["results"]
    assert again.result("y")["u"] == approx(math.sqrt(4 * 0.1**2 + 2 * 0.1**4), rel=0.02)  # 4 sigma


def test_a_saved_budget_is_not_evaluated_from_a_file_that_may_have_changed(write, lab):
    first = write("x", {"x": {"value": 1, "u": 0.1}}, name="first.toml")
    metrobench("budget", write("a", {"a": {"file": str(first)}}), "--save", "--lab", lab.folder)
    assert "by its full path" in metrobench("reanalyse", 1, "--lab", lab.folder, "--json").json["error"]


def test_a_certificate_states_an_interval_that_is_not_centred(write, lab, tmp_path):
    inputs = {"a": {"value": 0, "half_width": 1, "distribution": "rectangular", "unit": "m"}}
    path = write("a^2", inputs, unit="m2", report="monte carlo")
    metrobench("budget", path, "--save", "--trials", 100000, "--lab", lab.folder)
    metrobench("certificate", "draft", 1, "--out", tmp_path / "c.xml", "--lab", lab.folder)
    assert re.search(r"y, 0.00 to 0.9[56] m", (tmp_path / "c.xml").read_text("utf-8"))  # 0.97725² is 0.955


@pytest.mark.parametrize(
    ("model", "unit", "percent", "base"),
    [("V - 9.999[V]", "mV", 0.02, "V"), ("V^2 / 1[ohm]", "W", 0.04, "y")],
)
def test_the_relative_u_of_an_error_is_of_the_test_point(evaluated, model, unit, percent, base):
    inputs = {"V": {"value": 1, "unit": "V", "u_relative": "0.01 %"}}
    outcome = evaluated(model, inputs, unit, k=2, points={"V": [0.1, 10]})
    found = [(row["relative_U_pct"], row["relative_to"]) for row in outcome.tables["points"]]
    assert found == [(approx(percent), base)] * 2
    assert outcome.figures[0].log_x


def test_a_specification_is_shown_as_it_was_read(evaluated):
    terms = {"of_reading": 0.0035, "of_range": "5 ppm", "range": 10}
    inputs = {"a": {"value": 1, "specification": terms}, "b": {"readings": [1, 2], "specification": terms}}
    shown = "rectangular, 0.35 % of reading, 0.0005 % of range"
    assert [row["basis"] for row in evaluated("a + b", inputs).tables["inputs"]] == [
        shown,
        "2 readings",
        shown,
    ]


def test_printed_coefficients_give_the_curve(evaluated):
    years, volts = np.arange(2020.0, 2026), 10 + 1e-7 * np.array([12, 21, 33, 39, 52, 60])
    fit = {"x": years.tolist(), "y": volts.tolist(), "degree": 2, "y_unit": "V", "x_unit": "s"}
    rows = evaluated("c(2023)", {}, fits={"c": fit}).tables["fits"]
    printed = [
        cell_text(row, "coefficient").replace(" × 10⁻⁶", "e-6").replace(" × 10⁻⁹", "e-9") for row in rows
    ]
    expected = np.polyfit(years - 2023, volts, 2)[-1]
    assert np.polyval([float(each) for each in printed[::-1]], 2023) == approx(expected, abs=1e-9, rel=0)
    assert [row["unit"] for row in rows] == ["V", "V/s", "V/s^2"]


def test_a_classic_table_keeps_the_unit_that_all_its_rows_share(tmp_path):
    path = tmp_path / "b.csv"
    path.write_text("source,uncertainty,unit,divisor,sensitivity\na,0.6,%,2,1\nb,0.4,%,1,1\n")
    (result,) = evaluate_file(path).results
    assert (result.u, result.unit) == (approx(0.5), "%")
    path.write_text("source,value,divisor,sensitivity\na,0.6,1,1\nb,0.4,1,1\n")
    with pytest.raises(InputError, match='name it "uncertainty"'):
        evaluate_file(path)


@pytest.mark.parametrize(("saved", "u"), [("<v />", None), ("<v>0</v>", None), ("<v>0.05</v>", 0.05)])
def test_a_formula_that_was_never_calculated_is_not_an_empty_cell(tmp_path, saved, u):
    book, path = openpyxl.Workbook(), tmp_path / "b.xlsx"
    for row in [["name", "model", "value", "u"], ["y", "a"], ["a", None, 10, "=0.1/2"]]:
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(path, "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, re.sub(r"<v ?/>|<v></v>", saved, plain.read(name).decode()))
    if u:
        assert evaluate_file(path).results[0].u == u
    else:
        with pytest.raises(FileError, match="row 3, column 'u': its formula has no saved value"):
            evaluate_file(path)


@pytest.mark.parametrize(("r", "last"), [(0.9, "combined, with correlation"), (0, "combined")])
def test_a_total_that_is_not_the_root_of_its_rows_says_why(evaluated, r, last):
    inputs = {"a": {"value": 1, "u": 0.1}, "b": {"value": 1, "u": 0.09}}
    outcome = evaluated("a - b", inputs, correlations=[{"between": ["a", "b"], "r": r}])
    assert budget_text(outcome.results[0])[1][-1][0] == last
