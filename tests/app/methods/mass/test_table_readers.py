import pytest

from app.methods.mass.files.tables import read_standards
from drivers.errors import FileError


def read(folder, text):
    (folder / "standards.csv").write_text(text, encoding="utf-8")
    return read_standards(folder / "standards.csv")


def test_ids_stay_text_and_units_take_any_case(tmp_path):
    found = read(tmp_path, "id;mass / mg;u (µg)\n0.50;500,0;1,5\n0.5;499,5;2\n".upper())
    assert found == {"0.50": (500_000, 1.5), "0.5": (499_500, 2)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,mass,u (ug)\na,1,1\n", "has no unit"),
        ("id,mass (Mg),u (ug)\na,1,1\n", "not a unit of mass"),
        ("id,mass (g),u (ug)\na,1,0\n", "row 2.*above zero"),
        ("id,mass (g),u (ug)\na,1,1\na,1,1\n", "row 3.*listed twice"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, text)
