"""Finds, renders and searches the manual's Markdown pages."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

import app

START = "index.md"
MAX_HITS = 60
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class Section:
    """The text under one heading of a page. `link` is the page's path within the manual, and an anchor."""

    page_title: str
    title: str
    link: str
    text: str


def manual_folder() -> Path:
    """Return the manual's folder: the copy in an installed package, or else a checkout's own."""
    package = Path(app.__file__).resolve().parent
    return package / "docs" if (package / "docs" / START).is_file() else package.parent / "docs"


def anchor_of(heading: str) -> str:
    """Return the anchor by which links name a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def render(page: Path) -> str:
    """Return a page as HTML, with an anchor at each heading."""
    tokens = _MARKDOWN.parse(page.read_text(encoding="utf-8"))
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            token.attrSet("id", anchor_of(tokens[at + 1].content))
        elif token.type == "fence":
            token.content = token.content.rstrip()
    return str(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))


def contents(folder: Path) -> dict[str, list[tuple[str, str]]]:
    """Return the title and link of each page that the start page lists, under its headings."""
    parts = (folder / START).read_text(encoding="utf-8").split("\n## ")[1:]
    return {part.partition("\n")[0]: re.findall(r"^- \[(.+?)\]\((.+?)\)", part, re.M) for part in parts}


def sections(folder: Path) -> list[Section]:
    """Return every section of every page but the start page."""
    pages = sorted(each for each in folder.rglob("*.md") if each != folder / START)
    return [each for page in pages for each in _sections(page, page.relative_to(folder).as_posix())]


def search(within: Sequence[Section], query: str) -> list[Section]:
    """Return the sections that have every word of the query, those with the words in their headings first."""
    words = query.casefold().split()

    def score(section: Section) -> int:
        weighted = ((section.title, 20), (section.page_title, 8), (section.text, 1))
        counts = [sum(w * min(text.casefold().count(word), 5) for text, w in weighted) for word in words]
        return sum(counts) if all(counts) else 0

    scored = sorted(((score(each), each) for each in within), key=lambda pair: -pair[0])
    return [section for points, section in scored[:MAX_HITS] if points]


def _sections(page: Path, link: str) -> Iterator[Section]:
    parts = re.split(r'<h\d id="([^"]*)">(.*?)</h\d>', render(page))[1:]
    texts = [" ".join(html.unescape(re.sub(r"<[^>]+>", "", each)).split()) for each in parts]
    for anchor, title, text in zip(parts[::3], texts[1::3], texts[2::3], strict=True):
        yield Section(texts[1], title, f"{link}#{anchor}", text)
