import numpy as np
import pytest

from app.methods.moisture.huang_kacker import TABLE_1, TABLE_3
from tests.support import metrobench

LEVELS = list(TABLE_3)
LONG = [(level, lab, value) for (level, lab), values in TABLE_1.items() for value in values]
ACROSS = [(lab, at, *(TABLE_1[level, lab][at] for level in LEVELS)) for lab in "ABC" for at in range(4)]
BY_LAB = [(level, *(TABLE_1[level, lab][at] for lab in "ABC")) for level in LEVELS for at in range(4)]
MEANS = [(*cell, np.mean(values), np.std(values, ddof=1), 4) for cell, values in TABLE_1.items()]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def once(rows, columns, mark=""):
    """The rows with a label in the first columns only where it changes."""
    above = [[None] * columns, *rows]
    return [
        [mark if at < columns and row[: at + 1] == last[: at + 1] else cell for at, cell in enumerate(row)]
        for row, last in zip(rows, above, strict=False)
    ]


def heads(form):
    return ",".join(form.format(level) for level in LEVELS)


NO_REPLICATE = [(row[0], *row[2:]) for row in ACROSS]
LAYOUTS = {
    "named once": (table("level,lab,value", once(LONG, 2)),),
    "ditto": (table("level,lab,value", once(LONG, 2, "〃")),),
    "lab outermost": (table("lab,level,value", once(sorted((b, a, c) for a, b, c in LONG), 2)),),
    "units in cells": (table("level,lab,value", [(f"{a} nL/L", b, f"{c} nL/L") for a, b, c in LONG]),),
    "Level n": (table("Laboratory," + heads("Level {} (K)"), once(NO_REPLICATE, 1)),),
    "levels with units": (table("lab,replicate," + heads("{} nL/L"), ACROSS),),
    "tabs": (table("Laboratory," + heads("Level {}"), NO_REPLICATE).replace(",", "\t"),),
    "bare levels": (table("lab," + heads("{}"), NO_REPLICATE),),
    "labs across": (table("level,Lab A,Lab B,Lab C", BY_LAB),),
    "labs across, by flag": (table("level,A,B,C", BY_LAB), "--across", "instruments"),
    "summaries": (table("level,lab,mean,s,n", MEANS),),
    "summaries, by flags": (
        table("level,lab,xbar,spread", [row[:4] for row in MEANS]),
        *("--value", "xbar", "--sd", "spread", "--count", "4"),
    ),
    "other headers": (
        table("Punkt,Gerät,Abweichung (K)", LONG),
        *("--level", "Punkt", "--instrument", "Gerät", "--value", "Abweichung"),
    ),
    "named repeats": (
        table("level,lab,a,b,c,d", [(*cell, *values) for cell, values in TABLE_1.items()]),
        *("--value", "a,b,c,d"),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_of_the_papers_data_gives_its_table(on_table, name):
    found = on_table("precision", *LAYOUTS[name]).json
    levels = {row["level"]: (row["s_r"], row["s_R"], row["mean"]) for row in found["tables"]["levels"]}
    assert levels == {level: pytest.approx(printed, abs=0.005) for level, printed in TABLE_3.items()}
    assert not [each for each in found["warnings"] if "t.csv" in each]


@pytest.mark.parametrize(
    ("text", "levels", "units"),
    [
        ("lab,value | A,1 | A,2 | B,2 | B,3", ["all"], [None, None]),
        ("lab,1,2 | A,1,2 | B,2,3", ["all"], [None, None]),
        ("lab,rep 1,rep 2,mean | A,1,2,1.5 | B,2,3,2.5", ["all"], [None, None]),
        ("lab,1,2 | A,1,1 | A,2,2 | B,2,2 | B,3,3", [1, 2], [None, None]),
        ("lab,-50 °C,0 °C | A,1,1 | A,2,2 | B,2,2 | B,3,3", [-50, 0], [None, "°C"]),
        ("lab,-20,0,20 | A,1,1,1 | A,2,2,2 | B,2,2,2 | B,3,3,3", [-20, 0, 20], [None, None]),
        ("lab,10 nL/L,20 nL/L | A,1,1 | A,2,2 | B,2,2 | B,3,3", [10, 20], [None, "nL/L"]),
        ("lab,Level 1,Level 1,Level 2,Level 2 | A,1,2,1,2 | B,2,3,2,3", [1, 2], [None, None]),
        ("lab,serum (g/L),urine (g/L) | A,1,1 | A,2,2 | B,2,2 | B,3,3", ["serum", "urine"], ["g/L", None]),
        ("level,lab,1,2 | 1 000,A,1,2 | 1000,B,2,3", [1000], [None, None]),
        ("level,lab,1,2 | -50°C,A,1,2 | -50 °C,B,2,3", [-50], [None, "°C"]),
        ("level,lab,1,2 | 1 g,A,1,2 | ,B,2,3 | 1 kg,A,1,2 | ,B,2,3", ["1 g", "1 kg"], [None, None]),
    ],
)
def test_levels_and_their_units_are_found(on_table, text, levels, units):
    found = on_table("precision", text).json
    rows = found["tables"]["levels"]
    assert [(row["level"], row["mean"], row["s_r"]) for row in rows] == [
        (each, 2, 0.5**0.5) for each in levels
    ]
    assert [found["conditions"].get(f"Unit of the {each}") for each in ("values", "levels")] == units


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lab,10,20 | A,1,2 | B,2,3", "could be levels or repeats"),
        ("lab,value | A,1 | A,2 | B,1 | ,2 | C,1 | C,2", "row 5, column 'lab': the cell is empty"),
        ("lab,mean,s | A,1,0.1 | B,2,0.1", "needs both s and n"),
        ("lab,mean,s,n | A,1,-0.1,3", "row 2, column 's'"),
        ("lab,mean,s,n | A,1,,3", "row 2, column 's'"),
        ("lab,mean,s,n | A,1,0.1,2.5", "whole number"),
        ("lab,mean,s,n | A,1,0.1,3 | A,2,0.1,3", "the mean of A at level all is also in"),
        ("lab,mean (K),s (mg),n | A,1,100,3", "is not in K"),
        ("lab,mean A,s A,mean B,s B | 1,5,0.1,7,0.2", "give each cell a row"),
        ("lab,value | A,1 K | B,2 mK", "not a number"),
        ("level,lab,value | -50 °C,A,1 | -50 C,B,2", "use one spelling"),
        ("level,lab,instrument,value | 1,A,x,1", "choose one with --instrument"),
        ("level,site,value | 1,A,1", "--instrument"),
    ],
)
def test_a_doubtful_table_is_refused(on_table, text, words):
    ran = on_table("precision", text)
    assert ran.status == 2 and words in ran.err


