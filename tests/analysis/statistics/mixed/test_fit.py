import csv

import numpy as np
import pytest

from analysis.errors import AnalysisError
from analysis.statistics.mixed import nested_design, reml
from analysis.statistics.mixed.selection import select, term_test
from tests.support import shared_data


def columns(name):
    with shared_data("afm", name).open() as file:
        rows = list(csv.DictReader(file))
    return {key: [row[key] for row in rows] for key in rows[0]}


def ragged(seed, sds=(1.0, 0.7, 0.5, 1.0)):
    """Day / position / image with random gaps; the analyst changes within an image."""
    rng = np.random.default_rng(seed)
    day, position, image, analyst = (rng.integers(0, n, 120) for n in (5, 3, 2, 2))
    y = sds[3] * rng.normal(size=120) + 0.5 * analyst
    for sd, codes in zip(sds, (day, day * 3 + position, (day * 3 + position) * 2 + image), strict=False):
        y += sd * rng.normal(size=30)[codes]
    return y, {"day": day, "position": position, "image": image}, {"analyst": analyst}


def textbook_criterion(y, nest, fixed, variances):
    """From the full n x n covariance matrix."""
    same, v = np.ones((len(y), len(y)), bool), variances[-1] * np.eye(len(y))
    for labels, variance in zip(nest.values(), variances, strict=False):
        same = same & (labels[:, None] == labels)
        v += variance * same
    x = np.column_stack([np.ones(len(y)), 1 - 2.0 * fixed["analyst"]])
    information = x.T @ np.linalg.solve(v, x)
    r = y - x @ np.linalg.solve(information, x.T @ np.linalg.solve(v, y))
    logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1]
    return logs + r @ np.linalg.solve(v, r) + (len(y) - 2) * np.log(2 * np.pi)


def test_pastes_matches_lme4():
    data = columns("mixed_pastes.csv")
    fit = reml(nested_design(data["strength"], {"batch": data["batch"], "cask": data["cask"]}))
    assert list(fit.variances.values()) == pytest.approx([1.65731, 8.43367, 0.678], rel=1e-5)
    assert (fit.mean, fit.u, fit.criterion) == pytest.approx((60.05333, 0.676870, 246.99075), rel=1e-6)
    assert fit.dof == 9
    assert list(fit.mean_parts.values()) == pytest.approx([0.165731, 8.43367 / 30, 0.678 / 60], rel=1e-5)


def test_oxide_matches_lme4_with_and_without_its_source():
    data = columns("mixed_oxide.csv")
    nest = {"lot": data["Lot"], "wafer": data["Wafer"]}
    fit = reml(nested_design(data["Thickness"], nest, {"source": data["Source"]}))
    assert list(fit.variances.values()) == pytest.approx([119.892, 35.8657, 12.5694], rel=1e-5)
    assert (*fit.coefficients, fit.u) == pytest.approx((2000.15278, -5.04167, 4.08112), rel=1e-5)
    reduced, (test,) = select(fit, 0.05)
    assert (test.f, test.denominator_dof, test.kept) == (
        pytest.approx((5.04167 / 4.08112) ** 2, 1e-4),
        6,
        False,
    )
    assert list(reduced.variances.values()) == pytest.approx([129.907, 35.8657, 12.5694], rel=1e-5)
    assert (reduced.u, reduced.criterion) == pytest.approx((4.23171, 454.02207), rel=1e-5)


@pytest.mark.parametrize("sds", [(1, 0.7, 0.5, 1), (0, 0, 0, 1), (0, 30, 0, 1), (50, 0.1, 20, 0.05)])
@pytest.mark.parametrize("seed", range(3))
def test_unbalanced_fits_are_optima_of_the_textbook_criterion(seed, sds):
    data = ragged(seed, sds)
    fit = reml(nested_design(*data))
    best = np.array(list(fit.variances.values()))
    assert fit.criterion == pytest.approx(textbook_criterion(*data, best), abs=1e-5)
    for move in np.diag(0.02 * best + 1e-3 * best[-1]):
        for other in (best + move, np.maximum(best - move, 0)):
            assert textbook_criterion(*data, other) > fit.criterion - 1e-5


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-12), (-5, 1e12)])
def test_offset_unit_and_row_order_change_nothing(offset, scale):
    y, nest, fixed = ragged(1)
    first = reml(nested_design(y, nest, fixed))
    flipped = ({name: labels[::-1] for name, labels in each.items()} for each in (nest, fixed))
    second = reml(nested_design(offset + scale * y[::-1], *flipped))
    assert (second.u / scale, second.dof) == pytest.approx((first.u, first.dof), rel=1e-3)


