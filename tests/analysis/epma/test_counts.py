import numpy as np
import pytest

from analysis.epma.counts import (
    Counts,
    background_weights,
    limit_1sigma,
    limit_3sigma,
    net_rates,
    true_rate,
    true_rate_slope,
    true_rate_variance,
)
from analysis.epma.deadtime import CurrentSeries, calibrate
from analysis.errors import AnalysisError

FORMS = ("single", "two-term", "logarithmic")


def signal(peak, low, high, offsets, tau=1.1):
    return net_rates(Counts(*np.array([[*peak, *low, *high, *background_weights(*offsets), 20.02, tau]]).T))


def test_a_jeol_silicon_record():
    found = signal((271958, 30), (1426, 15), (774, 15), (2.7, 3.5))
    assert found.net[0] == pytest.approx(9080.430, abs=0.001)
    assert found.background[0] == pytest.approx(76.145, abs=0.001)
    assert found.poisson_sigma[0] == pytest.approx(17.547, abs=0.001)
    ppm = 511268 / 11060.4
    assert (round(ppm * limit_1sigma(found)[0]), round(ppm * limit_3sigma(found)[0])) == (104, 221)


def test_a_side_with_no_offset_was_not_counted():
    found = signal((280, 120), (999, 0), (127, 60), (0, 1.8))
    assert (found.background[0], found.net[0]) == pytest.approx((2.117, 0.217), abs=0.001)


def test_a_negative_net_rate_is_kept():
    assert signal((100, 10), (60, 5), (60, 5), (2, 2), tau=0).net[0] == pytest.approx(-2)


@pytest.mark.parametrize(("form", "rate"), list(zip(FORMS, (117647, 119225, 119406), strict=True)))
def test_each_dead_time_form(form, rate):
    assert true_rate(1e5, 1.5, form) == pytest.approx(rate, abs=1)
    slope = (true_rate(1e5, 1.501, form) - true_rate(1e5, 1.499, form)) / 0.002
    assert true_rate_slope(1e5, 1.5, form) == pytest.approx(slope, rel=1e-5)


def test_the_variance_is_that_of_pulses_counted_one_by_one():
    rate, tau, seconds = 1e5, 3e-6, 0.005
    gaps = tau + np.random.default_rng(1).exponential(1 / rate, (6000, 520))
    observed = (gaps.cumsum(axis=1) < seconds).sum(axis=1) / seconds
    predicted = true_rate_variance(observed.mean(), seconds, 3, "single")
    assert true_rate(observed, 3).var() == pytest.approx(predicted, rel=0.05)
    assert predicted > 1.25 * rate / seconds  # which is what Poisson would say


@pytest.mark.parametrize("form", FORMS)
def test_an_impossible_dead_time_is_refused(form):
    with pytest.raises(AnalysisError, match="µs"):
        true_rate(np.array([1e4]), 1100, form)


def series(damage=1.0):
    currents = np.array([25.0, 50, 100, 150, 200])
    counts = 60 / (1 / (600 * currents) + 1.3e-6)
    counts[2] *= damage
    return CurrentSeries("dead time 1", currents, counts, np.full(5, 60.0))


def test_dead_time_is_recovered_and_belongs_to_its_form():
    single, two_term = (calibrate([series()], "", form, 0.001, 0.002) for form in FORMS[:2])
    assert single.results[0].value == pytest.approx(1.3, abs=1e-6) and single.passed
    assert two_term.results[0].value < 1.25


def test_a_rate_off_the_line_fails_the_fit_and_widens_u():
    good, bad = (calibrate([series(damage)], "", "single", 0.001, 0.002) for damage in (1, 1.02))
    assert not bad.passed and bad.results[0].u > 5 * good.results[0].u
