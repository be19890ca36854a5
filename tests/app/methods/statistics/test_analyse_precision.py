import csv

import pytest

from app.core.errors import StoreError
from app.methods.moisture.huang_kacker import TABLE_1, TABLE_3
from app.methods.statistics.files import read_study
from app.methods.statistics.precision import recognises
from app.store.runs import list_runs
from drivers.errors import FileError
from drivers.tables.unused import collecting
from tests.sim.moisture.support import small
from tests.support import metrobench, shared_data, simulate

LONG = "level,instrument,replicate,value\n" + "".join(
    f"{level},{name},{at},{value}\n"
    for (level, name), values in TABLE_1.items()
    for at, value in enumerate(values, 1)
)


def wide(header, once=False):
    rows = [
        ",".join(map(str, ["" if once and name != "A" else level, name, *values]))
        for (level, name), values in TABLE_1.items()
    ]
    return "\n".join([header, *rows])


@pytest.fixture
def analyse(tmp_path):
    def analyse(*texts, flags=()):
        paths = [tmp_path / f"table{at}.csv" for at in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return metrobench("analyse", "precision", *paths, "--json", *flags)

    return analyse


def test_the_papers_file_gives_its_tables():
    ran = metrobench("analyse", "precision", shared_data("moisture", "huang_kacker_table1.csv"), "--json")
    assert ran.status == 0
    for table, number, tolerance in (("cells", 2, 0.0005), ("levels", 3, 0.005)):
        text = shared_data("moisture", f"huang_kacker_table{number}.csv").read_text()
        for ours, printed in zip(ran.json["tables"][table], csv.DictReader(text.splitlines()), strict=True):
            expected = {key: each if key == "instrument" else float(each) for key, each in printed.items()}
            assert {key: ours[key] for key in printed} == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    "texts",
    [
        [LONG],
        [LONG.replace("instrument", "Lab").replace("\n10,B", "\n10.0,B")],
        [LONG.replace(",", ";").replace(".", ",")],
        [LONG.replace("replicate", "note")],
        [wide("level,instrument,1,2,3,4")],
        [wide("level,instrument,1,2.0,3.00,4.0E+00")],
        [wide("Level (nL/L),PTMG,Repeat 1,Repeat 2,Repeat 3,Repeat 4", once=True)],
        [
            "".join(line for line in LONG.splitlines(True) if f",{name}," in line or "level" in line)
            for name in "ABC"
        ],
    ],
)
def test_every_form_of_table_1_gives_table_3(analyse, texts):
    found = {
        row["level"]: (row["s_r"], row["s_R"], row["mean"])
        for row in analyse(*texts).json["tables"]["levels"]
    }
    assert found == {level: pytest.approx(printed, abs=0.005) for level, printed in TABLE_3.items()}


def test_gaps_and_other_columns_of_a_wide_table_are_reported(analyse):
    found = analyse("material,lab,rep1,rep2,mean\nserum,1,1,2,1.5\nserum,2,4,,4\n").json
    assert [(row["level"], row["values"]) for row in found["tables"]["levels"]] == [("serum", 3)]
    assert "1 empty value" in found["warnings"][0] and "'mean'" in found["warnings"][-1]
    assert "repeats 1, 3 only" in analyse("level,lab,1,,3\n10,A,1,2,3\n").json["warnings"][0]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([LONG + "10,A,1,5\n"], "row 74: replicate 1 of A at level 10 is also in"),
        ([LONG, LONG], "is also in"),
        ([LONG + "1O,A,5,5\n"], "row 74, column 'level'"),
        ([LONG + "10,A,5,n.d.\n"], "row 74, column 'value'"),
        ([LONG + "10,a,5,1\n"], "use one spelling"),
        ([LONG.replace("value", "reading")], "needs a column 'value'"),
        ([LONG.replace("level", "step")], "differ in column 'step'"),
        ([wide("level,instrument,value,2,3,4")], "keep one form"),
        ([wide("level,instrument,1,rep 1,3,4")], "same repeat number"),
        ([wide("level,instrument,1 (ppb),2 (ppm),3,4")], "is not in ppb"),
        ([wide("level,instrument,1,2,3,last")], "is column 'last' a repeat?"),
        (["level,lab,value\n1,A,\n"], "no values"),
    ],
)
def test_bad_tables_are_refused_with_the_place(analyse, texts, words):
    ran = analyse(*texts)
    assert ran.status == 2 and words in ran.err and "table" in ran.err


def test_exclusions_by_flag_and_by_table_are_signed_and_saved(analyse, lab, tmp_path):
    assert "go together" in analyse(LONG, flags=["--exclude", "C"]).err
    listed = tmp_path / "exclusions.csv"
    listed.write_text("exclude,by,reason\nA/10/4,QM,misread\n")
    flags = ["--exclude", "C/80, C/100", "--by", "QA", "--reason", "leak", "--exclusions", listed]
    saved = analyse(LONG, flags=[*flags, "--save", "--lab", lab.folder]).json
    assert [row["by"] for row in saved["tables"]["exclusions"]] == ["QA", "QA", "QM"]
    assert saved["tables"]["levels"][-1]["s_R"] == pytest.approx(3.53, abs=0.005)
    again = metrobench("precision", 1, "--lab", lab.folder, "--json").json
    assert again["tables"]["levels"] == saved["tables"]["levels"] and not again["simulated"]
    assert "Run 1: QM excluded A/10/4: misread" in again["warnings"]
    simulate(lab, small())
    assert "one is simulated" in metrobench("precision", 1, 3, "--lab", lab.folder).err


