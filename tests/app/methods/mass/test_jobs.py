import json

import pytest
import tomlkit

from app.core.tomlfile import read_toml
from app.methods.mass.printouts import PRINTOUTS
from app.methods.mass.validation import CASES, JOBS
from tests.app.methods.mass.designs import weight
from tests.support import merged, metrobench, shared_data


def analyse(tmp_path, name, series=None, **changes):
    job = merged(read_toml(JOBS / f"{name}.toml"), changes)
    job["series"][0] = merged(job["series"][0], series or {})
    path = tmp_path / "job.toml"
    path.write_text(tomlkit.dumps(job), encoding="utf-8")
    return metrobench("analyse", "mass", path, "--json")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_a_published_case(case):
    compared = case.compute()
    assert compared and not [each for each in compared if not (each.agrees or each.known_difference)]
    for each in (each for each in compared if each.known_difference):  # and these stay small
        most = 0.003 if each.name.endswith("correction") else 2 * each.tolerance
        assert each.ours == pytest.approx(each.published, abs=most)


@pytest.mark.parametrize("name", PRINTOUTS)
def test_the_command_matches_the_mass_code(name):
    every = json.loads(shared_data("mass", f"{name}.json").read_text())["series"]
    ran, heavy = metrobench("analyse", "mass", JOBS / f"{name}.toml", "--json"), "lb" in name
    assert ran.status == heavy
    assert [each["name"] for each in ran.json["checks"] if not each["passed"]] == ["F test"] * heavy
    rows, tolerance = iter(ran.json["tables"]["corrections"]), 0.01 if heavy else 1e-5
    for series in every:
        for at, grams in enumerate(series["nominal_g"]):
            row, printed = next(rows), series["expected"]
            result = ran.result(row["weight"])
            assert result["value"] - 1e3 * grams == pytest.approx(
                printed["true_mass_correction_mg"][at], abs=tolerance
            )
            assert result["U"] == pytest.approx(printed["U_k2_mg"][at], abs=tolerance)
            assert row["type_B_mg"] == pytest.approx(printed["type_B_mg"][at], abs=tolerance)


def test_conventional_mass_matches_the_printout(tmp_path):
    ran = analyse(tmp_path, "nist_4x1kg", basis="conventional")
    corrections = [each["value"] - 1e6 for each in ran.json["results"]]
    assert corrections == pytest.approx([10.28169, 2.31687, 10.20846, 0.12665], abs=1e-5)


def test_the_factors_are_those_of_the_e_handbook(tmp_path):
    rows = [
        row
        for row in analyse(tmp_path, "nist_1kg_to_1mg").json["tables"]["corrections"]
        if row["series"] == 2
    ]
    assert [row["K1"] for row in rows] == [0.2331, 0.2985, 0.2638, 0.3551, 0.3551, 0.3551]
    assert [row["K2"] for row in rows] == [0.8660, 0.8185, 0.8485, 1.0149, 1.0149, 1.0149]


def test_a_sum_uses_the_covariance(tmp_path):
    ran = analyse(tmp_path, "nist_1kg_to_1mg", sums=["W500g + W200g", "A1kg + B1kg"])
    assert ran.result("A1kg + B1kg")["u"] == pytest.approx(0.061)
    parts = [ran.result(name) for name in ("W500g", "W200g")]
    assert ran.result("W500g + W200g")["value"] == pytest.approx(
        sum(each["value"] for each in parts), abs=1e-8
    )
    assert ran.result("W500g + W200g")["u"] > 1.2 * sum(each["u"] ** 2 for each in parts) ** 0.5


def test_the_full_budget_adds_buoyancy_and_monte_carlo_agrees(tmp_path):
    items = {"5kg": {"u_density_kg_m3": 5}, "sw1g": {"certificate": {"U": 0.01}}}
    changes = {
        "solution": "restrained",
        "trials": 50_000,
        "balance": {"scale_interval": "0.1 mg"},
        "items": items,
    }
    result = analyse(tmp_path, "nist_52211", **changes).result("5kg")
    lines = {line["name"]: line["contribution"] for line in result["budget"]}
    assert result["value"] == pytest.approx(5e6 - 8.44887, abs=1e-5)
    assert lines["buoyancy: densities"] == pytest.approx(1.1814 * 625 * 5 / 8000, rel=1e-3)
    assert result["mc"]["u"] == pytest.approx(result["u"], rel=0.02)


