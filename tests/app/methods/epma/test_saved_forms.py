"""Vendors' files as people save them again: each reads like the clean one, or is refused with the cause."""

import csv
import io

import openpyxl
import pytest

from drivers.epma.exports import read_export
from drivers.errors import FileError

TITLE = "Weight percent , Group : G , Sample : run , Page , 1 ,\n"
JEOL = (
    TITLE
    + "No. , SiO2 , MgO , Total ,Comment\n1 , 42.600 , 57.20 , 99.80 ,fo\n2 , 42.800 , 57.30 , 100.10 ,fo\n"
)
CALCZAF = '3,2,20,52.5.,"alloy"\n2,"","",0.0,"","",0.0\n'
CALCZAF += '"cu","ka",1,0,0,0.,.2462,0.0\n"au","la",1,0,0,0.,.7525,0.0\n'
RESULTS = "SAMPLE,LINE,Cu WT%,TOTAL,Cu K-RAT\nUn 1,1,19.8,99.9,.2462\n"
BINARIES = "79,47,3,13,20.,52.5,.8005,.1996,.7830,.0\n79,47,3,13,20.,52.5,.6005,.3992,.5730,.0\n"
PEAKSIGHT = ",Det.Lim ppm,,,,,\nDataSet/Point,Na,Si,X,Y,Z,Comment\n1 / 1 .,691,798,7328,22323,-77,plag\n"


def cells(text):
    return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text))]


def read(folder, rows, form="commas"):
    path = folder / "export"
    if form == "workbook":  # on a later sheet, and away from its corner
        book = openpyxl.Workbook()
        book.active.append(["Notes"])
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([None, *row])
        book.save(path)
    elif form == "decimal commas":
        marked = ([cell.replace(".", ",", cell.replace(".", "").isdigit()) for cell in row] for row in rows)
        path.write_text("".join(";".join(row) + "\n" for row in marked))
    else:
        path.write_text("".join((",", "\t")[form == "tabs"].join(row) + "\n" for row in rows))
    return read_export(path)


@pytest.mark.parametrize("title", [[], [["Monday's run"]]])
@pytest.mark.parametrize("form", ["commas", "tabs", "decimal commas", "workbook"])
@pytest.mark.parametrize(
    ("text", "figure", "expected"),
    [
        (JEOL, "wt_pct", [42.6, 57.2, 42.8, 57.3]),
        (CALCZAF, "k_ratio", [0.2462, 0.7525]),
        (RESULTS, "k_ratio", [0.2462]),
        (BINARIES, "measured_k", [0.783, 0.573]),
        (PEAKSIGHT, "limit_ppm", [691, 798]),
    ],
    ids=["JEOL", "CalcZAF", "results", "binaries", "PeakSight"],
)
def test_a_file_reads_alike_in_every_form(tmp_path, text, figure, expected, form, title):
    export = read(tmp_path, title + cells(text), form)
    found = export.known or [entry.printed for entry in export.entries]
    assert [getattr(each, figure) for each in found] == expected


def test_jeols_point_numbers_are_no_oxide_of_nitrogen(tmp_path):
    assert {entry.species for entry in read(tmp_path, cells(JEOL)).entries} == {"SiO2", "MgO"}


def test_jeols_pages_add_to_their_points(tmp_path):
    limits = TITLE.replace("Weight percent", "Detection Limit (ppm)") + "No.,Si,Mg,Comment\n1,104,35,,fo\n"
    first = read(tmp_path, cells(JEOL + limits)).entries[0]
    assert (first.printed.wt_pct, first.printed.limit_ppm, first.sample) == (42.6, 104, "fo")
    with pytest.raises(FileError, match="row 7: repeats the point of row 3"):
        read(tmp_path, cells(JEOL + JEOL))


def test_a_row_of_units_may_repeat_jeols_per_cent(tmp_path):
    export = read(tmp_path, cells("Point,SiO2(Mass%),SiO2(Error%)\n,%,%\n1,42.6,0.2\n"))
    assert [(each.printed.wt_pct, each.printed.relative_sigma) for each in export.entries] == [(42.6, 0.002)]


def test_a_users_table_of_samples_keeps_its_specimens(tmp_path):
    export = read(tmp_path, cells("Sample,chip,Cu wt%\nbrass,A,60.1\nbrass,B,60.3\n"))
    assert [(each.sample, each.region) for each in export.entries] == [("brass", "A"), ("brass", "B")]


def test_limits_are_never_taken_for_mass_fractions(tmp_path):
    with pytest.raises(FileError, match="stands over Na, so what Si holds is unclear"):
        read(tmp_path, [row[::-1] for row in cells(PEAKSIGHT)])
    with pytest.raises(FileError, match="no table of wt%"):
        read(tmp_path, cells("Det.Lim ppm,,\npoint,Na2O,SiO2\n1,69,79\n"))


def test_peaksights_grouped_thousands_are_no_decimals(tmp_path):
    rows = [["", "Peak cnt (cps)", "Peak Time (s)", "Peak (cts)", "Pk-Bg (cps)"], ["", *["Mg"] * 4]]
    export = read(tmp_path, [*rows, ["1 / 1 .", "5,614.02", "20", "110,238", "5,519.28"]], "tabs")
    assert export.entries[0].peak == (110238, 20, 1)


def test_a_closing_mean_is_no_reading(tmp_path):
    export = read(tmp_path, cells("point,note,SiO2\n1,,40.9\n2,,40.7\nMean,,40.8\n,SD,0.14\n"))
    assert [entry.printed.wt_pct for entry in export.entries] == [40.9, 40.7]


@pytest.mark.parametrize(
    "text", [CALCZAF.replace('"cu"', "copper") + CALCZAF, BINARIES.replace(",.0\n", "\n", 1)]
)
def test_a_damaged_first_sample_is_no_title(tmp_path, text):
    with pytest.raises(FileError, match=r"line [13]: "):
        read(tmp_path, cells(text), "tabs")
