import contextlib

from app.core import progress
from app.gui.work.home import overview
from app.register.history import item_history
from app.services.bench_editing import save_bench_details
from app.services.integrity import integrity_of
from app.services.reanalysis import analyse_again
from app.services.sample_lab import make_sample_lab
from app.store import runs
from app.store.issued import list_issued
from app.store.lab import Lab
from tests.app.gui.driving import click, click_row, dialog, turn_to, until, words


def test_the_sample_laboratory_fills_the_home_page_and_each_entry_leads_on(open_window, tmp_path):
    reports = []
    with progress.reporting(reports.append):
        make_sample_lab(tmp_path / "labs" / "sample")
    fractions = [round(each.fraction, 9) for each in reports]
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert [each.name for each in (tmp_path / "labs").iterdir()] == ["sample"]
    with contextlib.closing(Lab(tmp_path / "labs" / "sample")) as lab:
        (specimen,) = list_issued(lab.store)
        assert specimen.detail["specimen"] and integrity_of(lab.store).passed
        assert item_history(lab.store, "check-100g").tables["control_limits"][0]["points"] == 8
        assert not overview(lab, simulated=False).to_issue
        window = open_window(lab, simulated=True)
        workspace = window.workspace
        home, due, night, to_issue = (
            workspace.home,
            *(getattr(workspace.home, name).entries for name in ("due", "night", "to_issue")),
        )
        assert workspace.page is home
        until(lambda: due.rows)
        assert [cells[3] for cells in due.rows] == ["check-10g", "standard-hygrometer"]
        assert [cells[0][:6] for cells in night.rows] == ["Run 11", "Run 10"]
        assert [cells[0][:6] for cells in to_issue.rows] == ["Run 10"]

        click_row(night, night.rows[1][0])
        until(lambda: "Run 10" in words(workspace.results) and "Assumed" in words(workspace.results))
        turn_to(window, "Home")
        click_row(to_issue, "Example customer")
        until(lambda: workspace.page is workspace.certificates and workspace.certificates.draft.isEnabled())
        turn_to(window, "Home")
        click_row(due, "standard-hygrometer")
        until(lambda: workspace.register.view and workspace.register.view.id == "standard-hygrometer")
        click(workspace.register, "What rests on it")
        assert "No certificate has been issued" in words(dialog())
        click(dialog(), "Close")

        analyse_again(lab.store, runs.get_run(lab.store, 9))
        turn_to(window, "Home")
        until(lambda: len(to_issue.rows) == 2)
        assert specimen.number in to_issue.rows[1][1]


def test_the_home_page_offers_the_benchs_jobs_and_its_unfinished_runs(lab, open_window):
    save_bench_details(lab, {"methods": ["log"]})
    run = runs.create_run(lab.store, "mass", "Left over", {"method": "mass"})
    runs.update_run(lab.store, run.id, status=runs.STOPPED)
    window = open_window(lab)
    workspace, home = window.workspace, window.workspace.home
    assert [each.accessibleName() for each in until(lambda: home.jobs)] == ["Log instruments"]
    click_row(home.now.entries, "⚠ stopped")
    assert workspace.page is workspace.run and workspace.run.run_id == run.id
    click(turn_to(window, "Home"), "Log instruments")
    until(lambda: workspace.page is workspace.setup and workspace.setup.draft.data.get("method") == "log")
