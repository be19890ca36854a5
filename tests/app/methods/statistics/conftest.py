import pytest

from tests.support import metrobench


@pytest.fixture
def on_table(tmp_path):
    """Runs `analyse KIND` on a table whose rows are separated by spaces around a bar."""

    def run(kind, text, *flags):
        (tmp_path / "t.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
        return metrobench("analyse", kind, tmp_path / "t.csv", "--json", *flags)

    return run