def test_a_balanced_f_test_is_that_of_the_analysis_of_variance():
    y = np.random.default_rng(0).normal(size=(6, 3, 4)) + np.arange(6)[:, None, None]
    day, probe, _ = np.indices(y.shape).reshape(3, -1)
    fit = reml(nested_design(y.ravel(), {"day": day}, {"probe": probe}))
    error = y - y.mean((1, 2), keepdims=True) - y.mean((0, 2), keepdims=True) + y.mean()
    test = term_test(fit, ("probe",))
    assert test.f == pytest.approx(24 * y.mean((0, 2)).var(ddof=1) / (np.sum(error**2) / 64), rel=1e-5)
    assert (test.dof, test.denominator_dof) == (2, pytest.approx(64, abs=0.01))


def test_a_factor_stays_while_its_interaction_does():
    day, a, b, c, _ = np.indices((4, 2, 3, 2, 3)).reshape(5, -1)
    y = np.random.default_rng(2).normal(size=len(a)) + 2 * (2 * a - 1) * (b - 1)
    design = nested_design(y, {"day": day}, {"a": a, "b": b, "c": c}, [("b", "a"), ("a", "c")])
    assert select(reml(design), 0.01)[0].design.terms == [("a",), ("b",), ("a", "b")]


@pytest.mark.parametrize(
    ("probes", "warning"),
    [
        ("ABCD", "probe is left out of the model: it is confounded with day"),
        ("AAAB", "probe is partly confounded with day: B occurred in one day only"),
        ("AAAA", "it has one level only"),
    ],
)
def test_confounding_with_the_day_is_reported(probes, warning):
    day = np.repeat(range(4), 5)
    y = np.random.default_rng(0).normal(size=20) + day
    assert warning in reml(nested_design(y, {"day": day}, {"probe": [probes[d] for d in day]})).warnings[0]


def test_two_factors_that_change_together_are_reported():
    y, nest, fixed = ragged(0)
    design = nested_design(y, nest, {**fixed, "operator": fixed["analyst"]})
    assert design.warnings == ["operator is left out of the model: it is confounded with analyst."]


def test_levels_that_cannot_be_told_apart_are_merged_with_a_warning():
    y = np.random.default_rng(0).normal(size=12)
    position = np.repeat(range(4), 3)
    fit = reml(nested_design(y, {"day": [1] * 12, "position": position, "image": position, "row": range(12)}))
    assert list(fit.variances) == ["position", "residual"]
    assert [warning[:16] for warning in fit.warnings] == [
        "There is one day",
        "Each position ha",
        "Each row has one",
    ]


def test_without_nesting_it_is_the_plain_mean():
    fit = reml(nested_design([1, 2, 3, 6], {}))
    assert (fit.mean, fit.u, fit.dof) == pytest.approx((3, np.std([1, 2, 3, 6], ddof=1) / 2, 3))


def test_repeats_that_agree_exactly_leave_all_to_the_groups():
    fit = reml(nested_design([1, 1, 2, 2, 6, 6], {"day": "aabbcc"}))
    assert fit.variances == pytest.approx({"day": 7, "residual": 0}, abs=1e-4)


@pytest.mark.parametrize("values", [[1.0], [2.0, 2.0], [1.0, float("nan")], [1e300, 1.0]])
def test_values_without_a_variance_are_refused(values):
    with pytest.raises(AnalysisError):
        reml(nested_design(values, {}))
