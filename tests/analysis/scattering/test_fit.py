import numpy as np
import pytest

from analysis.errors import AnalysisError
from analysis.scattering.estimator import DIAMETER, Estimator
from analysis.scattering.fit import fit_pattern
from analysis.scattering.optics import predict
from analysis.scattering.pattern import Pattern
from tests.analysis.scattering.scans import ANGLES, WATER, blind_outcome, counts_of, failed, pattern_of, sized

COARSE = ANGLES[::4]


def scan(diameter=895, seed=0, label="1", **effects):
    return pattern_of(counts_of(diameter, seed, COARSE, **effects), COARSE, label=label)


@pytest.mark.parametrize("diameter", np.geomspace(200, 4000, 7).round())
def test_a_blind_noisy_scan_lands_in_the_right_minimum(diameter):
    outcome = blind_outcome(diameter, int(diameter))
    result = outcome.result("diameter")
    assert outcome.passed and abs(result.value - diameter) < min(result.U, 0.006 * diameter)
    assert abs(outcome.tables["samples"][0]["runner_up_nm"] - diameter) > 50


@pytest.mark.parametrize(
    ("effect", "biases"),
    [
        ({"sphere_index": 1.5875 + 0.0061}, (1.91, 2.12, 1.97)),
        ({"offset_deg": 0.1}, (2.01, 1.20, 0.65)),
        ({"acceptance_deg": 1}, (-0.85, -0.31, -0.02)),
        ({"reflection": 0.004}, (-0.10, -1.24, -6.38)),
        ({"spread": 0.01}, (0.22, 0.29, 0.38)),
    ],
)
def test_an_effect_left_out_biases_each_weighting_as_another_program_found(effect, biases):
    pattern = pattern_of(counts_of(895, **effect))
    for weighting, bias in zip(("none", "poisson", "log"), biases, strict=True):
        fit = fit_pattern(pattern, Estimator(WATER, (700, 1100), weighting=weighting))
        assert fit.values[DIAMETER] - 895 == pytest.approx(bias, abs=0.02, rel=0.03), weighting


def test_an_index_error_of_0_0061_moves_895_nm_by_2_nm_and_the_budget_says_so():
    pattern = pattern_of(counts_of(895))
    blanked = {"u_background_pct": 0, "u_dark_pct": 0}  # the paper's fit has no background
    right, low = (sized(pattern, sphere_index=n, **blanked).results[0] for n in (1.5875, 1.5875 - 0.0061))
    assert low.value - right.value == pytest.approx(2.0, abs=0.15)
    line = next(each for each in right.budget if each.name == "refractive index")
    assert line.sensitivity * line.u == pytest.approx(-2.0, abs=0.15)


def test_effects_that_rest_on_zero_do_not_stall_a_refit():
    intensity = predict(WATER, 895, COARSE, COARSE < 0)
    refined = {"reflection": 0.005, "spread": 0.02, "acceptance_deg": 1, "background": 5e-4}
    fit = fit_pattern(
        Pattern.of_intensities("1", COARSE, COARSE < 0, intensity), Estimator(WATER, refined=refined)
    )
    moved = [fit.refit(sphere_index=1.5875 + error)[DIAMETER] - 895 for error in (-0.0061, 0.0061)]
    assert moved == pytest.approx([2, -2], abs=0.25)


def test_sensitivities_are_those_of_the_estimator_in_use():
    def per_degree(weighting):
        held = dict.fromkeys(
            ("refine_reflection", "refine_spread", "refine_acceptance", "refine_background"), False
        )
        # As for one sphere, since the other program left out the change of the viewed volume.
        outcome = sized(pattern_of(counts_of(895)), weighting=weighting, geometry="single-sphere", **held)
        budget = outcome.results[0].budget
        return next(each.sensitivity for each in budget if each.name == "misalignment")

    assert [per_degree("none"), per_degree("log")] == pytest.approx([-20.1, -6.5], rel=0.03)


def test_a_misalignment_changes_the_viewed_volume_too():
    true = COARSE + 0.5
    pattern = pattern_of(
        counts_of(269, None, true), COARSE
    )  # made at the true angles, corrected at the stated
    assert sized(pattern, offset_deg=0.5, max_diameter_nm=400).results[0].value == pytest.approx(
        269, abs=0.01
    )


@pytest.mark.parametrize("peak", [3e3, 1e6])
def test_the_u_of_one_fit_is_the_scatter_of_many_even_with_few_counts(peak):
    estimator = Estimator(WATER, (400, 600))
    fits = [fit_pattern(pattern_of(counts_of(500, seed, peak=peak)), estimator) for seed in range(100)]
    scores = np.array([(fit.values[DIAMETER] - 500) / fit.u(DIAMETER) for fit in fits])
    assert abs(scores.mean()) < 0.4 and 0.75 < scores.std() < 1.25


