"""Jobs that break an assumption of the analysis, and the right answer to each."""

from pathlib import Path

import pytest
import tomlkit

from analysis.mass.air import air_density
from analysis.mass.oiml import density_limits, limits_of
from app.core.settings import SettingsError
from app.core.tomlfile import read_toml
from app.methods.mass.files.job_analysis import analyse_job
from app.methods.mass.files.tables import read_differences
from drivers.errors import FileError
from tests.support import merged

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def job(tmp_path):
    """Analyses a case, with changes to it and to its last series."""

    def analyse(name, series=None, **changes):
        data = merged(read_toml(CASES / f"{name}.toml"), changes)
        data["series"][-1] = merged(data["series"][-1], series or {})
        (tmp_path / "job.toml").write_text(tomlkit.dumps(data), encoding="utf-8")
        return analyse_job(tmp_path / "job.toml")

    return analyse


def failed(outcome):
    return [each.name for each in outcome.checks if not each.passed]


def certificates(**keys):
    """For the four standards, from a function of the id for each key."""
    return {x: {"certificate": {key: of(x) for key, of in keys.items()}} for x in "abcd"}


@pytest.mark.parametrize(("slip", "passes"), [(0.06, False), (0.015, False), (0.001, True)])
def test_a_slip_among_quiet_rows_is_not_hidden_by_noisy_ones(job, slip, passes):
    quiet = [0.002, -0.002, 0.001, -0.001]
    outcome = job("pooled_scatter", {"differences": [[slip + x for x in quiet], quiet, quiet[::-1]]})
    assert failed(outcome) == ([] if passes else ["Residuals agree with their uncertainties"])


def test_the_failed_residuals_point_at_the_loop(job):
    check = job("pooled_scatter").checks[0]
    assert not check.passed and check.detail.endswith(("r vs t", "r vs c", "t vs c"))


@pytest.mark.parametrize("number", ["PTB-1", None])
@pytest.mark.parametrize("solution", ["gls", "restrained"])
def test_standards_on_one_pan_add_their_uncertainties_linearly(job, number, solution):
    items = certificates(number=lambda x: number)
    outcome = job("summed_standards", {"weights": ["T", "a + b + c + d"]}, solution=solution, items=items)
    assert pytest.approx(0.51, abs=0.005) == outcome.result("T").U
    assert failed(outcome) == ["T meets class E2"]


def test_standards_on_different_certificates_are_independent_and_that_is_said(job):
    outcome = job("summed_standards", items=certificates(number=str))
    assert pytest.approx(0.31, abs=0.005) == outcome.result("T").U
    assert any("different certificates" in each for each in outcome.assumed)


@pytest.mark.parametrize(
    ("comparisons", "nominal", "u"),
    [
        ([("T", "b"), ("T", "c")], "200 g", 0.05),  # a common error does not average out
        ([("T + d", "b")], "100 g", (0.05**2 + 0.025**2) ** 0.5),  # nor is it trusted to cancel
    ],
)
def test_one_certificate_never_lowers_u(job, comparisons, nominal, u):
    rows = [{"plus": plus, "minus": minus} for plus, minus in comparisons]
    outcome = job(
        "summed_standards",
        {"comparisons": rows, "differences": [0.01] * len(rows), "u": 0.001},
        standards=sorted({x for row in comparisons for side in row for x in side.split(" + ")} - {"T"}),
        balance={"scale_interval": "0.001 mg"},
        items={"T": {"nominal": nominal}},
    )
    assert outcome.result("T").u == pytest.approx(u, rel=0.01)


@pytest.mark.parametrize("cycles", [[0.03, 0.03], [0.03, 0.04]])
@pytest.mark.parametrize("more", [{}, {"solution": "restrained"}, {"balance": {"pool_scatter": True}}])
def test_cycles_that_agree_by_chance_do_not_undercut_the_stated_repeatability(job, cycles, more):
    outcome = job("equal_cycles", {"differences": [cycles]}, **more)
    assert pytest.approx(0.075, abs=0.001) == outcome.result("T").U
    assert failed(outcome) == ["T meets class E2"]


def test_a_scatter_above_the_stated_one_stands(job):
    assert job("equal_cycles", {"differences": [[-0.2, 0.2]]}).result("T").u > 0.2


def test_equal_cycles_with_no_stated_repeatability_are_warned_of(job):
    (warning,) = job("equal_cycles", balance={"repeatability": None}).warnings
    assert "cycles are equal" in warning


def test_a_series_inherits_the_keys_of_the_balance_that_it_leaves_out(job):
    assert pytest.approx(0.082, abs=0.0005) == job("series_balance").result("T").U
    assert job("series_balance", {"balance": {"u_eccentricity": "0.001 mg"}}).result("T").U < 0.02
    assert job("equal_cycles", {"balance": {"trust_repeatability": True}}).result("T").dof > 30


def test_unequal_deflections_give_the_mass_codes_printout(job):
    outcome = job("mass_code_500lb")
    found = [row["true_correction_mg"] for row in outcome.tables["corrections"]]
    assert found == pytest.approx([20214.390, -11862.428, -11147.830, -19310.800], abs=0.005)
    (tests,) = outcome.tables["series"]
    assert (round(tests["F"], 3), round(tests["t"], 2)) == (47.044, -6.44)
    assert not outcome.warnings and "Mass Code" in outcome.assumed[0]


