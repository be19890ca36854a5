import math
import re
from dataclasses import replace

from analysis.outcome import Check, Figure, Image, Series
from app.report import blocks, pdf
from app.report.certificate import Certificate
from app.report.formatting import table_text

MM = 72 / 25.4


def test_it_states_what_the_standard_asks_for(filed, pages):
    report = filed(decision_rule="simple acceptance")
    read = pages(report)
    for expected in (
        "Calibration record",
        "NOT ISSUED",
        "Example Laboratory 1 Example Street, 12345 Exampleton, NZ",
        "Accreditation 0001",
        "Customer Ltd 2 Other Street",
        "Method Substitution weighing",
        "2026-03-01 22:00:00 UTC to 2026-03-02 05:30:00 UTC",
        "piece Steel knob; nominal: 100 g SN-9",
        "piece mass 100.000123 0.000095 g 2.16 17.3 95.45 %",
        "Temperature 19.9 to 20.3 °C",
        "standard C-17 National institute 2026-01-31",
        "Decision rule: simple acceptance",
        "relate only to the items",
    ):
        assert expected in " ".join(read)
    for number, page in enumerate(read, 1):
        assert f"{Certificate.of(report).number} Page {number} of {len(read)}" in page
    assert "End of record" in read[-1]
    assert not re.search("SIMULATED|FAILED|INCOMPLETE|not stated|Authorised|Date of issue", " ".join(read))


def test_a_simulation_a_failed_check_and_a_gap_show_on_every_page(filed, pages):
    read = pages(filed({"customer": ""}, simulated=True, checks=[Check("Scatter", False, "too wide")]))
    assert len(read) > 1 and "FAILED Scatter too wide" in read[0] and "Customer not stated" in read[0]
    assert all(word in page for page in read for word in ("SIMULATED", "A CHECK FAILED", "INCOMPLETE"))


def test_the_simulated_truth_stays_off_the_certificate(filed, pages):
    result = replace(filed().outcome.results[0], truth=100.000777)
    assert "100.000777" not in " ".join(pages(filed(results=[result], simulated=True)))


def test_wide_tables_and_long_words_stay_within_the_margins(filed, poppler):
    wide = [{"point": row, **{f"column_{n}": (row * 100 + n) / 7 for n in range(30)}} for row in range(1, 4)]
    wordy = [{"file": "x" * 300, "note": "word " * 90, "other": "W" * 24, "value": 1234567.125}]
    report = filed(title="T" * 200, tables={"wide": wide, "wordy": wordy}, warnings=["y" * 400])
    boxes = re.findall(r'xMax="(.+?)" .*?>(.*)</word>', poppler(report, "-bbox"))
    assert [word for right, word in boxes if float(right) > 191 * MM] == []
    words = {word for _, word in boxes}
    assert {cell for row in table_text(wide)[1] for cell in row} <= words


def test_no_result_is_left_out_and_a_cut_table_says_so(filed, pages):
    one = filed().outcome.results[0]
    results = [replace(one, name=f"level{n}", budget=()) for n in range(120)]
    text = " ".join(pages(filed(results=results, tables={"long": [{"n": n} for n in range(201)]})))
    assert all(f"level{n} mass 100.000123" in text for n in range(120))
    assert "The first 200 of 201 rows" in text


def test_figures_of_every_kind_are_drawn(filed, pages):
    lines = [
        Series(style, [0, 1, 2], [1, math.nan, 3], style) for style in ("points", "line", "dashed", "bars")
    ]
    figures = [
        Figure("Curves", "$x$", "y", lines, log_y=True, categories=["a", "b", "c"]),
        Figure("Heights", "x", "y", lines[:1], Image([[0, 1], [math.nan, 3]], 2, 2, "z / nm")),
        Figure("Empty", "", ""),
    ]
    annex = " ".join(pages(filed(figures=figures))[1:])
    assert all(each.title in annex for each in figures)


def test_it_is_archival_unless_a_character_has_no_font(filed):
    assert b"pdfaid:part" in pdf.render(filed()).content
    assert pdf.render(filed(title="\U000e0fff\U0010fff0")).cautions == [pdf.NO_FONT]


def test_the_template_fetches_and_evaluates_nothing():
    assert not re.search(r"\b(import|include|eval|read|plugin)\b", pdf.TEMPLATE.read_text(encoding="utf-8"))


def test_the_parts_of_a_table_number_rows_that_its_first_column_does_not_tell_apart():
    parts = blocks.tables(list("abcdefghijklmnopqrstuvwxyz"), [["1.234567"] * 26] * 2)
    assert len(parts) > 1 and all(part["columns"][0]["cells"] == ["1", "2"] for part in parts)
    assert (
        "".join(each["heading"] for part in parts for each in part["columns"][1:])
        == "abcdefghijklmnopqrstuvwxyz"
    )
