import numpy as np
import pytest
from scipy import signal, stats

from analysis.errors import AnalysisError
from analysis.statistics.mixed import nested_design, posterior
from analysis.statistics.mixed.pool import pdf_result
from analysis.statistics.mixed.priors import Knowledge, Stored, knowledge_from
from analysis.statistics.mixed.sampler import diagnose
from analysis.statistics.mixed.study import Choices, mixed_outcome, study


def days(seed, count=8, sd=1.0, probes=(0.0,), repeats=6):
    rng = np.random.default_rng(seed)
    day, probe, _ = np.indices((count, len(probes), repeats)).reshape(3, -1)
    y = 20 + sd * rng.normal(size=count)[day] + np.array(probes)[probe] + 0.5 * rng.normal(size=len(day))
    return y, {"day": day}, {"probe": probe} if len(probes) > 1 else {}


def quick(data, **choices):
    return study(nested_design(*data), Choices(**{"draws": 8000, **choices}))


@pytest.mark.parametrize("sd", [1.0, 0.0])
def test_the_posterior_agrees_with_quadrature_of_the_textbook_one(sd):
    data = days(0, sd=sd)
    found, y = quick(data, draws=20000), data[0].reshape(8, 6)
    between, within = 6 * y.mean(1).var() * 8, np.sum((y.T - y.mean(1)) ** 2)
    a, e = np.meshgrid(np.arange(0.002, 12, 0.004), np.arange(0.2, 1.2, 0.004))
    total = e**2 + 6 * a**2
    weight = total**-3.5 * np.exp(-between / 2 / total) * e**-40 * np.exp(-within / 2 / e**2)
    for grid, prior in zip((a, e), found.posterior.priors.values(), strict=True):
        weight *= stats.t.pdf(grid / prior.scale, 3)
    expected = [np.average(grid, weights=weight) for grid in (a, e)]
    assert found.posterior.sds.mean(0) == pytest.approx(expected, rel=0.03)
    assert found.posterior.u**2 == pytest.approx(np.average(total / 48, weights=weight), rel=0.04)
    assert found.posterior.mean_parts["residual"] == pytest.approx(
        np.average(e**2 / 48, weights=weight), rel=0.1
    )
    assert found.mean.value == pytest.approx(y.mean())
    assert found.posterior.converged


def test_the_pool_is_an_equal_mixture_however_often_each_level_was_measured():
    y, nest, fixed = days(1, sd=0.1, probes=(-6, 1, 5), repeats=12)
    rows = (fixed["probe"] == 0) | (np.arange(len(y)) % 4 == 0)
    found = quick((y[rows], {"day": nest["day"][rows]}, {"probe": fixed["probe"][rows]}))
    assert np.histogram(found.mean.draws, (13, 15, 20, 22, 24, 26))[0] / len(
        found.mean.draws
    ) == pytest.approx([1 / 3, 0, 1 / 3, 0, 1 / 3], abs=0.01)
    assert found.mean.parts["probe"] == pytest.approx(62 / 3, rel=0.05)
    for pdf in (found.mean, found.single):
        result = pdf_result("y", pdf, "nm", 0.95)
        assert result.u == pytest.approx(pdf.draws.std(), rel=0.01)
        assert np.mean(abs(pdf.draws - result.value) <= result.U) == pytest.approx(0.95, abs=1e-3)
        assert result.k < 1.6  # far from normal


def test_a_stored_posterior_gives_one_day_with_one_probe_the_variances_that_it_cannot_show():
    campaign = quick(days(2, 12, probes=(-1, 1)))
    known = knowledge_from(campaign.tables()["posterior"])
    alone, informed = quick(days(3, 1)), quick(days(3, 1), known=known)
    assert "There is one day only" in alone.warnings()[0] and alone.mean.u < 0.5
    assert informed.warnings() == []
    assert informed.mean.parts["day"] == pytest.approx(np.mean(campaign.posterior.sds[:, 0] ** 2), rel=0.1)
    assert informed.mean.parts["probe"] == campaign.mean.parts["probe"]


def test_updating_with_the_mean_is_close_to_analysing_everything_at_once():
    y, nest, _ = days(4, 24)
    first, second = ((y[part], {"day": nest["day"][part]}) for part in (slice(72), slice(72, None)))
    known = knowledge_from(quick(first).tables()["posterior"], with_mean=True)
    updated, together = quick(second, known=known).mean, quick((y, nest)).mean
    assert updated.value == pytest.approx(together.value, abs=0.3 * together.u)
    assert updated.u == pytest.approx(together.u, rel=0.12)


@pytest.mark.parametrize(
    "earlier", [stats.halfnorm(), stats.lognorm(0.3), stats.norm(5, 0.2), stats.invgamma(9)]
)
def test_a_stored_prior_keeps_the_shape_of_the_posterior(earlier):
    sd = np.linspace(1e-4, 8, 20000)
    weights = np.exp(Stored(*earlier.ppf([0.025, 0.5, 0.975])).log_density(sd))
    assert weights.cumsum() / weights.sum() == pytest.approx(earlier.cdf(sd), abs=0.03)
    assert np.average(sd**2, weights=weights) == pytest.approx(earlier.moment(2), rel=0.03)
    assert np.average(sd > earlier.ppf(0.9), weights=weights) == pytest.approx(0.1, abs=0.015)


