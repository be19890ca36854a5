from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QPlainTextEdit

from app.store.files import file_content
from app.store.issued import list_issued
from tests.app.gui.driving import (
    click,
    click_row,
    dialog,
    drop,
    fill_in,
    give_path,
    open_tab,
    pick_from_menu,
    turn_to,
    type_in,
    until,
    words,
)
from tests.app.weighings import LABORATORY, SET


def test_a_set_goes_from_an_empty_lab_to_a_certificate_by_clicks(window, lab, tmp_path):
    register, weighed = SET
    bench = turn_to(window, "Bench")
    open_tab(bench.tabs, "Laboratory")
    for key, text in LABORATORY.items():
        type_in(until(lambda: bench.details).fields["laboratory"].fields[key], text)
    click(bench.tabs.currentWidget(), "Save")
    until(lambda: "Saved the laboratory" in words(window))
    page = turn_to(window, "Register")
    click(page, "Import a table")
    give_path(register)
    until(lambda: len(page.table.rows) == 44)
    drop(window, weighed)
    click(window, "Keep as a run")
    click(dialog(), "Keep")
    until(lambda: "Kept as run 1" in words(window))

    page = turn_to(window, "Certificates")
    click_row(page.runs, "1")
    until(lambda: "customer's name and contact details (Details…)" in page.status.text())
    assert not page.issue.isEnabled()
    click(page.details)
    QTest.keyClicks(dialog().findChild(QPlainTextEdit), "Customer 1")
    fill_in("Amend", Date="2026-03-01", Your_name="QA", Reason="from the order")
    click(page.issue)
    fill_in("Issue", Authorised_by="Signatory")
    until(lambda: page.table.rows)
    (first,) = list_issued(lab.store)
    assert (first.who, first.customer) == ("Signatory", "Customer 1")
    pick_from_menu(page.print, "PDF")
    give_path(tmp_path / "c.pdf")
    until(lambda: "Wrote" in words(window))
    assert (tmp_path / "c.pdf").read_bytes() == file_content(lab.store, first.pdf)

    click(page.replace)
    fill_in("Issue", Authorised_by="Signatory", Reason_for_replacing="Lost in the post")
    until(lambda: len(page.table.rows) == 2)
    click(page.withdraw)
    fill_in("Withdraw", Your_name="QA", Reason="wrong set")
    until(lambda: page.table.rows[0][-1].startswith("withdrawn"))
    assert [each.status for each in list_issued(lab.store)] == ["superseded", "withdrawn"]
