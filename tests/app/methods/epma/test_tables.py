"""`analyse wds` and `analyse homogeneity` on files that the tests write."""

import pytest

from app.methods.epma.analysers import ANALYSERS
from app.services.jobs import make_job
from sim.world import Surroundings
from tests.support import example, metrobench

VALUES = [10.0, 10.2, 10.4, 10.6, 10.8, 11.0, 11.4, 11.2, 9.9, 10.1, 10.1, 10.3]
PLACES = [f"{specimen},{point},{replicate}" for specimen in "abc" for point in (1, 2) for replicate in (1, 2)]
LONG = "specimen,point,replicate,element,wt_pct\n" + "".join(
    f"{place},Al,{value}\n" for place, value in zip(PLACES, VALUES, strict=True)
)
COUNTS = """\
point,element,standard,peak_counts,peak_s,low_counts,low_s,high_counts,high_s,current (nA),dead time (us)
s,Al,Al,1001000,10,500,5,500,5,20,0
s,Fe,Fe,501000,10,500,5,500,5,20,0
1,Al,,63000,10,600,5,400,5,10,0
1,Fe,,185000,10,500,5,500,5,10,0
"""
PEAKSIGHT = """\
\tBeam curr (nA)\tPeak cnt (cps)\tPeak Time (s)\tPeak (cts)\tPk-Bg (cps)\tWeight%\t\tStdDev wt%
\tK \tK \tK \tK \tK \tK \tTotal\tK \t X \t Y \tComment
1 / 1 . \t20.00\t10204.08\t10.00\t100000\t10104.08\t12.00\t99.0\t0.12\t5\t6\ta, b
1 / 2 . \t20.00\t10204.08\t10.00\t100000\t10004.08\t12.10\t99.0\t0.12\t5\t7\tc
"""


@pytest.fixture
def run(tmp_path):
    def run(kind, text, *options):
        path = tmp_path / "readings.txt"
        path.write_text(text, encoding="utf-8")
        return metrobench("analyse", kind, path, *options, "--json")

    return run


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        LONG.upper().replace("AL", "al.", 1),
        LONG.replace(",", ";").replace(".", ","),
        "specimen,point,replicate,Al (wt%),Total\n"
        + LONG.partition("\n")[2].replace("Al,", "").replace("\n", ",99\n"),
        "region,point,Al (ppm)\n"
        + "".join(f"{p[:3]},{v * 1e4:.0f}\n" for p, v in zip(PLACES, VALUES, strict=True)),
    ],
)
def test_long_and_wide_tables_give_one_anova(run, text):
    ran = run("homogeneity", text)
    (row,) = ran.json["tables"]["anova"]
    assert ran.status == 0 and row["element"] == "Al"
    assert (row["var_specimen"], row["var_point"], row["var_replicate"]) == pytest.approx((0.25, 0.05, 0.02))


def test_capitals_are_cobalt_and_oxides_and_other_columns_are_told_of(run):
    outcome = run("homogeneity", "No.,CO,SIO2,X,Y\n1,5.1,40.2,3,4\n2,5.2,40.4,3,5\n").json
    assert [row["element"] for row in outcome["tables"]["anova"]] == ["Co", "SiO2"]
    assert "readings.txt: columns 'X', 'Y' are not used." in outcome["warnings"]


def test_each_method_says_what_it_lacks(run):
    tables = run("homogeneity", LONG).json["tables"]
    notes = {row["method"]: row["note"] for row in tables["methods"]}
    assert len(notes) == 8 and notes["Goldstein revised"] == "needs peak counts"
    assert tables["verdicts"][0]["F_specimen"] == pytest.approx(1.12 / 0.12)
    ran = run("homogeneity", "point,Al\n1,6.1\n2,6.2\n", "--require-homogeneous")
    assert ran.status == 1 and ran.json["tables"]["verdicts"][0]["verdict"] == "needs counts"


