import csv
import shutil

import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLineEdit

from app.budgets.files import example_budgets, read_budget
from app.core.bench import InstrumentEntry
from app.core.tomlfile import read_toml
from app.engine.simulation import simulated_bench
from app.gui.editors.mass import EXPECTED, FIRST
from app.gui.forms.fields import SuggestingField
from app.gui.widgets import Choice
from app.services.jobs import EXAMPLES, read_job
from app.services.register_editing import add_item
from app.store import register, runs
from app.store.amendments import amendments_of
from sim.clock import VirtualClock
from sim.world import Surroundings
from tests import support
from tests.app.gui.driving import (
    CTRL,
    Key,
    click,
    click_row,
    dialog,
    drop,
    fill_in,
    give_path,
    open_tab,
    pick,
    pick_from_menu,
    turn_to,
    type_in,
    until,
    words,
)

WEIGHT = {"kind": "weight", "nominal": "1 g", "density_kg_m3": 8000, "u_density_kg_m3": 10}
CERTIFICATE = {"value": 1.000002, "unit": "g", "U": 4e-6, "basis": "conventional", "number": "C-1"}


def test_an_instrument_is_added_tried_and_saved(window, lab):
    job = read_job(EXAMPLES / "abba.toml")
    entry = {"climate": InstrumentEntry(driver="vaisala-ptu300")}
    page = turn_to(window, "Bench")
    until(lambda: page.form)
    click(page, "Add an instrument")
    pick(dialog().findChild(Choice), "PTU300")
    fill_in("Add", Name="by_the_door")
    with simulated_bench(job, entry, Surroundings(0, VirtualClock())) as bench:
        address = bench.entries["climate"].address
        type_in(page.form.address, address)
        click(page.test)
        until(lambda: "hPa" in page.values.text())
        assert "SIM" in page.verdict.text() and address in page.wire.toPlainText()
        type_in(page.form.main.fields["serial"], "X123")
        click(page.test)
        until(lambda: "another model" in page.verdict.text())
        assert not page.values.isVisible()

    before = lab.bench_path.read_text(encoding="utf-8")
    click(page.form, "Advanced")
    type_in(page.form.line.fields["baud"], "3")
    click(page.save)
    until(lambda: "greater than or equal to 50" in page.form.line.notes["baud"].text())
    assert lab.bench_path.read_text(encoding="utf-8") == before
    assert not window.close()
    click(dialog(), "Cancel")
    type_in(page.form.line.fields["baud"], "4800")
    click(page.save)
    until(lambda: not page.unsaved())
    saved = lab.bench().instruments["by_the_door"]
    assert (saved.driver, saved.address, saved.baud) == ("vaisala-ptu300", address, 4800)
    assert lab.bench_path.read_text(encoding="utf-8").startswith(before.rstrip())

    open_tab(page.tabs, "Laboratory")
    type_in(page.details.fields["laboratory"].fields["name"], "Mass & Co")
    click(page, "Save")
    until(lambda: lab.bench().laboratory.name == "Mass & Co")
    assert "by_the_door" in lab.bench().instruments


def test_a_design_is_picked_edited_and_saved(window, lab):
    for name in "abc":
        add_item(lab.store, name, WEIGHT | ({"certificate": CERTIFICATE} if name == "a" else {}))
    page = turn_to(window, "Set up")
    page.open_file(lab.procedures / "abba.toml")
    until(lambda: page.draft.path)
    click(page, "As a design")
    editor = page.form.editor
    until(lambda: editor.pick.count() == 5)
    click(editor, "Pick a design")
    for field, name in zip(dialog().findChildren(SuggestingField), "abc", strict=False):
        type_in(field, name)
    click(dialog(), "Use")
    until(lambda: editor.seen)
    assert editor.weights == ["a", "b", "c"] and editor.facts.text().startswith("Rank 3, redundancy 1")
    redundant = float(editor.matrix.item(EXPECTED, 2).text())

    editor.matrix.setCurrentCell(FIRST + 2, 0)
    click(editor, "Remove the row")
    until(lambda: editor.seen)
    assert editor.facts.text().startswith("Rank 3, redundancy 0")
    assert float(editor.matrix.item(EXPECTED, 2).text()) > redundant
    click(editor.propose)
    until(lambda: editor.seen and editor.seen.dof)

    lab.close()
    click(page.save_as)
    give_path(lab.procedures / "mine.toml")
    until(lambda: not page.unsaved())
    parameters = read_toml(lab.procedures / "mine.toml")["parameters"]
    assert parameters["standards"] == ["a"] and parameters["comparisons"]
    assert parameters["series"] == [{"design": "+-0 +0-", "weights": ["a", "b", "c"]}]
    assert "# These figures are made up" in (lab.procedures / "mine.toml").read_text(encoding="utf-8")


