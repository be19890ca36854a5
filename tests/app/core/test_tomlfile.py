import pytest

from app.core.errors import BAD_INPUT
from app.core.tomlfile import read_toml


def read(folder, text, encoding="utf-8"):
    (folder / "a.toml").write_bytes(text.encode(encoding))
    return read_toml(folder / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_notepad_saves_it(tmp_path, encoding):
    assert read(tmp_path, 'unit = "µg"\r\nx = 1\r\n', encoding) == {"unit": "µg", "x": 1}


def test_typography_is_undone_outside_strings_only(tmp_path):
    text = 'x\xa0= −1.5\nunit = “mg”\ntitle = "a – “b”"\n'
    assert read(tmp_path, text) == {"x": -1.5, "unit": "mg", "title": "a – “b”"}


def test_an_unknown_code_page_in_a_comment_is_harmless(tmp_path):
    assert read(tmp_path, "# Протокол\nx = 1\n", "cp1251") == {"x": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1,5", "line 1.*decimal point"),
        ("x = .5", "digit on each side"),
        ('x = "C:\\Users"\n', "single quotes"),
        ("x = 1\nx = 2\n", "only once"),
        ("x = " + "[" * 5000, "nested"),
        ("a." * 100_000 + "b = 1", "nested"),
        ("x = {" + "a." * 500_000 + "b = 1}", "nested"),
    ],
    ids=range(7),
)
def test_refusals_say_what_to_do(tmp_path, text, cause):
    with pytest.raises(BAD_INPUT, match=cause):
        read(tmp_path, text)
