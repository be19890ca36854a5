"""The manual's commands and scripts run, page by page, each page in an empty folder."""

import re
import shlex
import shutil

import pytest

from drivers.catalogue import all_drivers
from tests.manual import BLOCK, run_page
from tests.plugins import installer
from tests.support import ROOT, metrobench

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


def output_of(arguments):
    ran = metrobench(*arguments)
    assert ran.status == 0, f"metrobench {shlex.join(arguments)}\n{ran.out}{ran.err}"
    return ran.out


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_commands_run(page, tmp_path, monkeypatch):
    if "\nprintf " in page.read_text(encoding="utf-8") and not shutil.which("sh"):
        pytest.skip("this page's commands need a POSIX shell")
    monkeypatch.chdir(tmp_path)
    names = {}
    with installer() as install:
        run_page(page, output_of, lambda text: exec(text, names), install)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_readme_and_every_driver_in_the_table():
    readme, table = (
        path.read_text(encoding="utf-8") for path in (PAGES[0], ROOT / "docs" / "instruments.md")
    )
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in all_drivers() if f"`{name}`" not in table] == []
