"""Other laboratories' files, against the figures that their makers' software printed."""

import shutil

import pytest

from tests.support import metrobench, shared_data

RUN = "jeol_isp100/10112021_0002_QNT"


def data(name):
    return shared_data("epma", *name.split("/"))


def analyse(kind, name, *options):
    ran = metrobench("analyse", kind, data(name), *options, "--json")
    assert ran.status == 0, ran.err or ran.json["checks"]
    return ran.json


def rows(outcome, table, **wanted):
    return [
        row for row in outcome["tables"][table] if all(row.get(key) == value for key, value in wanted.items())
    ]


def column(outcome, table, key, **wanted):
    return [row[key] for row in rows(outcome, table, **wanted)]


@pytest.mark.parametrize(("folder", "records"), [("jeol_isp100", 209), ("jeol_jxa8530", 30)])
def test_every_jeol_net_rate_is_the_makers(folder, records):
    counts = analyse("wds", folder)["tables"]["counts"]
    assert len(counts) == records
    for row in counts:
        assert abs(row["net_cps"] - row["vendor_net_cps"]) <= 0.002 + 2e-7 * abs(row["net_cps"])


def test_a_jeol_run():
    outcome = analyse("wds", RUN)
    silicon = column(outcome, "counts", "net_cps", element="Si")
    assert silicon == pytest.approx([9080.430, 9096.476, 9126.299, 9099.475], abs=0.002)
    assert column(outcome, "counts", "net_cps", element="Ru", point="3") == pytest.approx([-0.305], abs=0.001)
    assert column(outcome, "counts", "background_cps", element="Al", point="3") == pytest.approx(
        [37.683], abs=0.001
    )
    for row in outcome["tables"]["k_ratios"]:
        assert max(row["k_ratio"], 0) == pytest.approx(row["vendor_k_ratio"], rel=1e-4, abs=1e-5)
        assert row["limit_1sigma_ppm"] == pytest.approx(row["vendor_limit_ppm"], abs=0.51)
    majors = [row for row in outcome["tables"]["composition"] if (row["vendor_wt_pct"] or 0) > 1.5]
    assert len(majors) == 24
    for row in majors:  # JEOL's correction is another, with other absorption coefficients
        assert row["oxide_wt_pct"] == pytest.approx(row["vendor_wt_pct"], rel=0.04)
    assert column(outcome, "values", "U_of_mean", element="SiO2")[0] / 46.6 < 0.048


def test_two_measurements_of_one_element_and_a_one_sided_background():
    outcome = analyse("wds", "jeol_jxa8530")
    assert column(outcome, "counts", "net_cps", element="N", point="1") == pytest.approx(
        [108.669, 43.469], abs=0.001
    )
    (rubidium,) = rows(outcome, "counts", element="Rb", point="1")
    assert (rubidium["background_cps"], rubidium["net_cps"]) == pytest.approx((2.117, 0.217), abs=0.001)


def test_a_standard_with_replicates_serves_another_file():
    (mean,) = analyse("wds", "jeol_isp100/GaN_calibration")["tables"]["point_means"]
    assert (mean["net_cps"], mean["net_1sigma_cps"]) == pytest.approx((841.980, 2.540), abs=0.001)
    glass = data("jeol_isp100/accumulations/data_Edi09_50nA_20um_10accum_1")
    (standard,) = analyse("wds", "jeol_isp100/GaN_calibration", glass)["tables"]["standards"]
    assert (standard["net_cps_per_na"], standard["wt_pct"]) == pytest.approx(
        (841.980 / 50.31, 16.7324), abs=1e-3
    )


def test_run_tables_and_a_lone_report_serve_where_the_counts_are_gone(tmp_path):
    shutil.copytree(data(RUN), tmp_path / "run", ignore=shutil.ignore_patterns("Pos_*"))
    shutil.copy(data(f"{RUN}/Pos_0003/1.wt"), tmp_path)
    for name in ("run", "1.wt"):
        outcome = metrobench("analyse", "wds", tmp_path / name, "--json").json
        assert column(outcome, "counts", "net_cps", element="Si")[0] == pytest.approx(9080.4, abs=0.05)
        assert column(outcome, "composition", "vendor_wt_pct", element="Si")[0] == 47.31


@pytest.mark.parametrize(
    ("name", "element", "expected"),
    [
        ("edi06_all.txt", "SiO2", (49.5367, 0.0751, 3)),
        ("d2872_all.txt", "SiO2", (48.8660, 0.1124, 5)),
        ("D2872_oxide.csv", "SiO2", (48.8660, 0.1124, 5)),
        ("D2893_2_oxide.csv", "SiO2", (47.3700, 0.0693, 4)),
        ("D2893_2_detlim.txt", "Si", (102.5, 1.2910, 4)),
        ("edi06_stdev.txt", "Si", (0.19, 0, 3)),
    ],
)
def test_summaries_give_their_own_footers(name, element, expected):
    (row,) = rows(analyse("wds", f"jeol_isp100/summaries/{name}"), "summary", element=element)
    assert (row["mean"], row["observed_1sigma"], row["n"]) == pytest.approx(expected, abs=5e-5)


def test_a_summarys_rates_are_per_microampere_and_its_errors_give_a_verdict():
    name = "jeol_isp100/summaries/edi06_all.txt"
    silicon = column(analyse("wds", name), "counts", "net_cps", element="Si")
    assert silicon == pytest.approx([9521.231, 9491.966, 9522.999], abs=0.05)
    assert column(analyse("homogeneity", name), "verdicts", "verdict", element="SiO2") == ["homogeneous"]


