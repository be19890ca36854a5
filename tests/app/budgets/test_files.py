import pytest

from app.budgets.files import example_budgets, make_budget, read_budget, save_budget
from app.core.errors import InputError

TEXT = """# Checked against the certificate.
coverage = 0.9545  # as agreed

[outputs.y]
model = "a + b + c"

[inputs.a]  # the reference
value = 1.000
u = 1e-3  # from the certificate

[inputs.b]
value = 2
u = 0.2

[inputs.c]
readings = [1.10, 1.20]

[[correlations]]  # one meter
between = ["a", "b"]
r = 0.5
"""


@pytest.mark.parametrize("path", example_budgets().values(), ids=example_budgets())
def test_saving_changes_nothing(path, tmp_path):
    budget = read_budget(path)
    save_budget(budget, tmp_path / "copy.toml", like=path)
    assert (tmp_path / "copy.toml").read_text(encoding="utf-8") == path.read_text(encoding="utf-8")
    save_budget(budget, tmp_path / "new.toml")
    assert read_budget(tmp_path / "new.toml") == budget


def test_an_edit_keeps_the_comments(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(TEXT, encoding="utf-16")
    data = read_budget(path).model_dump(exclude_defaults=True)
    data["title"] = 'The "new" µ\\one'
    data["inputs"]["a"]["u"] = 0.002
    data["inputs"]["ρ"] = data["inputs"].pop("b")
    data["correlations"] = [{"between": ["a", "ρ"], "r": 0.25}, {"between": ["a", "c"], "r": 0.1}]
    save_budget(make_budget(data), path)
    assert read_budget(path) == make_budget(data)
    text = path.read_text(encoding="utf-8")
    for kept in ("# Checked", "0.9545  # as agreed", "1.000", "0.002  # from the", "1.10", "# one meter"):
        assert kept in text


def test_a_failed_save_says_so(tmp_path):
    (tmp_path / "no folder").write_text("a file, where its folder should be")
    with pytest.raises(InputError, match="cannot be written"):
        save_budget(read_budget(example_budgets()["gum-h1"]), tmp_path / "no folder" / "a.toml")
