import numpy as np
import pytest

from analysis.statistics.consensus import LabResult, consensus
from app.gui.work.results import kinds_that_know
from app.methods.statistics.validation import CASES, PCB_28

VALUES = [("A", 0.01, 1), ("B", 0.012, 1), ("C", 0.008, 1), ("D", 0.11, 1), ("E", 0.4, 40), ("F", -0.3, 40)]


def table(header, form, k=2):
    return " | ".join([header, *(form.format(lab, x, k * u / 100) for lab, x, u in VALUES)])


@pytest.mark.parametrize("case", CASES[-2:], ids=lambda case: case.title)
def test_published_cases(case):
    assert [each for each in case.compute() if not (each.agrees or each.known_difference)] == []


def test_pcb_28_agrees_with_statsmodels(on_table):
    meta = pytest.importorskip("statsmodels.stats.meta_analysis")
    x, u = np.transpose(PCB_28)
    theirs = meta.combine_effects(x, u**2, method_re="dl")
    ran = on_table(
        "consensus", " | ".join(["lab,value,u", *(f"L{at},{a},{b}" for at, (a, b) in enumerate(PCB_28))])
    )
    found = [
        ran.result(name)[key] for name in ("weighted mean", "DerSimonian-Laird") for key in ("value", "u")
    ]
    assert found == pytest.approx(
        [theirs.mean_effect_fe, theirs.sd_eff_w_fe, theirs.mean_effect_re, theirs.sd_eff_w_re]
    )
    (row,) = ran.json["tables"]["consistency"]
    assert (row["chi2"], row["tau"] ** 2) == pytest.approx((theirs.q, theirs.tau2))
    assert ran.result("DerSimonian-Laird")["dof"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "flags", "warnings"),
    [
        (table("level,lab,value (K),U (K)", "-50,{},{},{}"), [], 1),
        (table("lab,value,u", "{},{},{}", 1), [], 0),
        (table("lab,value,U,k", "{},{},{},3", 3), [], 0),
        (table("lab,value (K),U (k=3)", "{},{},{}", 3), [], 0),
        (table("lab,value (K),U (k = 3) / K", "{},{},{}", 3), [], 0),
        (table("lab,value,u,U", "{},{},{},9", 1), [], 1),
        (table("lab,value,uncertainty", "{},{},{}", 3), ["--k", 3], 0),
        (table("who,x1,x2", "{},{},{}", 1), ["--instrument", "who", "--value", "x1", "--standard", "x2"], 0),
    ],
)
def test_a_discrepant_laboratory_is_found_however_the_uncertainty_is_stated(on_table, text, flags, warnings):
    ran = on_table("consensus", text, *flags)
    mean = ran.result("weighted mean")
    assert (mean["value"], mean["u"]) == pytest.approx((0.0350, 0.0050), abs=5e-5)
    assert ran.status == 1 and "χ² = 76.6 on 5 dof" in ran.json["checks"][0]["detail"]
    row = ran.json["tables"]["labs"][3]
    assert (row["lab"], round(row["E_n"], 1), len(ran.json["warnings"])) == ("D", 4.3, warnings)


def test_a_laboratory_outside_the_mean_is_not_correlated_with_it(on_table):
    ran = on_table("consensus", "lab,value,u,include | A,1,1,yes | B,2,1,TRUE | C,9,1,no")
    assert [(row["D"], row["U_D"] ** 2) for row in ran.json["tables"]["labs"]] == [
        pytest.approx(each) for each in ((-0.5, 2), (0.5, 2), (7.5, 6))
    ]
    assert [(each["passed"], each["kind"]) for each in ran.json["checks"]] == [
        (True, "measurement"),
        (False, "conformity"),
    ]


def test_the_random_effects_reference_puts_tau_into_each_degree_of_equivalence(on_table):
    ran = on_table("consensus", "lab,value,u | A,0,1 | B,10,1", "--reference", "DerSimonian-Laird")
    assert ran.status == 0 and ran.json["tables"]["labs"][0]["U_D"] == pytest.approx(10)
    assert "τ = 7" in ran.json["warnings"][0]