@pytest.mark.parametrize(
    ("glass", "expected"),
    [("Edi09", (2518.833, 4853.233, 3923.619, 92.961)), ("D2872", (2602.200, 7869.900, 9261.222, -139.132))],
)
def test_accumulations(glass, expected):
    first, *others = (f"jeol_isp100/accumulations/data_{glass}_50nA_20um_10accum_{n}" for n in (1, 2, 3))
    outcome = analyse("homogeneity", first, *map(data, others), "--quantity", "peak-counts")
    (row,), (mean,) = rows(outcome, "anova", element="N"), column(outcome, "verdicts", "mean", element="N")
    assert (mean, row["ms_point"], row["ms_replicate"], row["var_point"]) == pytest.approx(
        expected, abs=0.001
    )
    assert bool(row["negative"]) == (glass == "D2872")


@pytest.mark.parametrize(
    ("name", "expected", "drifts"),
    [("GaN_10nA", (93, 436.581, 18.270), False), ("budd_50nA", (91, 1704.516, 93.612), True)],
)
def test_count_logs(name, expected, drifts):
    outcome = analyse("wds", f"count_logs/{name}_5um_AJoff_1.txt")
    (row,) = rows(outcome, "logs", signal="Sp1")
    assert (row["n"], row["mean_cps"], row["observed_1sigma_cps"]) == pytest.approx(expected, abs=0.001)
    assert ("Sp1 drifts from 1884.5 to 1628.7 cps." in outcome["warnings"]) == drifts


def test_a_cameca_workbook():
    name = "cameca/Supporting_Data_10.xlsx"
    magnesium = rows(analyse("wds", name, "--sheet", "3Aug_test_20nA"), "counts", element="Mg")
    assert len(magnesium) == 9 and magnesium[0]["net_cps"] == pytest.approx(5519.28, abs=0.01)
    assert analyse("wds", name)["checks"][0]["passed"]
    outcome = analyse("homogeneity", name, "--sheet", "Jadiete_Repeat_points", "--quantity", "peak-counts")
    (row,) = rows(outcome, "verdicts", element="Si")
    assert (row["n"], row["mean"], row["observed_1sigma"]) == pytest.approx((6, 257873.3, 686.3), abs=0.05)
    assert row["H"] == pytest.approx(1.352, abs=0.001)
    assert "--sheet" in metrobench("analyse", "homogeneity", data(name)).err


def test_fifteen_minerals_are_kept_apart_and_their_reference_rows_are_no_points():
    outcome = analyse("homogeneity", "jeol_15_minerals.csv")
    assert column(outcome, "verdicts", "n", element="SiO2") == [3] * 15
    assert column(outcome, "verdicts", "mean", element="SiO2", sample="Amelia") == pytest.approx(
        [68.6143], abs=1e-4
    )


def test_stacked_peaksight_blocks_honour_their_banners():
    outcome = analyse("wds", "cameca/secondary_standards.xlsx")
    assert max(filter(None, column(outcome, "composition", "vendor_wt_pct"))) < 60
    assert 822 in column(outcome, "k_ratios", "vendor_limit_ppm", element="Si")
    assert column(outcome, "means", "wt_pct", element="SiO2", sample="VG2") == pytest.approx(
        [50.26], rel=0.03
    )


def test_nitrogen_on_a_curved_background_fails_and_an_exponential_mends_it():
    options = (
        "jeol_isp100/accumulations",
        "--fixed",
        "Si=23,O=45,Al=8,Ca=10,Mg=5,Fe=7",
        "--sample",
        "D2872*",
    )
    assert metrobench("analyse", "wds", data(options[0]), *options[1:]).status == 1
    (result,) = analyse("wds", *options, "--background", "exponential")["results"]
    assert abs(result["value"] - 0.11) < result["U"] < 0.11


def test_calczafs_gold_copper_alloys_and_binaries():
    outcome = analyse("wds", "calczaf/aucu_nbs-k-ratios.dat")
    for element, known in (("Cu", [19.83, 39.64, 59.92, 79.85]), ("Au", [80.15, 60.36, 40.10, 20.12])):
        assert column(outcome, "composition", "wt_pct", element=element) == pytest.approx(known, abs=0.4)
    for name, n in (("pouchou2", 826), ("auagcu2", 16)):
        (row,) = analyse("wds", f"calczaf/{name}.dat")["tables"]["agreement"]
        assert row["n"] == n and abs(row["mean"] - 1) <= 0.010 and row["observed_1sigma"] <= 0.035


def test_calczafs_samples_in_every_mode(tmp_path):
    standards = tmp_path / "standards.csv"
    standards.write_text("standard,element,wt_pct\n895,Fe,72.36\n895,O,27.64\n14,Si,46.74\n14,O,53.26\n")
    outcome = analyse("wds", "calczaf/calczaf.dat", "--standards", standards)
    samples = {*column(outcome, "k_ratios", "point"), *column(outcome, "predictions", "sample")}
    assert len(samples) == 12
    iron = [row["wt_pct"] for row in rows(outcome, "composition", element="Fe") if "Fe2SiO4" in row["point"]]
    assert iron == pytest.approx([54.81] * 5, rel=0.03)  # fayalite, by five different rules
    assert any("Fe (526)" in warning for warning in outcome["warnings"])


def test_calczafs_input_and_its_answer():
    assert len(set(column(analyse("wds", "calczaf/buddingtonite_1_base.dat"), "k_ratios", "point"))) == 5
    outcome = analyse("wds", "calczaf/buddingtonite_1_base_Export.dat")
    assert column(outcome, "composition", "vendor_wt_pct", element="Na")[0] == 0.067019


def test_the_twenty_points_from_their_file():
    means = column(analyse("homogeneity", "meisenkothen2008_20points.csv"), "verdicts", "mean")
    assert means == pytest.approx([6.1690, 85.5165, 4.0675, 1.9475, 2.0660])
