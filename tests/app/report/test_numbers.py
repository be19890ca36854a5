import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.outcome import BudgetLine, Result
from analysis.uncertainty.rounding import rounded
from app.report.formatting import budget_text, dof_text, heading, result_text, table_text, u_text
from app.report.numbers import at_place, number_text, suited_unit


def read(text):
    return float(text.replace(" × 10", "e").translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))


def result(u, unit, budget=()):
    return Result("m", 100.0, unit, u, math.inf, 2.0, 2 * u, budget=budget)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.5e-5, "0.000025"),
        (-2.5e-7, "-2.5 × 10⁻⁷"),
        (12345.6, "12346"),
        (999.7, "1000"),
        (6.022e23, "6.02 × 10²³"),
        (-0.0, "0"),
    ],
)
def test_a_number_has_a_power_of_ten_only_when_it_needs_one(value, text):
    assert number_text(value) == text


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_rounding_never_moves_a_number_by_more_than_its_last_digit(value, spread):
    assert read(number_text(value)) == pytest.approx(value, rel=0.005, abs=1e-300)
    assert abs(read(at_place(value, spread)) - value) <= 0.0101 * spread + 1e-15 * abs(value)


@pytest.mark.parametrize(
    ("u", "unit", "text"),
    [
        (2.5e-5, "g", "25 µg"),
        (2.5e-7, "kg", "0.25 mg"),
        (0.00258, "um", "2.58 nm"),
        (0.003, "hPa", "0.3 Pa"),
        (0.24, "ug", "0.24 µg"),
        (0.003, "degC", "0.003 °C"),
        (0.003, "min", "0.003 min"),
        (0.003, "ppm", "0.003 ppm"),
        (0.003, "m2", "0.003 m2"),
        (0.003, "kg/m3", "0.003 kg/m³"),
    ],
)
def test_only_a_plain_si_unit_takes_another_prefix(u, unit, text):
    assert u_text(result(u, unit)) == text


def test_a_budget_is_in_one_unit_and_each_row_multiplies_out():
    lines = [
        BudgetLine("standard", 25.0, 1e-6, 2.5e-5, value=0.0, unit="ug"),
        BudgetLine("process", 1.2e-5, 1.0, 1.2e-5, dof=386917),
        BudgetLine("height", 0.002, 3e-5, 6e-8, value=0.0, unit="m"),
        BudgetLine("sensitivity", 0.001, -4e-6, 4e-9, value=1.0),
    ]
    headings, rows = budget_text(result(2.77e-5, "g", lines))
    assert headings[3] == "contribution / µg"
    assert [row[1:5] for row in rows] == [
        ["25 µg", "1", "25.0", "∞"],
        ["12 µg", "1", "12.0", "> 1000"],
        ["2 mm", "0.03", "0.1", "∞"],
        ["0.001", "-4", "< 0.1", "∞"],
        ["", "", "27.7", "∞"],
    ]


def test_a_tables_digits_fit_its_uncertainties():
    rows = [{"indicated_ug": -25 / 6, "s_ug": 30.88959123456789, "typed": 1005.0551, "mass": 100 + 1e-4 / 6}]
    assert table_text(rows)[1] == [["-4.2", "30.9", "1005.0551", "100.00002"]]


def test_numbers_that_differ_late_are_told_apart():
    cells = table_text([{"length": 1234.5 + each / 3000} for each in (1, 2)])[1]
    assert cells[0] != cells[1]


def test_words_for_the_edges():
    assert [dof_text(each) for each in (5.25, 690.4, 1296, math.inf)] == ["5.2", "690", "> 1000", "∞"]
    assert suited_unit(0.0, "g") == ("g", 1.0)
    assert (heading("u_c"), heading("oven_c")) == ("u_c", "oven / °C")


@pytest.mark.parametrize(
    ("size", "unit", "better", "factor"),
    [(3.3e8, "Hz", "GHz", 1e-9), (2e4, "Pa", "kPa", 1e-3), (1e-8, "THz", "kHz", 1e9), (5e4, "s", "s", 1)],
)
def test_large_figures_and_large_units_take_another_prefix(size, unit, better, factor):
    assert suited_unit(size, unit) == (better, pytest.approx(factor))


def test_results_and_their_tables_have_powers_of_ten_but_programs_get_exponents():
    small = Result("y", 9.23e-10, "", 1.3e-10, math.inf, 2.0, 2.6e-10)
    assert result_text(small) == "9.2 × 10⁻¹⁰ ± 2.6 × 10⁻¹⁰"
    assert table_text([{"value": 0.001, "U_value": 9.2e-7}])[1] == [["0.00100000", "9.2 × 10⁻⁷"]]
    assert rounded(small) == ("9.2e-10", "2.6e-10")