def test_each_level_has_its_own_consensus(on_table):
    ran = on_table("consensus", "level,lab,value,u | -50 °C,A,1,1 | ,B,2,1 | -30 °C,A,5,1 | ,B,6,1 | ,C,,")
    assert [ran.result(f"weighted mean at {each} °C")["value"] for each in (-50, -30)] == [1.5, 5.5]
    assert ran.status == 0 and "C has no value" in ran.json["warnings"][0]


def test_a_result_with_nearly_all_the_weight_keeps_a_degree_of_equivalence():
    results = [LabResult("A", 0, 1e-9), LabResult("B", 1, 1)]
    difference, expanded = consensus(results).weighted.equivalence(0, results[0])
    assert difference / expanded == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lab,value,u | A,1,1", "at least two"),
        ("lab,value,u | A,1,1 | B,1,0", "row 3, column 'u'"),
        ("lab,value,u | A,1,1 | a,2,1", "a is also in"),
        ("lab,value,uncertainty | A,1,1 | B,2,1", "--standard or --expanded"),
        ("lab,value,u,k | A,1,1,2 | B,2,1,2", "yet comes with a k"),
        ("lab,value,U,k | A,1,1,2 | B,2,1,", "row 3, column 'U': needs a coverage factor"),
        ("lab,value,U (k=2),k | A,1,1,3 | B,2,1,3", "given twice"),
        ("lab,value (K),u (mg) | A,1,1 | B,2,1", "is not in K"),
        ("lab,value,u (%) | A,1,1 | B,2,1", "may be relative"),
        ("LAB,VALUE (K),U (K=2) / MK | A,1,1 | B,2,1", "is not in K"),
        ("lab,value (%rh),u (%) | A,1,1 | B,2,1", "may be relative"),
        ("lab,value (mg/kg),u (nmol/mol) | A,1,1 | B,2,1", "is not in mg/kg"),
        ("lab,value,u,include | A,1,1,yes | B,2,1,", "should be yes or no"),
    ],
)
def test_a_doubtful_comparison_is_refused(on_table, text, words):
    ran = on_table("consensus", text)
    assert ran.status == 2 and words in ran.err and "t.csv" in ran.err


def test_the_window_tells_a_comparison_from_a_precision_study(tmp_path):
    for text, kind in (("level,lab,value,U\n1,A,1,1", "consensus"), ("lab,value\nA,1", "precision")):
        (tmp_path / "t.csv").write_text(text)
        assert kinds_that_know([tmp_path / "t.csv"]) == [kind]


def test_the_random_effects_interval_is_no_narrower_than_knapp_and_hartungs(on_table):
    meta = pytest.importorskip("statsmodels.stats.meta_analysis")
    theirs = meta.combine_effects(np.array([0, 0.1, 5, -6]), np.array([0.1, 0.1, 1, 1]) ** 2, method_re="dl")
    ran = on_table("consensus", "lab,value,u | A,0,0.1 | B,0.1,0.1 | C,5,1 | D,-6,1", "--coverage", 0.95)
    assert ran.result("DerSimonian-Laird")["U"] == pytest.approx(3.182446 * theirs.sd_eff_w_re_hksj)
    assert "Knapp and Hartung" in ran.json["assumed"][-1]


@pytest.mark.parametrize(
    ("header", "first", "second", "unit"),
    [
        ("value (°C),U (k=2) / mK", 400, 600, "°C"),
        ("value (umol/mol),u (nmol/mol)", 200, 300, "umol/mol"),
        ("value (nmol/mol),u (%)", 2, 1.5, "nmol/mol"),
        ("value,U rel (%; k=2)", 4, 3, ""),
        ("value (%),u (%)", 0.2, 0.3, "%"),
    ],
)
def test_an_uncertainty_is_put_into_the_values_unit(on_table, header, first, second, unit):
    ran = on_table("consensus", f"lab,{header} | A,-10,{first} | B,20,{second}")
    assert [row["u"] for row in ran.json["tables"]["labs"]] == pytest.approx([0.2, 0.3])
    assert ran.result("weighted mean")["unit"] == unit