@pytest.mark.parametrize(("density", "conforms"), [(2700, False), (7700, False), (7950, True), (8400, False)])
def test_density_is_judged(job, density, conforms):
    outcome = job("aluminium_e2", items={"T": {"density_kg_m3": density}})
    (verdict,) = outcome.conformity
    assert outcome.valid and verdict.passed == conforms and ("density" in verdict.detail) != conforms
    assert "Magnetism" in outcome.decision_rule


def test_aluminium_is_allowed_for_the_smallest_weights():
    assert density_limits(1e4, limits_of(1e4)["E1"])[0] < 2700 < density_limits(1e5, limits_of(1e5)["E1"])[0]


@pytest.mark.parametrize(("last", "coarse"), [(100000.1, True), (100000.11, False)])
def test_readings_that_all_end_in_zero_show_a_coarse_range(job, last, coarse):
    readings = [[100000.0, 100000.1, 100000.2, last] * 4]
    series = {"differences": None, "readings": readings}
    outcome = job("series_balance", series, first="minus", balance={"u_eccentricity": None})
    assert any("coarse range" in each for each in outcome.warnings) == coarse
    assert pytest.approx(0.083 if coarse else 0.017, abs=0.0005) == outcome.result("T").U


def test_a_steady_change_of_the_difference_is_warned_of(job):
    (warning,) = job("series_balance", {"differences": [[0.31, 0.24, 0.20, 0.13, 0.10]]}).warnings
    assert "settling" in warning


def test_climate_corrections_are_interpolated_and_listed(job):
    air = {
        "temperature_corrections": [{"reading": 22, "correction": 0.1}, {"reading": 18, "correction": -0.3}],
        "pressure_corrections": [{"reading": 950, "correction": 1.5}],
        "humidity_corrections": [{"reading": 20, "correction": 1}, {"reading": 40, "correction": 2}],
    }
    outcome = job("aluminium_e2", air=air)
    rows = outcome.tables["climate_corrections"]
    assert [row["corrected"] for row in rows] == pytest.approx([19.9, 1014.75, 52])
    assert outcome.tables["comparisons"][0]["air_kg_m3"] == pytest.approx(air_density(19.9, 101475, 52))
    (warning,) = outcome.warnings
    assert "humidity read 50.0 %, outside its corrections" in warning


def test_pressure_corrections_in_pascals_are_refused(job):
    with pytest.raises(SettingsError, match=r"pressure_corrections.*is in hPa"):
        job("aluminium_e2", air={"pressure_corrections": [{"reading": 101325, "correction": 12}]})


def test_an_item_that_is_not_weighed_is_named(job):
    spare = {"kind": "weight", "nominal": "1 g", "density_kg_m3": 8000, "u_density_kg_m3": 2}
    assert "were not used: spare" in job("series_balance", items={"spare": spare}).warnings[0]


@pytest.mark.parametrize(("spread", "variance"), [(4, (32 + 4 * 4) / 5), (400, 320_000)])
def test_two_cycles_share_the_scatter_at_their_load_unless_far_noisier(job, spread, variance):
    series = {"reading_unit": "ug", "differences": [[-spread, spread], [-2, 0, 2], [2, 0, -2]]}
    u = job("pooled_scatter", series).tables["residuals"][3]["u_ug"]
    assert u**2 == pytest.approx(variance / 2 + 1 / 6, rel=1e-3)


@pytest.mark.parametrize("solution", ["gls", "restrained"])
@pytest.mark.parametrize(
    ("cycles", "stated", "warns"),
    [
        ([0.03, 0.031], None, True),
        ([0.03, 0.2], None, True),
        ([0.03, 0.2], "0.05 mg", False),
        ([0.03, 0.05, 0.04], None, False),
    ],
)
def test_the_scatter_of_two_cycles_alone_is_warned_of(job, solution, cycles, stated, warns):
    balance = {"repeatability": stated}
    outcome = job("equal_cycles", {"differences": [cycles]}, solution=solution, balance=balance)
    assert any(each.startswith("T: the scatter has only one degree") for each in outcome.warnings) == warns


def test_a_sensor_without_corrections_is_stated_beside_one_that_has_them(job):
    outcome = job("aluminium_e2", air={"pressure_corrections": [{"reading": 950, "correction": 1.5}]})
    assert "The readings of temperature and humidity need no correction." in outcome.assumed
    assert "The climate sensors read the air at the pan." in outcome.assumed


@pytest.mark.parametrize("row", ["NA,S", "T,n/a"])
def test_a_missing_id_in_a_table_is_not_a_weight(tmp_path, row):
    (tmp_path / "d.csv").write_text(f"plus,minus,difference (mg),u (ug)\nT,S,0.1,2\n{row},0.2,2\n")
    with pytest.raises(FileError, match=r"row 3.*missing value"):
        read_differences(tmp_path / "d.csv")