def test_a_dropped_file_is_recognised_by_its_columns(tmp_path):
    (tmp_path / "ours.csv").write_text(LONG)
    (tmp_path / "other.csv").write_text("angle_deg,counts\n1,2\n")
    assert [recognises(tmp_path / name) for name in ("ours.csv", "other.csv", "none.csv")] == [
        True,
        False,
        False,
    ]


def studied(tmp_path, header, *rows):
    (tmp_path / "t.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return read_study([tmp_path / "t.csv"])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["level,lab,1,2", "10,A,1,2", ",B,2,3", ",Mean,1.5,2.5"], "row 4.*looks like a summary"),
        (["level,lab,value,unit", "1,A,1,ppm", "1,B,1000,ppb"], "row 3.*is in ppb"),
        (["level,lab,value (ppb),unit", "1,A,1,ppm", "1,B,2,ppm"], "is not in ppb"),
        (["level,lab,value", "low,A,1", "Low,B,2"], "'Low' is spelt 'low'"),
        (["level,lab,value", "1,PTB,1", "2,PTB.,2"], "'PTB.' is spelt 'PTB'"),
        (["level,lab,value", "1,Lab 1,1", "1,Lab1,2"], "'Lab1' is spelt 'Lab 1'"),
        (["level,lab,value", "10,A,1", "10,A,1", "10,C,1", "1O,B,2", "1O,B,2"], "'1O' is not a number"),
    ],
)
def test_rows_that_would_falsify_the_study_are_refused(tmp_path, lines, cause):
    with pytest.raises(FileError, match=cause):
        studied(tmp_path, *lines)


def test_two_analytes_do_not_become_repeats_unremarked(tmp_path):
    study = studied(tmp_path, "level,lab,analyte,value,unit", "1,A,Cu,1,µg/g", "1,A,Zn,100,ug/g")
    assert study.unit == "ug/g" and "'analyte' splits the cells" in study.warnings[0]
    assert not studied(tmp_path, "level,lab,unit,value", "1,A,1,5", "1,B,2,6").unit


def test_a_blank_among_numbered_levels_and_columns_beside_the_usual_ones_are_read(tmp_path):
    rows = [f"steel,{level},{name},7,0" for level in ("blank", 10, 20) for name in "AB"]
    with collecting() as unused:
        study = studied(tmp_path, "material,level,lab,value,difference", *rows)
    assert {(each.level, each.value) for each in study.observations} == {("blank", 7), ("10", 7), ("20", 7)}
    assert unused.warnings == ["t.csv: columns 'material', 'difference' are not used."]


def test_a_study_that_cannot_be_stored_leaves_no_run(analyse, lab, monkeypatch):
    def full(*_):
        raise StoreError("the disk is full")

    assert analyse(LONG, flags=["--save", "--lab", lab.folder]).status == 0
    monkeypatch.setattr("app.store.analyses.add_points", full)
    assert "disk is full" in metrobench("precision", 1, "--lab", lab.folder).err
    assert "disk is full" in analyse(LONG, flags=["--save", "--lab", lab.folder, "--customer", "Other"]).err
    assert [run.status for run in list_runs(lab.store)] == ["done"]
    assert metrobench("verify", "--lab", lab.folder).status == 0


@pytest.mark.parametrize(
    ("header", "s"),
    [("mean (g),s (mg)", 400), ("mean (g),s (%)", 2), ("mean,RSD (%)", 2), ("mean (%),s (%)", 0.4)],
)
def test_a_summarys_s_is_put_into_the_unit_of_its_mean(tmp_path, header, s):
    study = studied(tmp_path, f"Lab No.,{header},n", f"1,20,{s},3")
    assert study.observations[0].s == pytest.approx(0.4) and study.unit == header.split(",")[0][6:-1]


def test_an_s_that_may_be_relative_is_refused(tmp_path):
    with pytest.raises(FileError, match="may be relative"):
        studied(tmp_path, "lab,mean,s (%),n", "A,20,2,3")


@pytest.mark.parametrize("form", ["L{}_{}", "{} nL/L rep {}", '"{} nL/L rep {}"', "Level {}-{} (ppb)"])
def test_levels_and_repeats_across_give_table_3(analyse, form):
    header = ",".join(["lab", *(form.format(level, at) for level in TABLE_3 for at in (1, 2, 3, 4))])
    rows = [",".join([name, *(str(x) for level in TABLE_3 for x in TABLE_1[level, name])]) for name in "ABC"]
    ran = analyse("\n".join([header, *rows]), flags=["--across", "levels-and-repeats"])
    found = [(row["s_r"], row["s_R"], row["mean"]) for row in ran.json["tables"]["levels"]]
    assert found == [pytest.approx(printed, abs=0.005) for printed in TABLE_3.values()]


def test_numbered_columns_that_are_levels_are_not_taken_for_repeats_unremarked(tmp_path):
    study = studied(tmp_path, "lab,1,2,3", "A,10.1,20.2,39.9", "B,10.3,20.1,40.2", "C,9.9,19.8,40.0")
    assert "give --across levels" in study.warnings[0]
    assert not studied(tmp_path, "lab,1,2", "A,10.1,10.2", "B,10.3,10.4", "C,9.9,10.0").warnings
    assert not studied(tmp_path, *wide("level,lab,1,2,3,4").splitlines()).warnings


def test_an_uncertainty_with_its_k_in_the_header_points_to_consensus(tmp_path):
    study = studied(tmp_path, "lab,value,U (k=2) / mK", "A,1,5", "B,2,6")
    assert "analyse consensus" in study.warnings[0]
