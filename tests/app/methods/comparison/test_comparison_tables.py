import math

import pytest

from analysis.uncertainty.sources import covariance
from app.budgets.files import example_budgets
from app.methods.comparison.files import analyse_table
from app.methods.comparison.options import TableOptions
from app.methods.comparison.validation import CASES, PTB_TABLE
from app.services.jobs import EXAMPLES
from tests.support import metrobench

UP_AND_DOWN = """nominal (°C),direction,reference (°C),indicated (°C)
-60,up,-60.02,-59.61
-40,up,-40.01,-39.78
-20,up,-19.98,-19.85
10,up,10.01,10.08
-20,down,-20.01,-19.75
-40,down,-39.99,-39.60
-60,down,-60.00,-59.32
"""
ERRORS = [0.41, 0.23, 0.13, 0.07, 0.26, 0.39, 0.68]
READY = EXAMPLES / "hygrometer.toml"
TRANSMITTER = """decision_rule = "simple"
[outputs.error]
model = "(indicated - 4[mA]) * 6.25[kPa/mA] - reference"
unit = "kPa"
upper_limit = 1
[inputs.indicated]
value = 12
unit = "mA"
[inputs.reference]
value = 50
unit = "kPa"
u = 0.1
[points]
reference = [0, 100]
"reference.u" = [0.1, 0.3]
"error.upper_limit" = [0.5, 1.0]
"""


