import numpy as np
import pytest

from analysis.errors import AnalysisError
from analysis.statistics.mixed import nested_design, reml
from analysis.statistics.mixed.crossing import design_of
from tests.support import metrobench, shared_data


def table(seed, operator_sd=2.0, size=90):
    """Runs within days, by operators who work on any day, with random gaps."""
    rng = np.random.default_rng(seed)
    day, run, operator, probe = (rng.integers(0, n, size) for n in (6, 3, 4, 2))
    y = rng.normal(size=6)[day] + 0.7 * rng.normal(size=18)[3 * day + run] + 0.5 * rng.normal(size=size)
    y += operator_sd * rng.normal(size=4)[operator] + probe
    return y, {"day": day, "run": run, "operator": operator, "probe": probe}


@pytest.mark.parametrize(
    "flags", [["--nest", "plate,sample"], ["--nest", "sample,plate"], ["--crossed", "plate,sample"]]
)
def test_penicillin_matches_lme4(flags):
    path = shared_data("afm", "mixed_penicillin.csv")
    ran = metrobench("analyse", "mixed", path, "--response", "diameter", *flags, "--draws", 4000, "--json")
    sds = {row["effect"]: row["variance"] ** 0.5 for row in ran.json["tables"]["variances"]}
    assert sds == pytest.approx({"plate": 0.8467, "sample": 1.9316, "residual": 0.5499}, abs=1e-4)
    mean, pooled, _ = ran.json["results"]
    assert (ran.status, mean["u"]) == (0, pytest.approx(0.809, abs=5e-4)) and pooled["U"] >= mean["U"]
    assert ran.json["conditions"]["REML criterion"] == "330.8606"
    assert any("fitted as crossed" in each for each in ran.json["warnings"]) == ("--nest" in flags)


def test_the_casks_of_pastes_stay_nested_though_their_labels_recur():
    flags = ["--response", "strength", "--nest", "batch,cask", "--draws", 4000, "--json"]
    found = metrobench("analyse", "mixed", shared_data("afm", "mixed_pastes.csv"), *flags).json
    assert found["results"][0]["u"] == pytest.approx(0.67687, abs=5e-6)
    assert "no common effect" in found["assumed"][-1]


@pytest.mark.parametrize(("seed", "operator_sd"), [(0, 2), (1, 0), (2, 40)])
def test_an_unbalanced_fit_is_the_optimum_of_the_textbook_criterion(seed, operator_sd):
    y, labels = table(seed, operator_sd)
    fit = reml(design_of(y, labels, ["day", "run"], ["operator"], ["probe"], detect=False)[0])
    codes = (labels["day"], 3 * labels["day"] + labels["run"], labels["operator"], np.arange(len(y)))
    x = np.column_stack([np.ones(len(y)), 1 - 2.0 * labels["probe"]])

    def textbook(variances):
        v = sum(variance * (each[:, None] == each) for variance, each in zip(variances, codes, strict=True))
        information = x.T @ np.linalg.solve(v, x)
        r = y - x @ np.linalg.solve(information, x.T @ np.linalg.solve(v, y))
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1] + (len(y) - 2) * np.log(2 * np.pi)
        return logs + r @ np.linalg.solve(v, r), np.linalg.inv(information)[0, 0] ** 0.5

    best = np.array(list(fit.variances.values()))
    assert (fit.criterion, fit.u) == pytest.approx(textbook(best), abs=1e-5)
    for move in np.diag(0.02 * best + 1e-3 * best[-1]):
        for other in (best + move, np.maximum(best - move, 0)):
            assert textbook(other)[0] > fit.criterion - 1e-5


def test_a_crossed_effect_with_repeats_keeps_its_interaction_unless_nesting_is_insisted_on():
    y, labels = table(0)
    assert design_of(y, labels, ["day", "operator"])[0].levels() == ["day", "day:operator", "operator"]
    design, assumed = design_of(y, labels, ["day", "operator"], detect=False)
    assert design.levels() == ["day", "operator"] and not design.crossed and "labels recur" in assumed[0]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (np.arange(240) // 20, "not crossed with day"),
        ([1] * 240, "one label"),
        (np.arange(240) % 120, "over 100"),
    ],
)
def test_what_cannot_be_crossed_is_refused(other, cause):
    y = np.random.default_rng(0).normal(size=240)
    with pytest.raises(AnalysisError, match=cause):
        nested_design(y, {"day": np.arange(240) // 40}, across={"other": other})