def test_counts_beside_mass_fractions_give_goldstein_and_a_verdict(run):
    text = "point,element,wt_pct,peak_counts\n" + "".join(
        f"{n},Al,{v},{1000 * v:.0f}\n" for n, v in enumerate(VALUES)
    )
    ran = run("homogeneity", text, "--require-homogeneous")
    ranges = {row["method"]: row["range"] for row in ran.json["tables"]["methods"]}
    assert ranges["Goldstein revised"] == pytest.approx(ranges["weight percent"])
    assert ran.status == 1 and ran.json["tables"]["verdicts"][0]["verdict"] == "heterogeneous"
    assert "peak_s" in run("wds", text).err


def test_a_missing_reading_is_told_of_and_goes_to_reml(run):
    outcome = run("homogeneity", LONG.replace("Al,10.6", "Al,")).json
    assert "REML" in outcome["tables"]["methods"][1]["note"] and "left out" in outcome["warnings"][0]


def test_a_table_of_counts_gives_the_measured_aluminium_in_iron(run):
    options = ("--beam-kv", 20, "--take-off-deg", 52.5)
    ran = run("wds", COUNTS, *options)
    assert [row["k_ratio"] for row in ran.json["tables"]["k_ratios"]] == pytest.approx([0.124, 0.736])
    assert abs(ran.result("Al")["value"] - 24.1) < ran.result("Al")["U"] < 2.5
    assert any("One reading" in warning for warning in ran.json["warnings"])
    by_factor = run("wds", COUNTS, *options, "--correction", "ziebold-ogilvie", "--a-factors", "Al=2.2431")
    assert by_factor.result("Al")["value"] == pytest.approx(24.1, abs=0.001)


def test_each_budget_line_follows_its_own_cause(run):
    options = (
        "--beam-kv",
        20,
        "--correction",
        "ziebold-ogilvie",
        "--a-factors",
        "Al=1,Fe=1",
        "--u-matrix",
        0.03,
    )
    result = run("wds", COUNTS, *options, "--u-background", 0).result("Al")
    relative = {line["name"]: line["contribution"] / result["value"] for line in result["budget"]}
    assert relative == pytest.approx(
        {
            "counting": (63000 / 62000**2 + 1001000 / 1e12) ** 0.5,
            "background": (1000 / 62000**2 + 1000 / 1e12) ** 0.5,
            "dead time": 0.1e-6 * ((100100 + 100) - (6300 + 100)),
            "current": 0.001,
            "standard": 0.005,
            "matrix correction": 0.03,
            "heterogeneity": 0,
        },
        rel=1e-3,
    )


def test_without_a_voltage_there_are_rates_and_the_reason_for_no_composition(run):
    outcome = run("wds", COUNTS).json
    assert not outcome["results"] and outcome["tables"]["counts"][2]["net_cps"] == 6200
    assert "--beam-kv" in outcome["warnings"][0]


def test_peaksight_as_text_implies_its_dead_time(run):
    outcome = run("wds", PEAKSIGHT).json
    assert [row["net_cps"] for row in outcome["tables"]["counts"]] == pytest.approx(
        [10104.08, 10004.08], abs=0.01
    )
    assert any("imply 2 µs" in sentence for sentence in outcome["assumed"])


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("homogeneity", LONG + "a,1,1,Al,10.0\n", "twice"),
        ("homogeneity", LONG.replace("10.6", "n.d."), "row 5"),
        ("homogeneity", LONG.replace("10.6", "lots"), "row 5"),
        ("homogeneity", LONG.replace("wt_pct", "wt_pct (g)"), "the unit should be"),
        ("homogeneity", "point,Al\n1,61000\n2,62000\n", "ppm"),
        ("homogeneity", "point,element,wt_pct\n1,Al,6\n", "two readings"),
        ("homogeneity", "a,b\n1,2\n", "no microprobe export"),
        ("wds", COUNTS.replace("63000,10", "63000,0"), "row 4"),
        ("wds", COUNTS.replace("63000", "-63000"), "negative"),
        ("wds", COUNTS.replace("20,0", "20,1100"), "µs"),
        ("wds", COUNTS.replace("20,0", "20,1.5e-6"), "dead time (s)"),
        ("wds", "point,element,peak_counts,low_mm,high_mm\n1,Al,9,-4,-2\n", "each side"),
        ("wds", COUNTS + "t,Al,Al2O3,5000,10,5,5,5,5,20,0\n", "keep one standard"),
        ("wds", PEAKSIGHT.replace("100000", "lots", 1), "row 3"),
        ("wds", '3,2,20,40\n2,"","",0,"","",0\n"cu","ka",1,0,0,0,.2,0\n', "middle of a sample"),
        ("wds", "", "readings.txt"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, kind, text, message):
    ran = run(kind, text)
    assert ran.status == 2 and message in ran.err and "readings.txt" in ran.err