def test_the_repeatability_is_that_of_the_mean_of_the_samples():
    outcome = sized(*(scan(895 + at, at, str(at)) for at in range(4)))
    found, line = [row["diameter_nm"] for row in outcome.tables["samples"]], outcome.results[0].budget[0]
    assert outcome.results[0].value == pytest.approx(np.mean(found))
    assert (line.name, line.dof, line.u) == ("repeatability", 3, pytest.approx(np.std(found, ddof=1) / 2))


@pytest.mark.parametrize(("diameter", "index"), [(600, 1.45), (2500, 1.66)])
def test_diameter_and_index_together_from_both_polarisations(diameter, index):
    angles, parallel = np.tile(ANGLES[::3], 2), np.repeat([False, True], len(ANGLES[::3]))
    counts = counts_of(diameter, 1, angles, parallel, sphere_index=index) * np.where(parallel, 3, 1)
    outcome = sized(pattern_of(counts, angles, parallel), fit_index=True, max_diameter_nm=3000)
    size, found = outcome.results
    assert (
        outcome.passed
        and abs(size.value - diameter) < size.U
        and abs(found.value - index) < 1.5 * found.U < 0.01
    )
    assert "refractive index" not in [line.name for line in size.budget]


def test_large_spheres_refine_an_index_that_is_off_by_less_than_its_u():
    pattern = scan(3000, sphere_index=1.5925)
    assert "The model fits" in failed(sized(pattern, refine_index=False))
    outcome = sized(pattern)
    assert outcome.passed and outcome.results[0].value == pytest.approx(3000, abs=1.5)
    assert any("refined it, to 1.592" in each for each in outcome.assumed) and not outcome.warnings


def test_a_mixture_of_two_sizes_is_a_poor_fit_and_no_diameter_to_certify():
    counts = counts_of(895, 0, COARSE) + counts_of(500, 1, COARSE, peak=2e5)
    outcome = sized(pattern_of(counts, COARSE), max_diameter_nm=1000, refine_index=False)
    assert "poor fit" in failed(outcome)["The model fits"]
    assert "not to certify" in outcome.results[0].quantity


def test_an_effect_far_from_what_was_entered_fails_and_is_named():
    assert "a cell reflection of 4 %" in failed(sized(scan(reflection=0.04)))["The entered effects hold"]
    assert sized(scan(reflection=0.04), reflection_pct=4.3).passed


def test_a_background_that_no_blank_removed_is_fitted():
    outcome = sized(scan(background=0.001))
    assert outcome.passed and outcome.results[0].value == pytest.approx(895, abs=1.5)
    assert outcome.tables["samples"][0]["background_pct"] == pytest.approx(0.1, rel=0.1)


def test_counting_noise_alone_is_no_poor_fit():
    outcome = sized(pattern_of(counts_of(895, 0, peak=2000)), max_diameter_nm=1200)
    assert outcome.passed and "within chance" in outcome.checks[0].detail


def test_a_size_beyond_the_range_is_on_a_bound():
    assert "bound of 100 nm" in failed(sized(scan(80)))["Inside the search range"]
    assert "bound of 894 nm" in failed(sized(scan(), max_diameter_nm=894))["Inside the search range"]


def test_a_few_close_angles_are_ambiguous():
    angles = np.arange(88.0, 93)
    outcome = sized(pattern_of(counts_of(895, 0, angles), angles))
    assert "ambiguous" in failed(outcome)["One minimum stands out"]


def test_a_sample_of_other_spheres_is_not_averaged_in_unnoticed():
    outcome = sized(scan(), scan(seed=1, label="2"), scan(1000, label="odd"), max_diameter_nm=1200)
    assert "sample odd" in failed(outcome)["The samples agree"]


def test_too_much_light_for_the_counter_fails():
    true = counts_of(895, 0, COARSE, peak=1e7)
    assert list(failed(sized(pattern_of(true / (1 + true * 2e-8), COARSE, dead_time_ns=20)))) == ["Dead time"]


@pytest.mark.parametrize(
    ("pattern", "options", "words"),
    [
        (pattern_of(np.ones(4) * 100, ANGLES[:4]), {}, "at least 5"),
        (pattern_of(0 * ANGLES), {}, "no perpendicular light"),
        (pattern_of(ANGLES), {"sphere_index": 1.3321}, "same index"),
        (pattern_of(ANGLES), {"max_diameter_nm": 50_000}, "can reach 30242 nm"),
    ],
)
def test_what_cannot_be_fitted_is_refused(pattern, options, words):
    with pytest.raises(AnalysisError, match=words):
        sized(pattern, **options)
