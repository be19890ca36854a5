import tomllib
from pathlib import Path

import pytest

from analysis.mass.oiml import limits_of
from analysis.mass.units import parse_mass
from app.services.register_editing import add_item
from app.store.register import find_item
from tests.app.weighings import STANDARD, WEIGHT, fill_in_laboratory, job, save
from tests.support import example, metrobench, simulate

CASES = Path(__file__).parent / "cases"


def run(lab, *arguments):
    return metrobench(*arguments, "--json", "--lab", lab.folder)


def results(ran):
    return {each["name"]: each for each in ran.json["results"]}


def verdicts(ran):
    return {each["name"]: each["passed"] for each in ran.json["checks"] if " meets class " in each["name"]}


@pytest.fixture
def stocked(lab):
    assert run(lab, "register", "import", CASES / "set_register.csv").status == 0
    return lab


def test_500_kg_is_judged_against_its_class():
    ran = metrobench("analyse", "mass", CASES / "500kg.toml", "--json")
    assert ran.status == 0 and verdicts(ran) == {"T meets class M1": True}
    assert limits_of(5e11)["M1"] == 25e6 and limits_of(5e10)["M1-2"] == 5e6 and "E2" not in limits_of(2e12)


def test_25_series_are_analysed(stocked):
    assert len(verdicts(run(stocked, "analyse", "mass", CASES / "set_25_series.toml"))) == 25


def test_an_adjusted_weight_has_two_results_and_the_later_is_adopted(stocked):
    assert 'adjusted = ["C50g"]' in run(
        stocked, "analyse", "mass", CASES / "as_found_as_left.toml"
    ).out.replace("\\", "")
    data = tomllib.loads((CASES / "as_found_as_left.toml").read_text(encoding="utf-8"))
    data["series"][1]["adjusted"] = ["C50g"]
    ran = save(stocked, data)
    found, left = (results(ran)[f"C50g as {state}"]["value"] for state in ("found", "left"))
    assert found - left == pytest.approx(0.34e-3, abs=1e-9)
    assert verdicts(ran) == {"C50g as found meets class E2": False, "C50g as left meets class E2": True}
    assert run(stocked, "register", "adopt", 1, "--by", "QA").status == 0
    assert find_item(stocked.store, "C50g").certificate.value == left
    data["series"].reverse()
    assert "no earlier series" in save(stocked, data).err


def test_a_whole_run_can_be_as_found_and_is_then_not_adopted(lab):
    ran = save(lab, job(state="as found"))
    assert list(results(ran)) == ["T as found", "R"] and verdicts(ran) == {"T as found meets class E2": True}
    assert run(lab, "register", "adopt", 1, "--by", "QA").status == 2


def test_a_certificate_is_imported_as_it_is_printed(lab):
    assert run(lab, "register", "import", CASES / "certificate_as_corrections.csv").status == 0
    known = [find_item(lab.store, name).certificate for name in ("M500", "M2")]
    assert [(x.value, x.U, x.unit) for x in known] == [(499999.97, 0.25, "mg"), (2000.02, 0.012, "mg")]


@pytest.mark.parametrize(("header", "u"), [("U volume", 1.0), ("u_volume", 2.0)])
def test_a_volume_gives_the_density(lab, tmp_path, header, u):
    path = tmp_path / "printed.csv"
    path.write_text(
        f"id;nominal;true mass correction (mg);U (mg);volume (cm³);{header} (cm³)\n"
        "K;1 kg;+0,8;0,1;125,0001;0,03125\n",
        encoding="utf-8",
    )
    assert run(lab, "register", "import", path, "--kind", "weight").status == 0
    item = find_item(lab.store, "K")
    assert (item.density_kg_m3, item.u_density_kg_m3) == pytest.approx((8000, u))
    assert (item.certificate.value, item.certificate.basis) == (1000000.8, "true")


def test_ounces():
    assert 16 * parse_mass("1 oz") == parse_mass("1 lb") == 512 * parse_mass("1/32 oz")
    assert parse_mass("1 ozt") == pytest.approx(480 / 7000 * parse_mass("1 lb"), rel=1e-15)


def test_a_laboratorys_own_table_is_kept_with_the_run(lab):
    data = job(items={"R": STANDARD, "T": WEIGHT | {"tolerance_class": "Shop 1", "density_kg_m3": 7000}})
    assert "no limit for 100 g in class Shop 1" in save(lab, data).err
    (table := lab.folder / "tolerances" / "shop.csv").parent.mkdir()
    table.write_text("nominal,Shop 1 (mg),Shop 2 (mg)\n0.1 kg,0.25,0.5\n50 g,0.12,\n", encoding="utf-8")
    ran = save(lab, data)
    assert verdicts(ran) == {"T meets class Shop 1": True} and "OIML" not in ran.json["decision_rule"]
    items = {"test-100g": {"tolerance_class": "Shop 2"}}
    simulate(lab, example("abba", parameters={"trials": 0, "cycles": 2}, items=items))
    table.unlink()
    assert [run(lab, "reanalyse", n).json["tables"]["weight_classes"][0]["limit_mg"] for n in (1, 2)] == [
        0.25,
        0.5,
    ]
    wrong = run(lab, "correct", 2, "items.test-100g.tolerance_class", "Shop 1", "--by", "QA", "--reason", "x")
    assert wrong.status == 2 and "no limit" in wrong.err


def test_a_set_is_shared_out_among_the_balances(stocked):
    assert "no balance" in run(stocked, "design-set", "SET-77").err
    for name, capacity, interval in (
        ("big", "1.1 kg", "0.01 mg"),
        ("mid", "111 g", "1 ug"),
        ("small", "5 g", "0.1 ug"),
    ):
        add_item(stocked.store, name, {"kind": "balance", "capacity": capacity, "scale_interval": interval})
    planned = run(stocked, "design-set", "SET-77", "--cycles", 2).json
    rows = {row["weight"]: (row["standard"], row["balance"]) for row in planned["weights"]}
    assert len(rows) == 25 and len(planned["procedures"]) == 3
    assert [rows[x] for x in ("C200g*", "C100g", "C5g")] == [
        ("R200g", "big"),
        ("R100g", "mid"),
        ("R5g", "small"),
    ]
    assert run(stocked, "run", *planned["procedures"], "--dry-run").status == 0
    assert "--overwrite" in run(stocked, "design-set", "SET-77").err


def test_our_own_dcc_is_imported_by_another_lab(lab, tmp_path):
    fill_in_laboratory(lab)
    data = job(
        weight={"density_kg_m3": 7950, "u_density_kg_m3": 70, "serial": "S-1", "marking": "*"}, basis="true"
    )
    ours = save(lab, data).json["tables"]["masses"][0]
    number = run(lab, "certificate", "issue", 1, "--by", "Head of laboratory").json["number"]
    metrobench("certificate", "print", number, "--out", tmp_path / "c.xml", "--lab", lab.folder)
    assert run(lab, "register", "import", tmp_path / "c.xml").status == 0
    item = find_item(lab.store, "T")
    assert (item.nominal, item.serial, item.marking, item.density_kg_m3, item.u_density_kg_m3) == (
        "100 g",
        "S-1",
        "*",
        7950,
        70,
    )
    known = item.certificate
    assert (known.basis, known.number, str(known.date)) == ("conventional", number, "2026-03-01")
    assert known.value == pytest.approx(ours["conventional_mass"], abs=known.U / 20)