def test_few_groups_bring_a_warning_about_the_prior_and_many_do_not():
    assert any("The prior matters" in each for each in quick(days(0, 3)).warnings())
    assert quick(days(0, 20)).warnings() == []


def test_a_prior_that_the_data_contradict_is_reported():
    known = Knowledge({"day": Stored(0.01, 0.02, 0.04), "lot": Stored(1, 2, 3)})
    conflict, unused = quick(days(0), known=known).warnings()[-2:]
    assert "conflicts with its prior" in conflict and "has lot, which this model lacks" in unused


def test_images_that_repeat_their_particles_are_noticed():
    rng = np.random.default_rng(0)
    position, image, particle = np.indices((8, 3, 20)).reshape(3, -1)
    y = rng.normal(size=(8, 20))[position, particle] + 0.05 * rng.normal(size=len(image))
    assert "same objects" in quick((y, {"position": position, "image": image})).warnings()[0]


@pytest.mark.parametrize("values", [[1, 2], [1, 1, 2, 2, 6, 6], [1e9, 1e9 + 1e-3, 1e9 + 1, 1e9 + 1.001]])
def test_tiny_and_degenerate_tables_still_converge(values):
    assert quick((values, {"day": np.arange(len(values)) // 2})).posterior.converged


def test_the_diagnostics_know_an_autoregression_and_a_stray_chain():
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4100, 8)), axis=0)[100:]
    r_hat, size = diagnose(draws)
    assert r_hat < 1.01 and size == pytest.approx(draws.size * 0.2 / 1.8, rel=0.1)
    assert diagnose(draws + 3 * (np.arange(8) == 0))[0] > 1.1
    assert diagnose(draws * (1 + 4 * (np.arange(8) == 0)))[0] > 1.1


@pytest.mark.parametrize("row", [{"low": 2, "median": 1, "high": 3}, {"low": "a"}, {"kind": "other"}])
def test_a_damaged_prior_is_refused(row):
    with pytest.raises(AnalysisError, match="prior"):
        knowledge_from([{"effect": "day", "kind": "random", **row}])


def test_values_that_the_fixed_factors_explain_exactly_are_refused():
    probe = np.arange(12) % 3
    with pytest.raises(AnalysisError, match="exactly"):
        quick((2.0 * probe, {}, {"probe": probe}))


def test_values_that_vary_by_day_alone_give_a_posterior():
    day, position, image, _ = np.indices((5, 3, 2, 4)).reshape(4, -1)
    found = quick((1.0 * day, {"day": day, "position": position, "image": image}), draws=4000)
    assert found.posterior.converged and found.full.u < found.mean.u < 2 * found.full.u


def test_a_weak_test_does_not_overrule_a_stored_fixed_effect():
    found = quick(days(0, 3, probes=(0, 0)), known=Knowledge(fixed={"probe": 2.0}), draws=4000)
    assert not found.tests[0].kept and found.mean.parts["probe"] == 4


def test_a_result_shows_the_degrees_of_freedom_that_its_variances_rest_on():
    found = quick(days(0, 8, sd=5), draws=4000)
    assert pdf_result("y", found.mean, "nm", 0.95).dof == pytest.approx(7, abs=1)


@pytest.mark.parametrize("coverage", [0.9545, 0.99])
def test_two_days_give_students_interval_of_their_means(coverage):
    y = [19.5553, 19.5653, 19.5753, 19.3415, 19.3515, 19.3615]
    outcome = mixed_outcome(nested_design(y, {"day": "000111"}), Choices(draws=4000), "h", "", coverage)
    pooled = outcome.result("pooled mean")
    assert pytest.approx(stats.t.ppf((1 + coverage) / 2, 1) * 0.2138 / 2, rel=1e-4) == pooled.U
    assert pooled.u == pytest.approx(pooled.mc.u, rel=0.15)
    assert "does not set k" in outcome.assumed[0] and "REML interval" in outcome.assumed[-1]


@pytest.mark.parametrize(
    ("count", "sd", "probes"), [(2, 0, (0,)), (3, 1, (0, 0)), (3, 3, (0, 0.6)), (5, 1, (0,))]
)
def test_the_pooled_mean_is_never_narrower_than_reml(count, sd, probes):
    design = nested_design(*days(5, count, sd, probes))
    mean, pooled, single = mixed_outcome(design, Choices(draws=4000), "y", "", 0.9545).results
    assert mean.U <= pooled.U <= single.U


def test_a_stored_prior_may_narrow_the_interval_of_two_days():
    found = quick(days(0, 2), known=Knowledge({"day": Stored(0.7, 1, 1.5)}), draws=4000)
    assert found.stretch == 1 and found.mean.u == pytest.approx(0.5**0.5, rel=0.2)


def test_chains_are_lengthened_for_effective_draws(monkeypatch):
    monkeypatch.setattr(posterior, "MAX_R_HAT", 2)
    monkeypatch.setattr(posterior, "MIN_EFFECTIVE", 2000)
    found = quick(days(0), draws=1600).posterior
    assert len(found.sds) > 1600 and found.effective_draws >= 2000
