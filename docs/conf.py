"""Sphinx's settings. The pages are plain Markdown, so the contents, commands and API are added here."""

import contextlib
import inspect
import io
import re
from collections.abc import Iterator
from typing import Any

import typer
from sphinx.application import Sphinx

import metrobench
from app.cli.analysing import analyse_files
from app.cli.main import build
from app.methods import all_analysers

project = "Metrobench"
release = metrobench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
smartquotes = False  # it would turn a flag's two hyphens into a dash
default_role = "code"  # docstrings put names in single backticks
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
napoleon_use_ivar = True
toc_object_entries = False
add_module_names = False
html_theme = "furo"
html_title = f"Metrobench {release}"
html_show_copyright = False


def contents(page: str) -> Iterator[str]:
    """Yield a hidden toctree for each list of links on the start page."""
    for section in page.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        entries = [f"{title} <{path}>" for title, path in re.findall(r"^- \[(.+?)\]\((.+?)\)", section, re.M)]
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"])


def commands(page: str) -> Iterator[str]:
    """Yield the help of the program, and of each of its commands."""
    yield from _help(typer.main.get_command(build()), "metrobench")


def _help(command: Any, name: str, parent: Any = None) -> Iterator[str]:
    context = command.context_class(command, info_name=name, parent=parent, terminal_width=90)
    words = context.command_path.split()
    yield f"{'#' * max(2, len(words))} {' '.join(words[1:]) or name}"
    yield f"```text\n{command.get_help(context)}\n```"
    if name == "analyse":  # it makes each kind's flags itself
        for kind in sorted(all_analysers()):
            with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
                analyse_files([kind, "--help"])
            yield f"### analyse {kind}\n\n```text\n{text.getvalue()}```"
    if hasattr(command, "list_commands"):
        for each in sorted(command.list_commands(context)):
            yield from _help(command.get_command(context, each), each, context)


def api(page: str) -> Iterator[str]:
    """Yield a section of docstrings for each row of the page's table."""
    for title, names in re.findall(r"^\| \[?([\w ]+).*? \| (`.*) \|$", page, re.M):
        yield f"## {title}"
        for name in re.findall(r"`(\w+)`", names):
            yield f"### {name}"
            found = getattr(metrobench, name)
            if inspect.ismodule(found):
                directive = f".. automodule:: {found.__name__}\n   :members:"
            elif inspect.isclass(found):
                directive = f".. autoclass:: metrobench.{name}\n   :members:"
            else:
                directive = f".. autofunction:: metrobench.{name}"
            yield f"```{{eval-rst}}\n{directive}\n```"


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    if more := {"index": contents, "reference/commands": commands, "reference/api": api}.get(name):
        source[0] = "\n\n".join([source[0], *more(source[0])])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