@pytest.fixture
def point(tmp_path):
    job = make_job(example("epma-watch"), "example")
    job.method.simulate(job, Surroundings()).operate({"export": [7, 1, 1, 2], "folder": str(tmp_path)})
    return tmp_path / "Pos_0007"


def test_a_jeol_point_is_recognised_and_one_cut_short_is_refused(point):
    assert ANALYSERS[0].recognises(point)
    ran = metrobench("analyse", "wds", point, "--json")
    assert ran.status == 0 and ran.json["tables"]["counts"][0]["point"] == "7"
    file = point / "data001.qnt"
    file.write_text(file.read_text()[:-200])
    ran = metrobench("analyse", "wds", point)
    assert ran.status == 2 and "complete" in ran.err


def test_a_net_rate_that_is_not_the_makers_fails_a_check(point):
    file = point / "data001.qnt"
    file.write_text(file.read_text().replace("DEAD_TIME%0_1 1.500", "DEAD_TIME%0_1 2.500"))
    ran = metrobench("analyse", "wds", point)
    assert ran.status == 1 and "9 of 10" in ran.out


def test_the_interval_of_unbalanced_data_is_about_its_own_mean(run):
    text = "".join(line for line in LONG.splitlines(True) if not line.startswith(("b,2", "b,1,2")))
    plain, nested = run("homogeneity", text).json["tables"]["methods"][:2]
    assert plain["mean"] == pytest.approx(92.4 / 9)
    assert nested["mean"] == pytest.approx(10.3588, abs=1e-3)  # by statsmodels' MixedLM


def test_replicates_of_one_point_are_not_called_homogeneous(run):
    text = "point,element,wt_pct,peak_counts\n1,Al,6.00,10000\n1,Al,6.03,10050\n"
    ran = run("homogeneity", text, "--require-homogeneous")
    assert ran.status == 1 and ran.json["tables"]["verdicts"][0]["verdict"] == "needs two points"
    assert "that spot" in ran.json["warnings"][0]
    assert run("homogeneity", text.replace("1,Al,6.03", "2,Al,6.03"), "--require-homogeneous").status == 0


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (
            COUNTS.replace("point,", "take_off_deg,point,").replace("\ns", "\n52,s").replace("\n1", "\n52,1"),
            (),
            "'take_off_deg' is not used.",
        ),
        (COUNTS.replace("Al,Al", "Al,Ti6Al4V"), (), "Ti6Al4V is taken as a formula, with 24.19 wt% Al"),
        (COUNTS.replace("Al,,", "Al,Al,").replace("Fe,,", "Fe,Fe,"), (), "every reading is on a standard"),
        (COUNTS.replace("Al,Al", "Al,").replace("Fe,Fe", "Fe,"), (), "no matching reading is on a standard"),
        (COUNTS.replace("185000", "215000"), ("--by-difference", "Ni"), "Ni by difference is -"),
        ("point,element,line,k_ratio\n1,Si,Ka,0.15\n1,Ta,La,0.7\n", (), "in the correction of Si Ka"),
    ],
)
def test_what_would_invalidate_a_composition_is_told_of(run, text, options, warning):
    assert warning in " ".join(run("wds", text, "--beam-kv", 20, *options).json["warnings"])


def test_a_sound_table_has_no_such_warnings(run):
    warnings = run("wds", COUNTS.replace("Al,Al", "al,AL"), "--beam-kv", 20, "--take-off-deg", 52.5).json[
        "warnings"
    ]
    assert [each.split()[:2] for each in warnings if "totals" not in each] == [
        ["One", "reading"],
    ]
