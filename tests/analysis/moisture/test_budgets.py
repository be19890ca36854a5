"""The model against figures worked by hand."""

import math
from dataclasses import replace
from statistics import stdev

import pytest

from analysis.moisture.comparison import (
    Certified,
    FrostPoint,
    Generator,
    Indication,
    Point,
    Setup,
    Standard,
    Substitution,
    Tube,
)
from analysis.moisture.permeation import Flow
from analysis.moisture.solution import solve_comparison
from analysis.uncertainty.montecarlo import MonteCarlo

TUBE = Tube("tube", Certified(100, 1), 50, 0.07, 0.005)
STANDARD = Standard("standard", Certified(0, 0.1), -101, 0, 0, 100, "iapws", 0.003, 0.001, 0.002)
SETUP = Setup([Generator("A", TUBE, 50, 0.1, 0.004, Flow(2, 25, 101325))], STANDARD, 0.5, 0.2, 0.05)
X_TUBE, X_FROST = 67.9018, 96.3407  # 100 ng/min in 2 L/min at 25 °C; -90 °C at 101325 Pa


def point(repeat, shown=70.0, flow=2000, celsius=-90.0):
    """The analyser's zero drifts from 0 to 4, and the generator is read a quarter of the way through."""
    phases = ((0, X_FROST), (100, shown + 1), (400, X_FROST + 4))
    substitution = Substitution(*(Indication(when, [x - 0.1, x + 0.1]) for when, x in phases))
    frost_points = [FrostPoint(celsius, 101325)] * 2
    return Point("A", 70, repeat, Flow(flow, 25, 101325), 50, frost_points, substitution, 0.3)


def solve(points, monte_carlo=None):
    return solve_comparison(SETUP, points, "", 0.9545, monte_carlo)


def lines(result):
    return {line.name: line.contribution for line in result.budget}


def test_each_line_of_the_three_budgets():
    calculated, measured, difference = solve([point(1, 69.0), point(2, 70.0), point(3, 71.0)]).results
    assert (calculated.value, measured.value) == pytest.approx((X_TUBE + 0.5, 70.0), abs=1e-4)
    ours = {
        "tube rate": 0.01 * X_TUBE,
        "oven temperature": 0.007 * X_TUBE,
        "flow": 0.004 * X_TUBE,
        "flow zero": 0.001 * X_TUBE,
        "blank": 0.2,
    }
    theirs = {
        "frost point": 0.0183 * X_FROST,
        "pressure": 100 / 101325 * X_FROST,
        "vapour-pressure formula": 0.003 * X_FROST,
        "enhancement factor": (0.0013 + 0.016 * 0.101325) * X_FROST,
        "enhancement factor: carrier gas": 0.002 * X_FROST,
        "substitution": 0.05 * (X_FROST - 70),
        "settling": 0.3 / math.sqrt(3),
        "repeatability": 1 / math.sqrt(3),
    }
    assert lines(calculated) == pytest.approx(ours, rel=1e-4)
    assert lines(measured) == pytest.approx(theirs, rel=0.01)
    assert difference.value == pytest.approx(calculated.value - measured.value)
    assert difference.u == pytest.approx(math.hypot(calculated.u, measured.u))


def test_scatter_that_both_values_share_drops_out_of_the_difference():
    points = [point(at, X_TUBE * 2000 / flow + extra, flow) for at, (flow, extra) in enumerate(RUNS)]
    outcome = solve(points, MonteCarlo(50_000, digits=1))
    own = stdev(row["difference"] for row in outcome.tables["points"]) / 2
    assert lines(outcome.results[2])["repeatability"] == pytest.approx(own)
    assert lines(outcome.results[1])["repeatability"] > 5 * own
    assert outcome.results[2].mc.u == pytest.approx(outcome.results[2].u, rel=0.03)


RUNS = [(1950, 0.1), (2000, -0.1), (2050, 0.2), (2020, 0.0)]


