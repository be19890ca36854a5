import re
from dataclasses import replace

from analysis.outcome import Check, Figure, MonteCarloSummary, Series
from app.report import html
from app.report.data import ReportData
from app.report.index import Entry, write_index


def text_of(page):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", page.decode(), flags=re.DOTALL).split())


def test_the_report_shows_results_budgets_and_certificates(filed):
    text = text_of(html.render(filed()).content)
    for expected in (
        "piece mass 100.000123 0.000095 g 2.16 17.3 95.45 %",
        "reference 25 µg",
        "standard C-17",
    ):
        assert expected in text
    assert "SIMULATED" not in text and "FAILED" not in text


def test_a_simulation_and_a_failed_check_come_before_the_results(filed):
    text = text_of(html.render(filed(simulated=True, checks=[Check("Scatter", False)])).content)
    assert text.index("SIMULATED: no real") < text.index("A CHECK FAILED") < text.index("Results")


def test_an_interval_that_monte_carlo_does_not_confirm_is_pointed_out(filed, pages):
    mc = MonteCarloSummary(
        100, 6e-5, (100, 100.00025), (100, 100.00025), 1000, False, edges=[100, 101], counts=[9]
    )
    report = filed(results=[replace(filed().outcome.results[0], mc=mc)])
    said = "interval 100.000000 to 100.000250 g. It DOES NOT confirm"
    assert said in text_of(html.render(report).content) and said in " ".join(pages(report))


def test_an_outcome_with_no_run_makes_one_self_contained_file(filed):
    outcome = filed(figures=[Figure("Curve", "x", "y", [Series("", [0, 1], [1, 2])])]).outcome
    links = re.findall(r'(?:src|href)="(.{10})', html.render(ReportData(outcome)).content.decode())
    assert links == ["data:image"]


def test_the_index_links_each_file_and_shows_a_run_that_stopped(filed, tmp_path):
    report = filed(checks=[Check("Scatter", False)])
    stopped = replace(report.run, number=2, status="failed", message="no <reply>")
    files = {"pdf": tmp_path / "reports" / "a b#.pdf"}
    write_index([Entry("One", report.run, report, files), Entry("Two", stopped)], tmp_path / "index.html")
    page = (tmp_path / "index.html").read_bytes()
    assert b'href="reports/a%20b%23.pdf"' in page
    for expected in ("A CHECK FAILED", "100.000123 ± 0.000095 g", "Run 2 failed: no &lt;reply&gt;"):
        assert expected in text_of(page)
