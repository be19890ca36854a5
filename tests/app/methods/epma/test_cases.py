"""Untidy tables and exports: many samples, vendors' layouts, impossible results and their remedies."""

from pathlib import Path

import numpy as np
import pytest

from app.methods.epma.items import MaterialItem
from app.store.register import put_item
from tests.support import metrobench

CASES = Path(__file__).parent / "cases"
HEADER = "sample,point,element,standard,peak_counts,peak_s,"
HEADER += "background_counts,background_s,current_na,dead_time_us\n"


@pytest.fixture
def run(tmp_path):
    def run(kind, source, *options):
        path = tmp_path / "readings.csv" if "\n" in source else CASES / source
        if "\n" in source:
            path.write_text(source, encoding="utf-8")
        return metrobench("analyse", kind, path, *options, "--json")

    return run


def by(ran, table, key, label="element"):
    rows = ran.json["tables"][table]
    return {" ".join(filter(None, [row.get("sample"), row[label]])): row.get(key) for row in rows}


def failures(ran):
    return " ".join(f"{each['name']}: {each['detail']}" for each in ran.json["checks"] if not each["passed"])


def test_chips_that_differ_do_not_conform(run):
    ran = run("homogeneity", "chips_differ.csv", "--require-homogeneous")
    (row,) = ran.json["tables"]["verdicts"]
    assert ran.status == 1 and (row["F_specimen"], row["p_specimen"]) == pytest.approx((5.14, 6e-5), rel=0.04)
    assert len(ran.json["tables"]["specimens"]) == 10


def test_instrument_noise_is_no_heterogeneity(run):
    ran = run("homogeneity", "replicate_noise.csv", "--require-homogeneous")
    (row,) = ran.json["tables"]["verdicts"]
    assert ran.status == 0 and row["verdict"] == "homogeneous" and row["H"] > row["critical_H"]
    assert (row["p_specimen"], row["p_point"]) == pytest.approx((0.20, 0.47), abs=0.005)


def test_chips_in_a_sample_column_are_specimens(run):
    ran = run("homogeneity", "sample_col.csv")
    assert by(ran, "anova", "var_specimen")["SiO2"] == pytest.approx(0.497, abs=5e-4)
    assert by(ran, "verdicts", "verdict")["SiO2"] == "heterogeneous"
    assert len(run("homogeneity", "sample_col.csv", "--group-by", "name").json["tables"]["anova"]) == 4


@pytest.mark.parametrize(
    ("names", "step", "samples"),
    [
        ("ol_1 ol_2 ol_3 px_1 px_2 px_3", 20, {"ol", "px"}),
        ("NIST.610 NIST.610 NIST.610 NIST.612 NIST.612 NIST.612", 0.1, {"NIST.610", "NIST.612"}),
        ("BCR-1 BCR-1 BCR-1 BCR-2 BCR-2 BCR-2", 0.1, {"BCR-1", "BCR-2"}),
        ("A A A B B B", 20, {"A", "B"}),
        ("A A A B B B", 0.1, {None}),
        ("chip1_1 chip1_2 chip1_3 chip2_1 chip2_2 chip2_3", 1, {None}),
        ("Ol ol OL. px px px", 0.1, {"Ol", "px"}),
        ("ol - - px - -", 20, {"ol", "px"}),
    ],
)
def test_names_are_grouped(run, names, step, samples):
    rows = [
        f"{name.strip('-')},{at % 3},{40 + at % 3 / 10 + step * (at // 3)}"
        for at, name in enumerate(names.split())
    ]
    found = run("homogeneity", "\n".join(["Sample,Point,SiO2", *rows])).json["tables"]["verdicts"]
    assert {row.get("sample") for row in found} == samples and sum(row["n"] for row in found) == 6


def test_a_sample_can_be_picked_and_samples_are_pooled_only_if_asked(run):
    assert by(run("homogeneity", "two_samples.csv"), "verdicts", "mean")["Olivine SiO2"] == pytest.approx(
        40.8
    )
    picked = run("homogeneity", "two_samples.csv", "--sample", "diop*")
    assert by(picked, "verdicts", "mean") == pytest.approx({"Diopside SiO2": 54.9, "Diopside MgO": 17.1})
    assert by(run("homogeneity", "two_samples.csv", "--group-by", "none"), "verdicts", "n")["SiO2"] == 6
    assert "the samples are Diopside, Olivine" in run("homogeneity", "two_samples.csv", "--sample", "x").err


