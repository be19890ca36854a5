import os
import tomllib

import pytest

from app.core import atomic_write, toml_editing
from app.core.errors import InputError
from app.services import bench_editing
from app.services.jobs import EXAMPLES

TEXT = "# top\nkeep = 1.50  # as written\nflag = 1\ngone = 2\n\n[table]  # why\nx = 1\ninline = { a = 1 }\n"


def test_only_what_changed_is_touched():
    data = {
        "keep": 1.5,
        "flag": True,
        "new": [{"a": "x"}],
        "table": {"x": 2, "inline": {"a": 1, "b": 0.1 + 0.2}},
    }
    text = toml_editing.toml_text(data | {"none": None}, TEXT)
    assert tomllib.loads(text) == data
    assert all(
        part in text for part in ("# top", "keep = 1.50  # as written", "flag = true", "[table]  # why")
    )
    assert tomllib.loads(toml_editing.toml_text(data, "not = = TOML")) == data


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_unchanged_procedure_is_written_as_it_was(path):
    text = path.read_text(encoding="utf-8")
    assert toml_editing.toml_text(tomllib.loads(text), text) == text


def test_a_refused_instrument_leaves_the_bench_alone(lab):
    lab.bench_path.chmod(0o600)
    before = lab.bench_path.read_bytes()
    with pytest.raises(InputError, match="not an address"):
        bench_editing.save_instrument(lab, "second", {"driver": "mettler-sics", "address": "port one"})
    assert lab.bench_path.read_bytes() == before
    bench_editing.save_instrument(lab, "handler", None)
    assert "handler" not in lab.bench().instruments and "comparator" in lab.bench().instruments
    assert os.name == "nt" or lab.bench_path.stat().st_mode & 0o777 == 0o600


def test_a_file_that_cannot_be_written_is_a_sentence(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        atomic_write.write_text(tmp_path / "file" / "below.toml", "")
