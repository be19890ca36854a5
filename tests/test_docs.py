"""The manual's commands and scripts run, page by page, each page in an empty folder."""

import re
import shlex
import shutil

import pytest

import metrobench as api
from drivers.catalogue import all_drivers
from tests.manual import BLOCK, run_page
from tests.plugins import installer
from tests.support import ROOT, metrobench

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
RUNNABLE = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def anchors_of(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def output_of(arguments):
    ran = metrobench(*arguments)
    assert ran.status == 0, f"metrobench {shlex.join(arguments)}\n{ran.out}{ran.err}"
    return ran.out


@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_commands_run(page, tmp_path, monkeypatch):
    if "\nprintf " in page.read_text(encoding="utf-8") and not shutil.which("sh"):
        pytest.skip("this page's commands need a POSIX shell")
    monkeypatch.chdir(tmp_path)
    names = {}
    with installer() as install:
        run_page(page, output_of, lambda text: exec(text, names), install)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_every_page_is_listed_on_the_start_page():
    listed = re.findall(r"^- \[.+?\]\((.+?)\)", (DOCS / "index.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(map(name_of, PAGES[1:]))


def test_every_driver_and_public_name_is_in_its_table():
    for page, names in {"instruments.md": all_drivers(), "api.md": api.__all__}.items():
        table = (DOCS / "reference" / page).read_text(encoding="utf-8")
        assert [name for name in names if f"`{name}`" not in table] == []
