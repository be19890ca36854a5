import contextlib
import sqlite3

import pytest
from PyQt6.QtWidgets import QListWidget, QMessageBox
from sqlalchemy import make_url

from app.core.errors import InputError
from app.gui.findings import Folded
from app.gui.work import upkeep
from app.methods import all_cases
from app.services.synchronising import with_password
from app.store import register, runs
from app.store.amendments import amendments_of
from app.store.history import readings_of
from tests import support
from tests.app.gui.driving import (
    click,
    click_row,
    dialog,
    fill_in,
    give_path,
    open_tab,
    pick_from_bar,
    pick_from_menu,
    turn_to,
    type_in,
    until,
    words,
)


def test_a_reading_and_an_input_are_corrected(lab, open_window):
    run, first = support.simulate(lab, support.example("abba", parameters={"cycles": 2, "trials": 0}))
    reading = list(readings_of(lab.store, run.id, role="comparator"))[1]  # the first B
    window = open_window(lab)
    page = turn_to(window, "Results")
    passed = until(lambda: page.outcome.findChild(Folded))
    assert not passed.details.isVisible() and "All checks passed" in page.verdict.text()
    click(passed.button)
    assert first.checks[0].name in words(passed)

    def value(analysis):
        until(lambda: page.view and page.view.analysis == analysis)
        return page.view.shown.outcome.results[0].value

    open_tab(page.outcome, "Steps")
    click_row(page.step_tab.readings, str(reading.seq))
    click(page, "Correct this reading")
    fill_in("Correct", Your_name="QA", Reason="mistyped", **{"Right value / g": "1,000"})
    assert "could be" in dialog().problem.text()
    fill_in("Correct", **{"Right value / g": f"{reading.value + 8e-5:.5f}".replace(".", ",")})
    # One of four B readings; the balance's scale factor is within 2e-4 of 1.
    assert value(2) - first.results[0].value == pytest.approx(2e-5, rel=1e-3)
    until(lambda: any("corrected to" in cells[-1] for cells in page.step_tab.readings.rows))

    before = value(2)
    open_tab(page.outcome, "Inputs")
    type_in(page.inputs.search, "ref certified")
    click_row(page.inputs.table, "100.000021 g")
    click(page, "Correct this input")
    fill_in("Correct", Reason="copied wrongly", **{"Right value / g": "100.000121"})
    assert value(3) - before == pytest.approx(1e-4, rel=1e-3)
    assert amendments_of(lab.store, run.id)[1].target == "items.ref-100g.certificate.value"


def test_a_run_that_failed_a_check_is_adopted_only_on_purpose(lab, open_window):
    balance = {"scale_interval": "0.001 mg", "repeatability": "0.0001 mg"}
    series = {"design": "3-1", "weights": ["ref-100g", "test-100g", "other"], "sigma_within": "0.00001 mg"}
    changes = {"comparisons": [], "series": [series], "solution": "restrained", "trials": 0, "cycles": 1}
    procedure = support.example("abba", parameters={"balance": balance, **changes})
    procedure["items"]["other"] = procedure["items"]["test-100g"]
    assert not support.simulate(lab, procedure)[1].valid
    page = turn_to(open_window(lab), "Results")
    until(lambda: "FAILED" in words(page.outcome))
    pick_from_menu(page.more, "Adopt")
    fill_in("Adopt", Your_name="QA")
    assert "failed" in dialog().problem.text()
    click(dialog(), "Even though")
    click(dialog(), "Adopt")
    until(lambda: register.find_item(lab.store, "test-100g"))


def test_precision_is_studied_over_stored_runs(lab, open_window, tmp_path):
    (path := tmp_path / "study.csv").write_text("instrument,level,value\nA,1,1\nA,1,2\nB,1,2\nB,1,4\n")
    support.metrobench("analyse", "precision", path, "--save", "--lab", lab.folder)
    page = turn_to(open_window(lab), "Results")
    until(lambda: page.view)
    pick_from_menu(page.more, "precision")
    assert dialog().findChild(QListWidget).count() == 1
    click(dialog(), "Study")
    until(lambda: page.view and page.view.status.run.number == 2 and len(page.history.rows) == 2)
    assert page.view.shown.outcome.tables["levels"][0]["s_r"] == 1.25**0.5


def test_a_lab_is_backed_up_verified_and_restored(lab, open_window, tmp_path):
    runs.create_run(lab.store, "mass", "Before", {"method": "mass"})
    lab.close()  # a file dialog would drop this process's locks on the store
    window = open_window(lab)
    page = turn_to(window, "Upkeep")
    until(lambda: "None has been made" in words(page))
    (folder := tmp_path / "backups").mkdir()
    click(page, "Back up")
    give_path(folder)
    until(lambda: "The latest is of" in words(page))
    (backup,) = folder.iterdir()

    runs.create_run(lab.store, "mass", "After", {"method": "mass"})
    lab.close()
    with contextlib.closing(sqlite3.connect(lab.store_path)) as store:
        (name,) = store.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchone()
        store.execute(f"DROP TRIGGER {name}")
    click(page, "Verify")
    until(lambda: "FAILED" in page.status.text())
    assert name in words(page) and "metrobench verify" not in words(page)
    click(page.mend)
    until(lambda: "All checks passed" in page.status.text())

    click(page, "Restore")
    give_path(backup)
    click(dialog(QMessageBox), "Restore")
    until(lambda: window.workspace and "is restored, with runs up to number 1" in window.messages.text.text())
    assert [each.run.title for each in window.workspace.context.unfinished] == ["Before"]


def test_a_lost_store_is_restored_before_any_lab_is_open(lab, open_window, tmp_path):
    runs.create_run(lab.store, "mass", "Kept", {"method": "mass"})
    backup = upkeep.back_up(lab, tmp_path)
    lab.close()
    lab.store_path.unlink()
    window = open_window()
    window.open_lab(lab.folder)
    until(lambda: "is lost" in window.messages.text.text())
    pick_from_bar(window, "Restore")
    give_path(backup)
    until(lambda: "lab folder" in dialog().windowTitle())
    give_path(lab.folder)
    click(dialog(QMessageBox), "Restore")
    assert until(lambda: window.workspace).context.unfinished[0].run.title == "Kept"


def test_validation_gives_a_check_for_each_case(monkeypatch):
    cases = all_cases()[:2]
    monkeypatch.setattr(upkeep, "all_cases", lambda: cases)
    checks = upkeep.validate().outcome.checks
    assert [(each.name[3:], each.passed) for each in checks] == [(each.title, True) for each in cases]


def test_the_password_of_the_central_database_is_neither_shown_nor_kept(window):
    page = turn_to(window, "Upkeep")
    click(page, "Synchronise")
    fill_in("Synchronise", Address="mysql://me@127.0.0.1/lab", Password="s3cret")
    until(lambda: "is PostgreSQL" in page.status.text())
    click(page, "Synchronise")
    fill_in("Synchronise", Address="mysql://me:s3cret@127.0.0.1/other", Password="")
    assert window.settings.value("central") == "mysql://me@127.0.0.1/lab" and "s3cret" not in words(window)

    assert make_url(with_password("postgresql://me@host:5/lab", "a@b/?% c")).password == "a@b/?% c"
    with pytest.raises(InputError, match="USER@HOST"):
        with_password("postgresql://host/lab", "s3cret")