def test_one_repeat_falls_back_on_the_noise_and_says_so():
    outcome = solve([point(1)])
    assert lines(outcome.results[1])["noise"] == pytest.approx(0.1 * math.sqrt(1 + 0.75**2 + 0.25**2))
    assert any("has one repeat" in each for each in outcome.warnings)


@pytest.mark.parametrize(
    ("celsius", "extrapolated", "outside"), [(-99.9, 0, 0), (-100.1, 1, 0), (-101.5, 1, 1)]
)
def test_cold_frost_points_are_flagged(celsius, extrapolated, outside):
    outcome = solve([point(at, celsius=celsius) for at in (1, 2)])
    assert sum("extrapolated" in each for each in outcome.assumed) == extrapolated
    assert sum("left the range" in each for each in outcome.warnings) == outside


def direct(celsius=-90.0, pressure=101325, setup=SETUP, **extra):
    seen = [FrostPoint(celsius, pressure)]
    points = [Point("A", 70, at, Flow(2000, 25, 101325), 50, seen, **extra) for at in (1, 2)]
    return solve_comparison(setup, points, "", 0.9545)


def share(outcome, name):
    return lines(outcome.results[1]).get(name, 0) / outcome.results[1].value


@pytest.mark.parametrize(("pressure", "difference"), [(101325, 0.0025), (7e5, 0.0096), (2e6, 0.032)])
def test_the_enhancement_factors_u_covers_its_difference_from_rp_1485(pressure, difference):
    assert difference <= share(direct(pressure=pressure), "enhancement factor") < 1.5 * difference


def test_extrapolation_enlarges_the_budget():
    sonntag = replace(SETUP, standard=replace(STANDARD, formula="sonntag"))
    fitted, beyond = (direct(celsius, setup=sonntag) for celsius in (-99.9, -110))
    assert share(beyond, "enhancement factor") > 2 * share(fitted, "enhancement factor")
    assert share(beyond, "vapour-pressure formula") > 1.2 * share(fitted, "vapour-pressure formula")


def test_the_carrier_gas_sizes_its_line_and_a_known_ratio_corrects_the_value():
    found = [direct(pressure=2e6, setup=replace(SETUP, gas=gas)) for gas in ("Air", "N2", "Ar", "He")]
    shares = [share(each, "enhancement factor: carrier gas") for each in found]
    assert shares[0] == 0 < shares[1] < shares[2] < shares[3] == pytest.approx(math.log(1.20867), rel=1e-4)
    ideal = replace(SETUP, gas="He", standard=replace(STANDARD, enhancement_ratio=0, u_enhancement_ratio=0.1))
    assert direct(pressure=2e6, setup=ideal).results[1].value == pytest.approx(9.682248e6 / 2e6)


def equipped(**certificates):
    return replace(SETUP, generators=[replace(SETUP.generators[0], **certificates)])


def test_the_certificates_of_the_flow_controller_and_the_oven_correct_and_add_lines():
    setup = equipped(flow_correction=Certified(0.02, 0.003), oven_correction=Certified(-0.1, 0.04))
    calculated, tube = direct(setup=setup).results[0], X_TUBE / 1.02 * math.exp(-0.007)
    assert calculated.value == pytest.approx(tube + 0.5, rel=1e-5)
    assert lines(calculated)["flow controller's calibration"] == pytest.approx(tube * 0.003 / 1.02, rel=1e-4)
    assert lines(calculated)["oven's calibration"] == pytest.approx(tube * 0.07 * 0.04, rel=1e-3)


@pytest.mark.parametrize(("error", "used"), [(0.2, 0), (-0.6, -0.5)])
def test_a_thermometer_that_disagrees_replaces_the_ovens_reading(error, used):
    outcome = direct(setup=equipped(thermometer=Certified(0.1, 0.02)), oven_error=error)
    assert outcome.results[0].value == pytest.approx(X_TUBE * math.exp(0.07 * used) + 0.5, rel=1e-4)
    assert any("thermometer finds" in each for each in outcome.warnings) == bool(used)
