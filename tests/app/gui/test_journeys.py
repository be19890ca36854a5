"""Whole days at the bench, by clicks and keys, with the acquisition in its own process."""

from PyQt6.QtTest import QTest

from analysis.uncertainty.rounding import rounded
from app.core.toml_editing import toml_text
from app.gui.editors.mass import EXPECTED, FIRST
from app.gui.widgets import Choice
from app.store import history, runs
from app.store.lab import Lab
from app.store.ownership import is_owned
from tests import support
from tests.app.gui.driving import (
    ALT,
    LEFT,
    PLAIN,
    Key,
    click,
    dialog,
    fill_in,
    give_path,
    open_tab,
    pick,
    pick_from_menu,
    press,
    turn_to,
    type_in,
    until,
    words,
)


def register_weight(page, name, **certificate):
    click(page, "Add an item")
    pick(dialog().findChild(Choice), "Weight")
    fill_in("Add", Name=name)
    fields = page.form.fields
    for key, text in {"nominal": "100 g", "density_kg_m3": "8000", "u_density_kg_m3": "2,5"}.items():
        type_in(fields[key], text)
    if certificate:
        click(fields["certificate"].box)
        inner = fields["certificate"].inner.fields
        pick(inner["basis"].choice, "Conventional")
        for key, text in certificate.items():
            type_in(inner[key], text)
    click(page.save)
    until(lambda: page.view and page.view.id == name and name in [cells[0] for cells in page.table.rows])


def strike(matrix, row, column, times=1):
    for _ in range(times):
        QTest.mouseClick(
            matrix.viewport(), LEFT, PLAIN, matrix.visualRect(matrix.model().index(row, column)).center()
        )


def test_a_hand_loaded_weighing_from_an_empty_lab_to_its_report(open_window, tmp_path):
    window = open_window()
    click(window, "Try the simulated laboratory")
    workspace = until(lambda: window.workspace)

    register = turn_to(window, "Register")
    register_weight(register, "ours", value="100,000021", unit="g", U="0.00005")
    register_weight(register, "theirs")

    setup = turn_to(window, "Set up")
    until(lambda: setup.form)
    pick(setup.source, "Weigh a design")
    editor = until(lambda: setup.form.editor if not setup.form.editor.inline else None)
    for name in ("ours", "theirs"):
        pick(editor.pick, name)
    click(editor, "Add a comparison")
    strike(editor.matrix, FIRST, 0, times=2)
    strike(editor.matrix, FIRST, 1)
    until(lambda: "Balance › Scale interval" in setup.needed.text())
    assert not setup.start.isEnabled()
    open_tab(setup.form, "Job")
    fields = setup.form.parameters.fields
    pick(fields["loading"].choice, "Hand")
    type_in(fields["cycles"], "2")
    type_in(fields["balance"].fields["scale_interval"], "0.01 mg")
    until(lambda: editor.seen)
    assert editor.facts.text().startswith("Rank 2, redundancy 0")
    assert 50 < float(editor.matrix.item(EXPECTED, 1).text()) < 1000
    pick(setup.speed, "full speed")
    click(setup.start)

    page, asked = workspace.run, []
    while until(lambda: page.instruction.ready or page.results.isVisible()) and page.instruction.ready:
        assert workspace.page is page and workspace.banner.isVisible()
        number = page.instruction.waiting[0]
        asked.append(page.instruction.text.text())
        if len(asked) == 3:
            type_in(page.reason, "dropped the tweezers")
            click(page.redo)
        else:
            press(window, Key.Key_Space if len(asked) % 2 else Key.Key_Return)
        until(lambda number=number: (page.instruction.waiting or [0])[0] != number)
    cycle = ["Place ours", "Place theirs", "Place theirs", "Place ours"]
    assert asked[:-1] == cycle[:3] + cycle * 2

    click(page.results)
    results = workspace.results
    until(lambda: results.outcome.results.rows)
    lab = Lab(tmp_path / "simulated")
    run = runs.get_run(lab.store, 1)
    result = support.outcome_of(lab, run).result("theirs")
    assert results.outcome.results.rows[0][:3] == ["theirs", *rounded(result)]
    assert abs(result.value - result.truth) < 2 * result.U
    assert run.procedure["items"]["ours"]["certificate"]["value"] == 100.000021
    assert history.attempts_of(lab.store, run.id)[0].reason == "dropped the tweezers"
    lab.close()  # a file dialog would drop this process's locks on the store
    assert "store" not in vars(workspace.context.lab)  # which is why the window never opens it

    pick_from_menu(results.report, "HTML")
    give_path(tmp_path / "certificate.html")
    until(lambda: "Wrote" in window.messages.text.text())
    report = (tmp_path / "certificate.html").read_text(encoding="utf-8")
    assert rounded(result)[0] in report and "SIMULATED" in report


def test_a_night_outlives_the_window_and_is_resumed_after_a_crash(open_window, lab):
    night = support.example(
        "abba", title="Night", parameters={"loading": "turntable", "cycles": 500, "trials": 0}
    )
    (lab.procedures / "night.toml").write_text(toml_text(night), encoding="utf-8")
    window = open_window(lab, simulated=True)
    setup = turn_to(window, "Set up")
    until(lambda: setup.form)
    pick(setup.source, "Night")
    until(lambda: setup.draft.data.get("title") == "Night")
    pick(setup.speed, "100 ×")
    pick(setup.when, "At a time")
    type_in(setup.time, "yesterday")
    until(lambda: "Write the time as 22:00" in setup.problems.text())
    type_in(setup.time, "+1min")
    click(setup.start)
    until(lambda: window.workspace.run.instruction.ready)
    assert window.workspace.run.instruction.text.text().startswith("Load the turntable")
    press(window, Key.Key_Space)
    run = runs.get_run(lab.store, 1)
    process = window.workspace.context.launches[run.id].process

    def count():
        return history.reading_count(lab.store, run.id)

    support.until(count)  # the window is frozen meanwhile, and the acquisition does not wait for it
    assert window.close()
    at_closing = count()
    support.until(lambda: count() > at_closing + 10)
    assert run.not_before and is_owned(lab.store, run)

    window = open_window(lab)
    page = window.workspace.run
    assert window.workspace.page is page
    until(
        lambda: (
            page.progress.value() >= 1
            and page.charts.readings.plot.figure
            and page.charts.climate.plot.figure
        )
    )
    assert window.workspace.banner.isVisible()
    assert "Started: 500 steps" in page.charts.events.toPlainText()
    press(window, Key.Key_P, ALT)
    until(lambda: page.instruction.text.text() == "Paused")
    click(page, "Continue")
    until(lambda: page.snapshot.status.state == "running")
    assert window.close()

    process.kill()
    process.wait()
    before = count()
    window = open_window(lab)
    page = window.workspace.run
    until(lambda: "Interrupted" in page.instruction.text.text())
    click(page.resume)
    until(lambda: page.instruction.press() or count() > before + 10)
    pick_from_menu(page.more, "Finish early")
    click(dialog(), "Finish early")
    click(page.results)
    until(lambda: window.workspace.results.outcome.results.rows)
    assert "interrupted" in words(window.workspace.results)
    assert runs.get_run(lab.store, 1).sittings == 2


def test_a_run_that_cannot_start_says_why(window, lab):
    run = runs.create_run(lab.store, "mass", "Broken", {"method": "mass"})
    page = turn_to(window, "Run")
    click(page.resume)
    until(lambda: "“Standards”: is needed" in window.messages.text.text())
    until(page.resume.isVisible)
    assert runs.get_run(lab.store, run.id).status == runs.QUEUED
