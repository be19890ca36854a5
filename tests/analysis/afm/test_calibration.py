import numpy as np
import pytest

from analysis.afm.calibration import CERTIFICATES, RESIDUAL, Calibration, Grating
from analysis.errors import AnalysisError
from analysis.outcome import Source
from analysis.statistics.mixed.pool import Pdf
from analysis.uncertainty.model import Input

CERTIFIED, MEASURED = np.array([18.0, 44, 100, 180]), np.array([17.2, 42.9, 97.6, 177.0])
TRIALS = 40_000


def normal(value, u):
    return Pdf(value, np.random.default_rng(round(value * 10)).normal(value, u, TRIALS), {"day": u**2})


def calibration(curve="quadratic", measured=MEASURED, residual=True, sources=lambda value: ()):
    gratings = [
        Grating(f"S{c:g}", Input(f"S{c:g}", c, c / 200, sources=sources(c)), normal(m, 0.1))
        for c, m in zip(CERTIFIED, measured, strict=False)
    ]
    return Calibration(gratings, curve, residual, TRIALS)


@pytest.mark.parametrize(("curve", "degree"), [("quadratic", 2), ("line", 1)])
def test_the_pdf_is_that_of_the_paper_s_recipe_done_plainly(curve, degree):
    rng, plain = np.random.default_rng(5), []
    for _ in range(3000):
        fit, squares, *_ = np.polyfit(
            rng.normal(MEASURED, 0.1), rng.normal(CERTIFIED, CERTIFIED / 200), degree, full=True
        )
        plain.append(np.polyval(fit, rng.normal(23, 0.3)) + rng.normal(0, (squares[0] / (3 - degree)) ** 0.5))
    ours = calibration(curve)
    result = ours.carry("h", normal(23, 0.3), 0.95)
    assert result.value == pytest.approx(np.polyval(np.polyfit(MEASURED, CERTIFIED, degree), 23))
    assert result.u == pytest.approx(np.std(plain), rel=0.05) and result.u == pytest.approx(
        result.mc.u, rel=0.02
    )
    assert pytest.approx(np.quantile(abs(np.array(plain) - result.value), 0.95), rel=0.06) == result.U
    (row,) = ours.tables("Z")["curve"]
    assert [row["c"], row["b"], row["a_nm"]][2 - degree :] == pytest.approx(
        np.polyfit(MEASURED, CERTIFIED, degree)
    )
    assert row["dof"] == 3 - degree


def test_one_grating_gives_a_scale_factor():
    ours = calibration("proportional", MEASURED[:1])
    assert ours.carry("h", normal(10, 0.1), 0.95).value == pytest.approx(10 * 18 / 17.2)
    assert (ours.dof, ours.span, ours.checks()) == (0, (0, 17.2), [])


def test_an_error_that_the_certificates_share_does_not_average_out():
    shared = calibration(residual=False, sources=lambda value: [Source("scale", value / 200)])
    result = shared.carry("h", normal(70, 0.01), 0.95)
    lines = {line.name: line.contribution for line in result.budget}
    assert lines[CERTIFICATES] == pytest.approx(result.value / 200) and not lines.get(RESIDUAL)
    assert result.mc.u == pytest.approx(result.u, rel=0.02)


def test_a_grating_off_the_curve_fails_the_check():
    assert calibration().checks()[0].passed
    assert not calibration(measured=np.add(MEASURED, [0, 3, 0, 0])).checks()[0].passed


def test_swapped_or_too_few_gratings_are_refused():
    with pytest.raises(AnalysisError, match="which images are of which grating"):
        calibration(measured=MEASURED[[1, 0, 2, 3]])
    with pytest.raises(AnalysisError, match="needs 3 gratings"):
        calibration(measured=MEASURED[:2])


def test_the_residual_has_the_curve_s_dof_and_is_called_cautious_only_where_the_curve_fits():
    pdf, ours = normal(23, 0.1), calibration()
    result = ours.carry("h", pdf, 0.95)
    assert {line.name: line.dof for line in result.budget}[RESIDUAL] == 1 < result.dof < 5
    plain, bent = calibration(residual=False), calibration(measured=np.add(MEASURED, [0, 3, 0, 0]))
    assert f"is {plain.carry('h', pdf, 0.95).U:.2g} nm and not" in ours.residual_warnings(pdf, result)[0]
    assert not any(each.residual_warnings(pdf, each.carry("h", pdf, 0.95)) for each in (plain, bent))


@pytest.mark.parametrize("error", [0, 0.8])
def test_only_the_excess_of_the_residual_is_kept_and_the_coefficients_have_their_uncertainties(error):
    measured = CERTIFIED / 1.02 + [0, error, 0, 0]
    gratings = [
        Grating(str(c), Input(str(c), c, c / 200), normal(m, 0.1))
        for c, m in zip(CERTIFIED, measured, strict=True)
    ]
    (curve,) = Calibration(gratings, "quadratic", True, TRIALS, "excess").tables("Z")["curve"]
    powers, variances = np.vander(measured, 3, increasing=True), (CERTIFIED / 200) ** 2 + (1.02 * 0.1) ** 2
    solver = np.linalg.pinv(powers)
    left = np.eye(4) - powers @ solver
    excess = max(0, CERTIFIED @ left @ CERTIFIED - np.diag(left) @ variances)
    assert curve["u_residual_nm"] == pytest.approx(excess**0.5, rel=0.02) and bool(excess) == bool(error)
    assert [curve["u_a_nm"], curve["u_b"], curve["u_c"]] == pytest.approx(
        np.sqrt(solver**2 @ variances), rel=0.02
    )