@pytest.fixture
def analyse(tmp_path):
    def analyse(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return analyse_table(tmp_path / "t.csv", TableOptions(**options))

    return analyse


def test_errors_and_their_budgets_up_and_down(analyse):
    outcome = analyse(UP_AND_DOWN, procedure=READY)
    assert [each.value for each in outcome.results] == pytest.approx(ERRORS)
    shared = 0.1**2 + (0.05**2 + 0.04**2) / 3
    first, last = outcome.results[0], outcome.results[-1]
    assert first.u == pytest.approx(math.sqrt(shared + (0.01**2 + 0.27**2) / 12))
    assert covariance(first.sources, last.sources) == pytest.approx(shared)


def test_without_a_reference_uncertainty_there_is_a_warning(analyse):
    for options in ({}, {"budget": example_budgets()["hygrometer-error"]}):
        assert any("too small to certify" in each for each in analyse(UP_AND_DOWN, **options).warnings)


def test_ptbs_example_keeps_its_u_with_or_without_nominal_values(analyse):
    assert all(each.agrees for each in CASES[0].compute())
    lines = PTB_TABLE.read_text().splitlines()
    outcome = analyse("\n".join(line.partition(",")[2] for line in lines), tolerance=2.2, acceptance=1.15)
    assert [each.U for each in outcome.results] == pytest.approx([0.6, 0.8, 1.0, 1.1, 1.0, 0.8, 0.6])
    assert [row["hysteresis"] for row in outcome.tables["hysteresis"]] == pytest.approx([0.1, 0.7, 0.9])
    assert [each.passed for each in outcome.conformity] == [True] * 4 + [False, True, True]


def test_rows_of_one_point_are_paired_and_other_units_converted(analyse):
    rows = "20,20.0,68.9,293.25\n20,21.0,70.7,294.35\n20,19.0,67.1,\n"
    outcome = analyse("nominal,reference (°C),indicated A (°F),indicated B (K)\n" + rows)
    assert [each.value for each in outcome.results] == pytest.approx([0.5, 0.15])
    assert outcome.results[0].u == pytest.approx(0.1 / 1.8 / math.sqrt(12))  # the source's movement cancels


def test_a_transmitter_with_a_budget_that_varies_with_the_level(analyse, tmp_path):
    (budget := tmp_path / "b.toml").write_text(TRANSMITTER)
    outcome = analyse("reference (bar),indicated (mA)\n0.25,8.128\n0.75,16.128\n", budget=budget)
    assert [each.value for each in outcome.results] == pytest.approx([0.8, 0.8])
    found = [line.u for each in outcome.results for line in each.budget if line.name == "reference"]
    assert found == pytest.approx([0.15, 0.25])
    assert [each.passed for each in outcome.conformity] == [False, True]


def test_a_trend_within_a_point_is_warned_of(analyse):
    rows = "".join(f"-40,-40.00,{-39 - 0.1 * n:.2f}\n" for n in range(6))
    outcome = analyse("nominal,reference,indicated\n" + rows, procedure=READY)
    assert "had not settled" in outcome.warnings[0]


def test_an_outlier_is_named_and_widens_u(analyse):
    rows = "".join(f"-40,-40.00,{each}\n" for each in (-39.81, -39.79, -33.8, -39.8, -39.82, -39.8))
    outcome = analyse("nominal,reference,indicated\n" + rows, procedure=READY)
    assert "reading 3 is an outlier" in outcome.warnings[0]
    assert abs(outcome.results[0].value - 0.2) < outcome.results[0].U


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UP_AND_DOWN.replace("10,up", "10,sideways"), "row 5, column 'direction'"),
        (UP_AND_DOWN.replace("indicated (°C)", "indicated (mA)"), "give a budget"),
        ("reference,indicated,U\n1,2,0\n", "U must be above zero"),
        ("reference,other\n1,2\n", "has no column 'indicated'"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    ran = metrobench("analyse", "comparison", tmp_path / "t.csv")
    assert ran.status == 2 and message in ran.err


def test_a_saved_table_keeps_its_budget_and_gets_a_certificate(lab, tmp_path):
    table, procedure, budget = (tmp_path / name for name in ("t.csv", "p.toml", "mine.toml"))
    table.write_text(UP_AND_DOWN, encoding="utf-8")
    procedure.write_text(READY.read_text("utf-8").replace('"hygrometer-error"', '"mine.toml"'), "utf-8")
    budget.write_bytes(example_budgets()["hygrometer-error"].read_bytes())
    here = ("--lab", lab.folder)
    assert metrobench("analyse", "comparison", table, "--procedure", procedure, "--save", *here).status == 0
    budget.unlink()
    ran = metrobench("reanalyse", 1, "--json", *here)
    assert ran.status == 0, ran.err
    assert [each["value"] for each in ran.json["results"]] == pytest.approx(ERRORS)
    assert metrobench("certificate", "draft", 1, "--out", tmp_path / "c.pdf", *here).status == 0


@pytest.mark.parametrize(
    ("shown", "step", "in_doubt"),
    [(["20.0", "50.0"], 0.1, False), (["20.100", "50.300"], 0.1, True), (["20.10", "50.31"], 0.01, False)],
)
def test_final_zeros_are_digits_unless_they_look_like_padding(tmp_path, shown, step, in_doubt):
    path = tmp_path / "table.csv"
    path.write_text(f"reference (kPa),indicated (kPa)\n20.013,{shown[0]}\n50.021,{shown[1]}\n")
    outcome = analyse_table(path, TableOptions())
    assert outcome.results[0].u == pytest.approx(step / math.sqrt(12))
    assert any("Give `resolution`" in each for each in outcome.warnings) == in_doubt


def test_a_meter_that_changes_range_has_each_range_s_resolution(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("reference (V),indicated (V)\n1,1.002\n5,5\n10,10.01\n1000,1001\n")
    steps = [each.u * math.sqrt(12) for each in analyse_table(path, TableOptions()).results]
    assert steps == pytest.approx([0.001, 0.001, 0.01, 1])


def test_a_converted_nominal_value_is_round(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("nominal (°F),reference (°C),indicated (°C)\n32,0.01,0.12\n", encoding="utf-8")
    assert analyse_table(path, TableOptions()).results[0].name == "error at 0 °C"


@pytest.mark.parametrize(("references", "points"), [("0.1 0.2 0.5 100", 4), ("0.01 -0.01 50.02 99.97", 3)])
def test_small_points_are_kept_apart_without_a_column_of_nominal_values(tmp_path, references, points):
    path = tmp_path / "table.csv"
    path.write_text("reference,indicated,direction\n" + "".join(f"{x},{x},up\n" for x in references.split()))
    assert len(analyse_table(path, TableOptions(unit="V")).results) == points