def split(replicates):
    rows = [
        (-50, lab, kind, replicates[2 * shift + at], round(shift + noise * at, 3))
        for lab in "ABC"
        for shift, kind, noise in ((0, "up", 0.01), (1, "down", 0.02))
        for at in range(2)
    ]
    return table("level,lab,direction,replicate,value", rows)


def test_a_column_that_splits_the_cells_is_named_with_what_it_does_to_s_r(on_table):
    (warning,) = [
        each for each in on_table("precision", split("1234")).json["warnings"] if "direction" in each
    ]
    assert "splits the cells" in warning and "0.00707 for up, 0.0141 for down" in warning
    assert "differ in column 'direction'" in on_table("precision", split("1212")).err
    for replicates in ("1234", "1212"):
        rows = on_table("precision", split(replicates), "--split", "direction").json["tables"]["levels"]
        found = {row["level"]: row["s_r"] * 2**0.5 for row in rows}
        assert found == pytest.approx({"-50 up": 0.01, "-50 down": 0.02})


def test_a_column_of_uncertainties_points_to_consensus(on_table):
    for text in (
        "level,lab,value (K),U (K) | 1,A,1,0.1 | 1,B,2,0.1",
        "level,lab,1,2,U | 1,A,1,2,3 | 1,B,2,3,3",
    ):
        assert "analyse consensus" in on_table("precision", text).json["warnings"][0]


def test_saved_summaries_can_be_studied_again(on_table, lab):
    saved = on_table("precision", LAYOUTS["summaries"][0], "--save", "--lab", lab.folder).json
    flags = ["--exclude", "C/100", "--by", "QA", "--reason", "leak", "--lab", lab.folder, "--json"]
    again = metrobench("precision", 1, *flags).json["tables"]
    assert again["levels"][:-1] == saved["tables"]["levels"][:-1] and again["exclusions"][0]["values"] == 4
    assert again["levels"][-1]["s_R"] == pytest.approx(3.53, abs=0.005)
