import datetime
from pathlib import Path
from typing import Any, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field as PlainField

from app.core.settings import Settings, SettingsError, setting, validate
from app.core.tomlfile import read_toml
from app.gui.forms.fields import DurationField, Field
from app.gui.forms.form import Form
from app.gui.forms.typed import number_text, read_number, read_numbers
from app.gui.pages.procedure_form import ProcedureForm
from app.methods import all_analysers, all_methods
from app.methods.mass.parameters import MassParameters
from app.services.jobs import EXAMPLES, make_job
from tests.app.gui.driving import (
    click,
    pick,
    type_in,
    words,
)


class Point(Settings):
    x: float = setting(title="X", unit="mm")
    n: int = setting(1, title="N", ge=1)


class Everything(Settings):
    count: int = setting(3, title="Count", help="How many")
    length: float | None = setting(None, title="Length", unit="um")
    bits: Literal[7, 8] = setting(8, title="Bits")
    on: bool = setting(True, title="On")
    angles: list[float] = setting([1.5], title="Angles")
    span: tuple[float, float] | None = setting(None, title="Span")
    names: list[str] = setting([], title="Names")
    points: list[Point] = setting([], title="Points")
    named: dict[str, float] = setting({}, title="Named")
    origin: Point = setting(Point(x=2.5), title="Origin")
    extra: Point | None = setting(None, title="Extra")
    either: list[float] | Point = setting([0.0], title="Either")
    day: datetime.date | None = setting(None, title="Day")
    file: Path | None = setting(None, title="File")
    anything: dict[str, Any] = PlainField(default_factory=dict)


FULL = {
    "count": 12345678901234,
    "length": 0.1 + 0.2,
    "bits": 7,
    "on": False,
    "angles": [1e-300, -2.5, 100.000021],
    "span": [1.0, 2.0],
    "names": ["0.50", "a, b; c"],
    "points": [{"x": 1e22, "n": 2}],
    "named": {"0.5": 1 / 3},
    "origin": {"x": 1.0},
    "extra": {"x": 5e-324},
    "either": {"x": 3.0},
    "day": datetime.date(2027, 1, 31),
    "file": "some/where.csv",
    "anything": {"text": "1.5", "number": 1.5, "list": [1, "a"], "flag": True},
}


@pytest.fixture
def form_of(qtbot):
    def form_of(data=None):
        form = Form(Everything, data)
        qtbot.addWidget(form)
        form.show()
        return form

    return form_of


def read(form):
    problems = []
    data = form.data((), problems) if isinstance(form, Form) else form.data(problems)
    form.mark_all(problems)
    return data, problems


def retype_everything(form):
    """So that each value is read back from its text."""
    for field in form.findChildren(Field):
        field.edited = True


@pytest.mark.parametrize(
    ("text", "value"),
    [("0,5", 0.5), ("−1.5e-3", -0.0015), ("100,000021", 100.000021), ("0,125", 0.125), (" 7 ", 7)],
)
def test_numbers_are_read_as_people_type_them(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize(
    "text", ["1,000", "1.2.3", "nan", "inf", "1e999", "1e-999", "1_0", "5 mg", "0x10", "9" * 999]
)
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError):
        read_number(text)


@pytest.mark.parametrize("text", ["2.5", "200.000", "9007199254740993"])
def test_a_whole_number_is_never_rounded(text):
    with pytest.raises(ValueError):
        read_number(text, whole=True)


def test_lists_of_numbers():
    assert read_numbers("0,5; 1,5;") == [0.5, 1.5]
    assert read_numbers("10, 20.5 30") == [10, 20.5, 30]
    with pytest.raises(ValueError, match="put ; between"):
        read_numbers("10,20")


@given(st.floats(-1e99, 1e99))
def test_what_is_shown_reads_back_exactly(value):
    assert read_number(number_text(value)) == value


def test_every_shape_comes_back_as_it_was_given(form_of):
    form = form_of(FULL)
    assert read(form) == (FULL, [])
    retype_everything(form)
    data, problems = read(form)
    assert not problems and Everything(**data) == Everything(**FULL)


def test_defaults_are_shown_and_not_written(form_of):
    form = form_of()
    assert read(form) == ({}, [])
    assert form.fields["origin"].fields["x"].line.text() == "2.5"
    type_in(form.fields["origin"].fields["n"], "4")
    assert read(form)[0] == {"origin": {"x": 2.5, "n": 4}}
    assert "µm" in words(form) and "How many" in words(form)


