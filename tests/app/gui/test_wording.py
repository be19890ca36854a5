"""No text in the window names a TOML key or a command."""

import ast
import re

import pytest
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QTableView, QTabWidget, QWidget

from app.core.annotations import alternatives, choices_of
from app.core.settings import SettingsError, hints_of, validate
from app.gui.forms.form import Form
from app.gui.wording import for_window, form_models, place_text
from app.methods import all_analysers
from app.methods.mass.parameters import MassParameters
from app.services.job_catalogue import named_jobs
from tests.app.gui.driving import until
from tests.support import ROOT

KEYS = {key for model in form_models() for key in model.model_fields if "_" in key}
TERMINAL = re.compile(
    r"`|\bmetrobench [a-z]|(?<![\w-])--[a-z]|bench\.toml|(?<!\w)\[\[?[a-z_]{4,}[.\]]|\w = \""
)
# These speak to the terminal alone, write files, or hold SQL.
NOT_SHOWN = ("app/cli/", "app/aliases", "app/gui/prerequisites", "app/gui/wording", "app/store/migrations")


def terminal_words(text):
    prose = re.sub(
        r"\b(columns?|a table of) [^.;]*|'[^']*'|\S*[/\\]\S*", "", text
    )  # a file's columns may be named as keys are
    return [*TERMINAL.findall(text), *KEYS.intersection(re.findall(r"\w+", prose))]


def texts_in(top):
    for each in [top, *top.findChildren(QWidget)]:
        yield from (each.toolTip(), each.windowTitle())
        if isinstance(each, QLabel | QAbstractButton):
            yield each.text()
        if isinstance(each, QLineEdit):
            yield each.placeholderText()
        if isinstance(each, QComboBox):
            yield from (each.itemText(at) for at in range(each.count()))
        if isinstance(each, QTabWidget):
            yield from (each.tabText(at) for at in range(each.count()))
        if isinstance(each, QTableView):
            model, across = each.model(), each.horizontalHeader().orientation()
            yield from (
                model.headerData(at, across, role) or ""
                for at in range(model.columnCount())
                for role in (0, 3)
            )
    yield from (text for each in top.findChildren(QAction) for text in (each.text(), each.toolTip()))


def offences(texts):
    return {text: found for text in texts if (found := terminal_words(str(text)))}


def messages():
    """Every sentence in the source that is not a docstring, with x for each value that is put into it."""
    for path in (each for folder in ("app", "analysis", "drivers") for each in (ROOT / folder).rglob("*.py")):
        if path.relative_to(ROOT).as_posix().startswith(NOT_SHOWN):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        inner = {id(each.value) for each in nodes if isinstance(each, ast.Expr)}
        inner |= {id(part) for each in nodes if isinstance(each, ast.JoinedStr) for part in each.values}
        for node in (each for each in nodes if id(each) not in inner):
            parts = (
                node.values if isinstance(node, ast.JoinedStr) else [node] * isinstance(node, ast.Constant)
            )
            text = "".join(str(each.value) if isinstance(each, ast.Constant) else "x" for each in parts)
            if re.search("[a-z]{2} [`a-z-]", text) and not re.search(
                r"\n|\\|\.\*|^(SELECT|INSERT|CREATE|UPDATE) ", text
            ):
                yield text


def test_the_check_finds_what_the_window_once_said():
    for text in (
        "A table with at least scale_interval",
        "`metrobench finish`",
        "give --lab",
        "under [roles]",
    ):
        assert terminal_words(text)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("`metrobench finish` ends the run sooner.", "“Finish early” on the Run page ends the run sooner."),
        (
            "should match pattern '^([A-Z]{2})?$', not 'gb' (Two capitals)",
            "is not in the right form (Two capitals)",
        ),
        ('set loading = "hand"', "set “Loaded by” as “Hand”"),
        ("weigh more, or set balance.repeatability", "weigh more, or set “Balance › Repeatability”"),
        ("give --group-by none", "give “Grouping” as “All are one material”"),
        ("trust_repeatability needs a repeatability", "“Always use the repeatability” needs a repeatability"),
        ("give it as --beam-kv or a column beam_kv", "give it as “Beam voltage” or a column beam_kv"),
    ],
)
def test_a_message_names_what_the_window_shows(message, shown):
    assert for_window(message) == shown == for_window(shown)


@pytest.mark.parametrize(
    "text",
    [
        "/data/scale_interval/a.csv",
        "'settle_s' is not a number",
        "balance.csv",
        "u = 0.5 mg, k = 2",
        "my_weight",
        "there is no function 'f'; use one of: sqrt, frost_point",
        "/a b/c.csv, row 2: needs wt_pct",
    ],
)
def test_what_is_the_user_s_own_is_left_alone(text):
    assert for_window(text) == text


def test_a_place_is_named_by_its_titles():
    assert place_text(("parameters", "series", 1, "check"), MassParameters) == "Series 2 › Check standard"
    assert place_text(("items", "unit", "density_kg_m3")) == "Items › unit › Density"


def test_no_shared_message_is_shown_with_a_key_or_a_command():
    shown = [for_window(each) for each in messages()]
    assert len(shown) > 2000 and not offences(shown)


def test_no_form_names_a_key_even_when_it_is_refused(qtbot):
    for model in form_models():
        form = Form(model)
        qtbot.addWidget(form)
        before = list(texts_in(form))
        try:
            validate(model, dict.fromkeys(form.fields, -1), "")
        except SettingsError as error:
            form.mark_all(list(error.problems))
        assert not offences([*before, *texts_in(form)]), model


def test_every_choice_that_is_not_a_word_has_words():
    for model in form_models():
        for key, info in model.model_fields.items():
            values = [value for kind in alternatives(info.annotation)[0] for value in choices_of(kind)]
            codes = {"gls", "xpp", "iapws", "rtu", "xonxoff", "auto", "wt-pct", "gum"} & set(values)
            assert not info.title or codes <= hints_of(info).choices.keys(), (model, key)


def test_no_page_names_a_key_or_a_command(window):
    workspace, texts = window.workspace, []

    def settled():
        return not any(task.key != "unfinished" for task in workspace.context.tasks.running)

    for page in workspace.pages:
        workspace.turn_to(page)
        until(settled)
    texts += texts_in(window)
    for job in named_jobs():
        workspace.start_job(job.name)
        until(settled)
        texts += texts_in(workspace.page)
    for kind in all_analysers():
        workspace.analyse.kind.choose(kind)
        texts += texts_in(workspace.analyse)
    assert len(texts) > 2000 and not offences(texts)