def test_a_stated_accepted_value_gives_the_mass_codes_t_beside_the_full_budget(tmp_path):
    ran = analyse(tmp_path, "nist_52211", {"accepted": "1000001.3052 mg"}, solution="restrained")
    assert ran.json["tables"]["series"][0]["t"] == pytest.approx(1.21, abs=0.005)


def test_results_in_pounds(tmp_path):
    result = analyse(tmp_path, "nist_3x3000lb", unit="lb").result("A3000lb")
    assert result["value"] == pytest.approx(3000 + 9.122 / 453.59237, abs=1e-9)


def test_exact_volumes_move_the_every_term_case_by_under_a_hundredth_of_its_u(tmp_path):
    result = analyse(tmp_path, "every_term", volumes=None).result("P")
    assert 0 < abs(result["value"] - 500.000481760) < 0.01 * result["u"]


def test_a_weight_out_of_its_class_fails(tmp_path):
    ran = analyse(tmp_path, "ea_4_02_s2", oiml_class="F2")
    assert ran.status == 1 and "above a third" in ran.json["checks"][-1]["detail"]


@pytest.mark.parametrize(
    ("changes", "series", "words"),
    [
        ({"first": None}, {}, "first: is missing"),
        ({"reading_unit": None}, {}, "reading_unit: is missing"),
        ({"standards": None}, {}, "standards: is missing"),
        ({"solution": "gls"}, {}, "sigma_within: belongs to"),
        ({"items": {"C3000lb": None}}, {}, "items.C3000lb: is not known"),
        ({"items": {"C3000lb": {"nominal": "300 lb"}}}, {}, "nominal masses as 1 : 1 : 1"),
        ({}, {"design": "3-2"}, "there is no design '3-2'"),
        ({}, {"design": "4-1"}, "is for 4 weights, not 3"),
        ({}, {"readings": [[1, 2, 3, 4]]}, "has 1 entries, but the design needs 3"),
        ({}, {"readings": [[1, 2, 3]] * 3}, "not whole cycles of 4"),
        ({}, {"readings": [[1, 1, 1, 1]] * 3}, "sensitivity weight"),
        ({}, {"climate": None}, "air.u_uncorrected"),
        ({}, {"climate": {"pressure_hpa": 1000}}, "pressure_hpa or pressure_mmhg"),
        ({}, {"check": "D"}, "D cannot be made of whole weights"),
        ({}, {"restraint": "C3000lb"}, "neither made of standards"),
        ({}, {"sensitivity_weight": None}, "a double substitution needs one"),
    ],
)
def test_a_wrong_job_names_the_key(tmp_path, changes, series, words):
    ran = analyse(tmp_path, "nist_3x3000lb", series, **changes)
    assert ran.status == 2 and "job.toml" in ran.err and words in ran.err


def small_job(tmp_path, due="2999-01-01", **series):
    standard = merged(weight(value=100), {"certificate": {"due": due}})
    entry = {"weights": ["ref", "a"], "differences": [[1.0, 1.1]], "climate": {"density_kg_m3": 1.19}}
    job = {"standards": ["ref"], "reading_unit": "mg", "trials": 0, "items": {"ref": standard, "a": weight()}}
    path = tmp_path / "job.toml"
    path.write_text(tomlkit.dumps(job | {"series": [entry | series]}), encoding="utf-8")
    return metrobench("analyse", "mass", path, "--json")


@pytest.mark.parametrize(("due", "count"), [("2020-01-31", 1), ("2999-01-31", 0)])
def test_an_overdue_standard_is_warned_of(tmp_path, due, count):
    assert sum("ref is overdue" in each for each in small_job(tmp_path, due).json["warnings"]) == count


@pytest.mark.parametrize(
    ("series", "words"),
    [({"climate": {"density_kg_m3": 0.00119}}, "not in g/cm³"), ({"check": "ref"}, "tested against itself")],
)
def test_a_slip_that_would_pass_unseen_is_refused(tmp_path, series, words):
    ran = small_job(tmp_path, **series)
    assert ran.status == 2 and words in ran.err