def test_wrong_values_and_unknown_keys_are_kept_for_the_validation_to_refuse(form_of):
    wrong = {
        "count": "many",
        "bits": 9,
        "on": 1,
        "points": 5,
        "angles": [1, "x"],
        "cuont": 4,
        "origin": "here",
    }
    form = form_of(wrong)
    retype_everything(form)
    assert {key: read(form)[0][key] for key in wrong} == wrong
    type_in(form.fields["cuont"], "")
    assert "cuont" not in read(form)[0]


def test_problems_stand_beside_their_fields(form_of):
    form = form_of({"points": [{"x": 1}, {"x": 2, "n": 0}], "extra": {}})
    with pytest.raises(SettingsError) as refusal:
        validate(Everything, read(form)[0], "")
    form.mark_all(refusal.value.problems)
    first, second = form.fields["points"].entries
    assert "greater than or equal to 1" in second.note.text() and not first.note.text()
    assert form.fields["extra"].inner.notes["x"].text() == "Needed."
    type_in(form.fields["count"], "2,5")
    assert "count" not in read(form)[0] and "whole number" in form.notes["count"].text()
    type_in(form.fields["count"], "2")
    assert not read(form)[1] and form.notes["count"].text() == "How many"


def test_rows_are_added_and_removed(form_of):
    form = form_of({"named": {"a": 1}, "names": ["x", "y"]})
    click(form.fields["named"].add_button)
    added = form.fields["named"].entries[1]
    type_in(added.key, "a")
    type_in(added.field, "2")
    assert read(form)[1] == [(("named", "a"), "give each its own name")]
    type_in(added.key, "b")
    click(form.fields["names"].entries[0].holder, "Remove")
    assert read(form) == ({"names": ["y"], "named": {"a": 1, "b": 2}}, [])


def test_every_ready_procedure_and_analyser_has_a_faithful_form(window):
    for method in all_methods():
        for name in method.examples:
            data = read_toml(EXAMPLES / name)
            form = ProcedureForm(window.workspace.context, method, data)
            for item_id in list(data.get("items", ()))[:3]:
                form.items.form(item_id)
            assert read(form) == (data, []), name
            retype_everything(form)
            again, problems = read(form)
            before, after = make_job(data, name), make_job(again, name)
            assert not problems and after.parameters == before.parameters, name
            for item_id, item in before.items.items():
                kind = method.item_kinds[item.kind]
                assert after.item(item_id, kind) == before.item(item_id, kind), name
    for analyser in all_analysers().values():
        assert read(Form(analyser.options)) == ({}, [])


@pytest.fixture
def mass_form(qtbot):
    def mass_form(data=None):
        form = Form(MassParameters, data)
        qtbot.addWidget(form)
        form.show()
        return form

    return mass_form


def shown(form):
    return {key for key, field in form.fields.items() if field.isVisible()}


def test_a_form_folds_what_few_jobs_need_and_hides_what_does_not_apply(mass_form):
    form = mass_form({"loading": "hand"})
    balance, circular = form.fields["balance"], {"circular_runs", "drift_against", "drift_order"}
    assert shown(form) == {"standards", "loading", "cycles", "balance"} and shown(balance) == {
        "scale_interval"
    }
    click(form.fold.button)
    assert "solution" in shown(form) and not circular & shown(form) and "positions" not in shown(balance)
    pick(form.fields["scheme"].choice, "Circular")
    pick(form.fields["loading"].choice, "Turntable")
    assert circular < shown(form) and "positions" in shown(balance)
    assert form.fold.button.text() == "Advanced (1 changed)"
    assert form.fields["solution"].choice.currentText() == "Generalised least squares"


def test_a_value_or_a_problem_is_never_hidden(mass_form):
    form = mass_form({"circular_runs": 3, "drift_against": "reading"})
    form.mark_all([(("balance", "settle_s"), "should be less than 3600"), (("drift_order",), "is too high")])
    assert {"circular_runs", "drift_order"} < shown(form) and "drift_against" not in shown(form)
    assert "less than 3600 s" in words(form) and "Is too high" in words(form)
    assert read(form)[0] == {"circular_runs": 3, "drift_against": "reading", "balance": {}}
    assert "drift_order" not in shown(form)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(43200, "12 h"), (5400, "90 min"), (3600, "1 h"), (20, "20 s"), (0.1, "0.1 s"), (121, "121 s")],
)
def test_a_duration_is_shown_in_its_best_unit(qtbot, seconds, text):
    field = DurationField(seconds, None)
    qtbot.addWidget(field)
    field.edited = True
    assert f"{field.line.text()} {field.unit.currentText()}" == text and field.read((), []) == seconds
    field.line.setText("1,1")
    field.unit.choose(3600)
    assert field.read((), []) == 3960
