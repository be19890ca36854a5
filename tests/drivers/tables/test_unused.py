"""Whatever a reader leaves out of a table is named."""

import openpyxl
import pytest

from drivers.errors import FileError
from drivers.tables import read_table
from drivers.tables.unused import collecting
from tests.support import metrobench


def left_over(path, *wanted):
    with collecting() as unused:
        table = read_table(path, wanted)
        for name in wanted:
            table.column(name).texts()
    return unused


@pytest.fixture
def written(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_a_table_that_is_used_whole_gets_no_remark(written):
    unused = left_over(written("id,mass,spare\n\na,1,\nid,mass,spare\nb,2,\n"), "id", "mass")
    assert unused.warnings == unused.assumed == []


def test_columns_are_warned_of_and_titles_and_comments_are_assumed(written):
    unused = left_over(written("Set 7\nid,,mass,Remarks\na,x,1,dusty\n# lunch\nb,y,2,\n"), "id", "mass")
    assert unused.warnings == [
        "t.csv: column 'Remarks' is not used.",
        "t.csv: column 2 is without a header, and not used.",
    ]
    assert unused.assumed == ["t.csv: row 1 is taken as a title.", "t.csv: row 4 is taken as a comment."]


def test_data_above_the_header_is_warned_of(written):
    unused = left_over(written("a,1\nb,2\nid,mass\nc,3\n"), "id", "mass")
    assert unused.warnings == ["t.csv: rows 1, 2 are above the header, and not used."]


def test_a_workbook_s_other_sheets_and_cells_beyond_the_header_are_warned_of(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "mass"], ["a", 1, 7], ["b", 2, 8]):
        book.active.append(row)
    book.create_sheet("Day 2").append(["c", 3])
    book.save(tmp_path / "t.xlsx")
    assert left_over(tmp_path / "t.xlsx", "id", "mass").warnings == [
        "t.xlsx: sheet 'Day 2' is not read.",
        "t.xlsx: column 3 is without a header, and not used.",
    ]


@pytest.mark.parametrize("missing", ["NA", "n/a", "N/A", "NaN", "nan"])
def test_a_missing_value_is_none_or_is_refused_where_one_is_needed(written, missing):
    column = read_table(written(f"id,mass\na,1.5\nb,{missing}\n"), ["mass"]).column("mass")
    assert column.optional_numbers() == [1.5, None]
    with pytest.raises(FileError, match=r"row 3, column 'mass': .* one is needed here"):
        column.numbers()


def test_every_analysis_names_them(written):
    differences = written("plus,minus,difference (ug),u (ug),pan\na,s,12,2,left\n", "d.csv")
    standards = written("id,mass (g),u (ug),owner\ns,1.000003,1,us\n", "s.csv")
    warnings = metrobench("analyse", "mass", differences, "--standards", standards, "--json").json["warnings"]
    assert {"d.csv: column 'pan' is not used.", "s.csv: column 'owner' is not used."} <= set(warnings)


def test_the_register_passes_over_remarks_but_not_a_misspelt_key(written, lab):
    table = "id,kind,nominal,density,u_density,serial,{}\nw,weight,1 g,8000,10,n/a,E2\n"
    ran = metrobench("register", "import", written(table.format("Remarks")), "--lab", lab.folder, "--json")
    assert ran.status == 0 and ran.json["warnings"] == ["t.csv: column 'Remarks' is not used."]
    ran = metrobench("register", "import", written(table.format("oiml_clas")), "--lab", lab.folder)
    assert ran.status == 2 and "did you mean oiml_class" in ran.err
