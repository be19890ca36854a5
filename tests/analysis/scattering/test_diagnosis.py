import re

import numpy as np
import pytest

from tests.analysis.scattering.scans import ANGLES, counts_of, failed, pattern_of, sized

SCAN = ANGLES[::4]
SINE = np.sin(np.radians(SCAN))


def outcome_for(diameter, counts, angles=SCAN, **options):
    noisy = np.random.default_rng(diameter).poisson(counts).astype(float)
    return sized(pattern_of(noisy, angles), max_diameter_nm=1.5 * diameter, **options)


def light(diameter, angles=SCAN, **effects):
    return counts_of(diameter, None, angles, **effects)


@pytest.mark.parametrize(
    ("diameter", "dark", "solvent"), [(269, 0.5, 0), (269, 0, 0.5), (150, 0.5, 0.5), (500, 2, 1)]
)
def test_unstated_dark_counts_and_solvent_light_are_fitted(diameter, dark, solvent):
    outcome = outcome_for(diameter, light(diameter) + 1e4 * (dark + solvent * SINE[0] / SINE))
    result, row = outcome.results[0], outcome.tables["samples"][0]
    assert outcome.passed and abs(result.value - diameter) < result.U / 2
    if diameter > 300:  # a smoother pattern does not tell them from each other, or from the spread
        assert [row["dark_pct"], row["background_pct"]] == pytest.approx([dark, solvent], abs=0.2)


def test_more_stray_light_than_a_bench_has_is_not_explained_away():
    assert not outcome_for(269, light(269) + 8e4).passed


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (light(895, SCAN + 1), r"a misalignment of \+(0\.99|1\.0)"),
        (light(895, spread=0.07), "a size spread of 7"),
        (light(895) * np.geomspace(1, 0.6, len(SCAN)), r"a drift of -(39\.[5-9]|40\.[0-4])"),
    ],
)
def test_a_contradicted_effect_is_fitted_and_named(counts, words):
    outcome = outcome_for(895, counts)
    assert outcome.passed and outcome.results[0].value == pytest.approx(895, abs=1)
    assert sum(bool(re.search(words, each)) for each in outcome.warnings) == 1


def test_an_effect_that_is_to_be_held_is_not_freed():
    outcome = outcome_for(895, light(895, spread=0.07), refine_spread=False, refine_index=False)
    assert "The model fits" in failed(outcome)


def test_stray_points_are_set_aside_and_listed():
    counts = light(269)
    counts[[0, 7, 8, 30]] *= [1.5, 3, 1.2, 0.6]
    outcome = outcome_for(269, counts)
    rows = outcome.tables["points_set_aside"]
    assert [row["angle_deg"] for row in rows] == SCAN[[0, 7, 8, 30]].tolist()
    assert [row["excess_pct"] for row in rows] == pytest.approx([50, 200, 20, -40], abs=2)
    assert outcome.passed and outcome.results[0].value == pytest.approx(269, abs=1)
    assert "20° of sample 1" in outcome.warnings[0]


@pytest.mark.parametrize("change", [0.85, 1.15])
def test_a_repeat_of_the_first_angle_shows_a_drift_and_is_not_taken_for_dust(change):
    angles = np.append(SCAN, SCAN[0])
    outcome = outcome_for(200, light(200, angles) * np.geomspace(1, change, len(angles)), angles)
    assert outcome.passed and outcome.results[0].value == pytest.approx(200, abs=1)
    assert "points_set_aside" not in outcome.tables and "a drift of" in outcome.warnings[0]
    assert not any("steady" in each for each in outcome.assumed)