def test_a_run_is_found_amended_exported_and_adopted(lab, open_window, tmp_path):
    procedure = support.example("abba", operator="Night shift", parameters={"trials": 10_000})
    run, first = support.simulate(lab, procedure)
    runs.create_run(lab.store, "mass", "Another", {"method": "mass"})
    window = open_window(lab)
    page = turn_to(window, "Results")
    until(lambda: len(page.history.rows) == 2 and page.view)
    assert not window.workspace.banner.isVisible() and not page.report.isEnabled()
    type_in(page.search, "night REF-100g")
    until(lambda: [cells[0] for cells in page.history.rows] == ["1"])
    click_row(page.history, "1")
    until(lambda: page.outcome.results.rows)
    assert window.workspace.banner.isVisible()

    open_tab(page.outcome, "Budget")
    budget = page.outcome.budget
    assert [cells[0] for cells in budget.table.rows] == [
        *(line.name for line in first.results[0].budget),
        "combined",
    ]
    assert list(budget.histogram.figure.series[0].y) == list(first.results[0].mc.counts)
    open_tab(page.outcome, "Readings")
    until(lambda: page.readings.plot.figure)

    open_tab(page.outcome, "Steps")
    click_row(page.steps, "1/2")
    click(page.exclude)
    fill_in("Exclude", Your_name="QA")
    assert "name and the reason" in dialog().problem.text()
    fill_in("Exclude", Reason="the door was open")
    until(lambda: page.view.analysis == 2)
    assert str(amendments_of(lab.store, run.id)[0]) == "QA excluded 1/2: the door was open"
    assert "excluded" in page.steps.rows[1][2]
    assert page.outcome.shown.outcome.results[0].value != first.results[0].value
    pick(page.analysis, "1 of 2")
    until(lambda: "since replaced" in page.status.text())
    assert page.outcome.shown.outcome.results[0].value == first.results[0].value

    lab.close()  # a file dialog would drop this process's locks on the store
    pick_from_menu(page.export, "CSV")
    give_path(tmp_path / "readings.csv")
    until(lambda: "Wrote" in window.messages.text.text())
    with (tmp_path / "readings.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == run.reading_count

    pick_from_menu(page.more, "Adopt")
    fill_in("Adopt", Certificate_number="2027-01")
    until(lambda: "Wrote" not in window.messages.text.text())
    assert window.messages.text.text() == "✔ The register has new certificates for test-100g."
    assert register.find_item(lab.store, "test-100g").certificate.number == "2027-01"


def test_a_dropped_file_is_analysed_and_kept(window, lab, tmp_path):
    (tmp_path / "differences.csv").write_text("plus,minus,difference (g),u (ug)\nx,s,0.00001,3\n")
    (tmp_path / "standards.csv").write_text("id,mass (g),u (ug)\ns,100.00002,4\n")
    (tmp_path / "note.txt").write_text("nothing to analyse")
    page = window.workspace.analyse
    drop(window, tmp_path / "note.txt")
    until(lambda: "Choose the kind" in words(page))
    pick(page.kind, "Weighings")
    type_in(page.form.fields["standards"], str(tmp_path / "standards.csv"))
    click(page.go)
    until(lambda: "note.txt" in page.status.text())

    drop(window, tmp_path / "differences.csv")
    until(lambda: "differences.csv" in page.files.text() and not page.tasks.is_busy("kinds"))
    click(page.go)
    click(page.keep)
    click(dialog(), "Keep")
    assert ["x", "100.000030", "0.000010"] in [cells[:3] for cells in page.outcome.results.rows]
    until(lambda: window.workspace.page is window.workspace.results)
    assert runs.get_run(lab.store, 1).method == "analyse mass"
    page.form.fields["standards"].line.setText("another.csv")
    assert not page.outcome.results.rows and not page.report.isEnabled()


def test_the_columns_of_a_dropped_table_are_offered_as_choices(window, tmp_path):
    (tmp_path / "study.csv").write_text("site,error (K)\nA,1\nA,2\nB,2\nB,4\n")
    page = window.workspace.analyse
    drop(window, tmp_path / "study.csv")
    until(lambda: "Choose the kind" in words(page))
    pick(page.kind, "Precision")
    for key, header in {"instrument": "site", "value": "error"}.items():
        choice = page.form.fields[key].choice
        until(lambda choice=choice: choice.count() == 2)
        pick(choice, header)
    click(page.go)
    until(lambda: page.outcome.shown)
    assert page.outcome.shown.outcome.tables["levels"][0]["s_r"] == 1.25**0.5


def type_in_cell(sheet, row, key, text):
    sheet.setCurrentCell(row, sheet.keys.index(key))
    QTest.keyClick(sheet, Key.Key_F2)
    line = until(lambda: next((each for each in sheet.findChildren(QLineEdit) if each.isVisible()), None))
    line.selectAll()
    QTest.keyClicks(line, text)


def test_a_budget_follows_the_typing_and_is_saved(window, tmp_path):
    path = tmp_path / "sum.toml"
    path.write_text(
        '# mine\n[outputs.y]\nmodel = "a"\n[inputs.a]\nvalue = 0.30000000000000004  # kept\nu = 0.3\n'
    )
    drop(window, path)
    page = window.workspace.budget
    statement = page.outcome.budget.statement
    until(lambda: statement.text().startswith("0.30 ± 0.60"))
    for key, text in {"name": "b", "value": "1,5", "u": "0.4"}.items():
        type_in_cell(page.inputs, 1, key, text)
    type_in_cell(page.outputs, 0, "model", "a + b")
    assert not page.outcome.isEnabled()
    until(lambda: statement.text().startswith("1.8 ± 1.0"))

    type_in_cell(page.inputs, 1, "value", "1,500")
    until(lambda: "Inputs › b › Value: '1,500' could be" in page.status.text())
    assert statement.text() == "" and "✖" in page.inputs.verticalHeaderItem(1).text()
    type_in_cell(page.inputs, 1, "value", "2")
    click(page.monte_carlo)
    until(lambda: page.outcome.shown and page.outcome.shown.outcome.results[0].mc)
    assert page.outcome.shown.outcome.results[0].mc.u == pytest.approx(0.5, rel=0.02)

    click(page.save)
    until(lambda: not page.unsaved())
    assert read_budget(path).inputs["b"].value == 2
    assert "value = 0.30000000000000004  # kept" in path.read_text()

    page.inputs.setCurrentCell(2, 0)
    QApplication.clipboard().setText("c\t3\nd\t4\n")
    QTest.keyClick(page.inputs, Key.Key_V, CTRL)
    assert list(page.inputs.data((), []).items())[2:] == [("c", {"value": 3}), ("d", {"value": 4})]


def test_the_budget_editor_offers_specifications_points_fits_and_runs(window, lab, tmp_path):
    page = turn_to(window, "Budget editor")
    (path := tmp_path / "sheet.csv").write_text("name,model,value,u\ny,2 * a,,\na,,1,0.1\n")
    page.open_file(path)
    until(lambda: page.outcome.budget.statement.text().startswith("2.00 ± 0.40"))
    assert page.path is None
    for name, shown in (("eurachem-a5", "0.260 ± 0.039"), ("voltmeter-scope", "0.010 ± 0.031")):
        page.open_file(shutil.copy(example_budgets()[name], tmp_path / "b.toml"))
        until(lambda shown=shown: page.outcome.budget.statement.text().startswith(shown))
    page.inputs.setCurrentCell(0, page.inputs.keys.index("specification"))
    QTest.keyClick(page.inputs, Key.Key_F2)
    for key, field in dialog().form.fields["specification"].inner.fields.items():
        type_in(field, {"of_reading": "1 %", "k": "2"}.get(key, ""))
    click(dialog(), "OK")
    until(lambda: page.outcome.budget.statement.text().startswith("0.0 ± 5.0"))
    click(page.save)
    until(lambda: not page.unsaved())
    click(page.save_run)
    until(lambda: runs.list_runs(lab.store))
    assert read_budget(page.path).inputs["V"].specification.k == 2


def test_the_register_shows_what_is_due_and_keeps_old_certificates(window, lab):
    add_item(lab.store, "fresh", WEIGHT | {"certificate": CERTIFICATE | {"due": "2999-01-01"}})
    add_item(lab.store, "stale", WEIGHT | {"owner": "us", "certificate": CERTIFICATE | {"due": "2001-01-01"}})
    page = turn_to(window, "Register")
    until(lambda: page.view)
    click(page.due_only)
    assert [(cells[0], cells[3]) for cells in page.table.rows] == [("stale", "✖ overdue")]
    click_row(page.table, "stale")
    until(lambda: page.view.id == "stale")

    click(page.renew)
    type_in(page.form.fields["owner"], "")
    inner = page.form.fields["certificate"].inner
    for key, text in {"value": "1.000003", "unit": "g", "U": "3e-6", "due": "1.2.2999"}.items():
        type_in(inner.fields[key], text)
    pick(inner.fields["basis"].choice, "Conventional")
    click(page.save)
    assert "year-month-day" in inner.notes["due"].text()
    type_in(inner.fields["due"], "2999-02-01")
    click(page.save)
    until(lambda: not page.table.rows and page.charts.choice.count())
    old, new = register.certificates_of(lab.store, "stale")
    assert (old.value, new.value, new.number) == (1.000002, 1.000003, "")
    assert register.find_item(lab.store, "stale").owner == ""