@pytest.mark.parametrize(
    ("source", "means"),
    [
        ("recovery_row.csv", {"SiO2": 49.44}),
        ("Point,SiO2\n1,49\n2,50\nAverage,49.5\n3,51\n4,52\n5,53\nSD,1.6\n", {"SiO2": 51}),
        ("bd.csv", {"SiO2": 40.8, "K2O": None}),
        ("feot.csv", {"FeO": 11.8, "total": 68.7, "the file's total": 99.6667}),
        ("Point,SiO2,Fe2O3(T)\n1,50,11\n2,50,12\n", {"Fe2O3": 11.5}),
        ("jeol_csv.csv", {"SiO2": 42.7, "MgO": 57.1667}),
        ("jeol8900.txt", {"Mg": 96.2, "Zn": 4.02}),
    ],
)
@pytest.mark.parametrize("kind", ["homogeneity", "wds"])
def test_layouts(run, kind, source, means):
    found = by(run(kind, source), "means", "wt_pct")
    assert {name: found[name] for name in means} == pytest.approx(means, abs=1e-4)


def test_a_report_without_formulas_names_its_oxides(run):
    text = (CASES / "jeol8900.txt").read_text()
    for value in ("96.10", "96.20", "96.30"):
        text = text.replace(f"{value}     {value}", f"{value}    {float(value) * 1.6583:.2f}")
    assert by(run("homogeneity", text), "means", "wt_pct")["MgO"] == pytest.approx(159.53, abs=0.01)


def test_a_banner_of_deviations_is_honoured(run):
    assert by(run("wds", "stddev_block.txt"), "summary", "mean")["Si"] == pytest.approx(0.509 / 3)
    titled = (CASES / "stddev_block.txt").read_text().replace("DataSet", "Monday\nDataSet")
    assert "only standard deviations" in run("homogeneity", titled).err
    assert "only standard deviations" in run("homogeneity", "stddev_block.txt").err
    assert (
        "'Atomic%' is not read"
        in run("wds", (CASES / "stddev_block.txt").read_text().replace("StdDev wt%", "Atomic%")).err
    )


def test_standards_as_oxides_give_oxides_and_a_total(run):
    options = ("--beam-kv", 15, "--oxides", "SiO2,CaO", "--standards", CASES / "std_oxides.csv")
    ran = run("wds", "woll_counts.csv", *options)
    found = [ran.result(name)["value"] for name in ("SiO2", "CaO", "total")]
    assert found == pytest.approx([51.72, 48.28, 100], abs=0.06) and ran.result("SiO2")["U"] < 0.7


def test_boron_in_nickel(run):
    result = run("wds", "boron_nickel.csv", "--by-difference", "Ni").result("B")
    assert abs(result["value"] - 5.78) < result["U"]
    more = run("wds", "boron_nickel.csv", "--by-difference", "Ni", "--coefficients", "B Kα in Ni = 41000")
    assert more.result("B")["value"] > 1.1 * result["value"]


@pytest.mark.parametrize("kind", ["homogeneity", "wds"])
def test_a_negative_value_fails_and_a_small_one_is_below_detection(run, kind):
    ran = run(kind, "negative.csv", "--beam-kv", 15)
    assert ran.status == 1 and "Mo is not negative" in failures(ran) and "background" in failures(ran)
    ran = run(
        kind,
        (CASES / "negative.csv").read_text().replace(",30", ",40").replace(",400,", ",300,"),
        "--beam-kv",
        15,
    )
    assert ran.status == 0 and by(ran, "verdicts", "verdict")["Mo"] == "below detection"


def test_an_element_must_agree_with_its_oxide(run):
    assert run("homogeneity", "Point,Si,SiO2\n1,23.37,50\n2,23.42,50.1\n").status == 0
    assert "Si agrees with its own oxide" in failures(
        run("homogeneity", "Point,Si,SiO2\n1,50,50\n2,50.1,50.1\n")
    )


@pytest.mark.parametrize(
    ("curve", "offsets", "model"),
    [
        (lambda x: 9000 - 900 * x + 200 * x**2, (-2, 3, 5), "auto"),
        (lambda x: 9000 * 0.8**x, (-2, 3), "exponential"),
    ],
)
def test_curved_backgrounds(run, curve, offsets, model):
    sides = ("low", "high", "high2")[: len(offsets)]
    header = "point,element,peak_counts,peak_s," + ",".join(f"{s}_counts,{s}_s,{s}_mm" for s in sides)
    text = f"{header}\n1,N,9500,10," + ",".join(f"{curve(x)},10,{abs(x)}" for x in offsets) + "\n"
    assert by(run("wds", text, "--background", model), "counts", "net_cps") == pytest.approx({"N": 50})
    assert by(run("wds", text, "--background", "linear"), "counts", "net_cps")["N"] < 0


def counts(sample, element, *peaks, standard="", current=20):
    return "".join(
        f"{sample},{at},{element},{standard},{each},10,1000,10,{current},0\n" for at, each in enumerate(peaks)
    )


def test_a_blank_is_taken_off(run):
    text = HEADER + counts("", "Fe", 201000, standard="Fe") + counts("", "Mo", 101000, standard="Mo")
    for name, peak in (("iron", 700), ("steel", 1700)):
        text += counts(name, "Fe", 200000, 200100) + counts(name, "Mo", peak, peak)
    plain = run("wds", text, "--beam-kv", 15, "--sample", "steel").result("Mo")["value"]
    ran = run("wds", text, "--beam-kv", 15, "--blank", "iron")
    assert (
        ran.result("Mo")["value"] == pytest.approx(plain / 0.7, rel=0.003) and ran.result("Fe")["value"] > 99
    )


def test_an_overlap_is_warned_of_and_corrected(run):
    text = HEADER + counts("", "Ti", 201000, standard="Ti") + counts("", "V", 201000, standard="V")
    text += counts("x", "Ti", 199000, 199100) + counts("x", "V", 4960, 4962)
    assert "Ti Kb1 may overlap V Ka" in " ".join(run("wds", text, "--beam-kv", 15).json["warnings"])
    ran = run("wds", text + counts("", "V", 3000, standard="Ti"), "--beam-kv", 15, "--overlaps", "Ti on V")
    assert ran.result("V")["value"] == pytest.approx(1, rel=0.03) and "overlap" not in str(
        ran.json["warnings"]
    )


def test_a_standard_at_two_currents_shows_a_wrong_dead_time(run):
    text = HEADER + counts("", "Fe", 201000, standard="Fe") + counts("x", "Fe", 201000, 201100)
    for peak, status in ((1001000, 0), (901000, 1)):
        ran = run("wds", text + counts("", "Fe", peak, standard="Fe", current=100), "--beam-kv", 15)
        assert ("dead time is wrong" in failures(ran)) == status


def test_u_for_one_chip_holds_the_chips_variance_undivided(run):
    rng, text = np.random.default_rng(3), "specimen," + HEADER.partition(",")[2]
    text += counts("s", "Ni", 10_001_000, standard="Ni")
    for chip in range(30):
        text += counts(chip, "Ni", *rng.poisson(1000 + 1e5 * rng.normal(36, 0.27), 3))
    options = (
        "--beam-kv",
        20,
        "--by-difference",
        "Fe",
        "--u-matrix",
        0,
        "--u-standard",
        0,
        "--u-dead-time-us",
        0,
    )
    row = run("wds", text, *options).json["tables"]["values"][0]
    sigma = row["between_specimens_1sigma"]
    assert sigma == pytest.approx(0.27, rel=0.3) and row["U_of_mean"] < 0.6 * sigma
    assert row["U_of_one_specimen"] == pytest.approx(2.09 * sigma, rel=0.06)
    assert (
        run("wds", text, *options, "--measurand", "one-specimen").result("Ni")["U"]
        == row["U_of_one_specimen"]
    )


def test_a_secondary_standard_in_the_register_gives_recoveries(run, lab):
    text = HEADER + counts("", "Fe", 1001000, standard="Fe") + counts("", "Ni", 1001000, standard="Ni")
    for name, iron, nickel in (("Invar", 680000, 330000), ("x", 540000, 470000)):
        text += counts(name, "Fe", iron, iron + 500) + counts(name, "Ni", nickel, nickel + 500)
    composition = [
        {"element": each, "wt_pct": value, "u_wt_pct": 0.05} for each, value in (("Fe", 64), ("Ni", 36))
    ]
    put_item(lab.store, "invar", MaterialItem(kind="material", composition=composition))
    options = ("--beam-kv", 20, "--lab", lab.folder)
    ran = run("wds", text, *options)
    nickel, row = ran.result("Invar: Ni"), ran.json["tables"]["recoveries"][1]
    assert row["recovery_pct"] == pytest.approx(nickel["value"] / 0.36)
    assert row["E_n"] == pytest.approx((nickel["value"] - 36) / np.hypot(nickel["U"], 0.1))
    own = run("wds", text, *options, "--use-recoveries").result("x: Ni")
    (term,) = [line["contribution"] for line in own["budget"] if line["name"] == "matrix correction"]
    bias = abs(row["recovery_pct"] / 100 - 1)
    assert 0.8 * bias < term / own["value"] < bias + 0.01 and own["U"] < ran.result("x: Ni")["U"]


def test_a_standards_element_below_detection_has_no_recovery(run, tmp_path):
    standards = tmp_path / "standards.csv"
    standards.write_text("standard,SiO2,Cr2O3\nolivine,40,0.015\n")
    ran = run("wds", "sample,SiO2,Cr2O3\nolivine,40.9,b.d.\nolivine,40.7,0.02\n", "--standards", standards)
    assert by(ran, "recoveries", "recovery_pct") == {"SiO2": pytest.approx(102)}
    assert any("Cr2O3 is below detection, so its reference" in each for each in ran.json["warnings"])
