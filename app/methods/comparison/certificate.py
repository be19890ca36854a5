"""What a certificate states of a comparison: each unit's error at each point, and its hysteresis."""

from dataclasses import replace

from analysis.outcome import Result, Row
from analysis.uncertainty.rounding import printed, printed_pair
from analysis.units import unit_text
from app.methods.comparison.evaluation import NO_REFERENCE
from app.report.data import ReportData
from app.report.findings import Findings, Floor, ResultTable, factor_text, findings_of


def findings(report: ReportData, floor: Floor) -> Findings:
    """Return a table for each unit under test, with its points in the order in which they were measured."""
    outcome = report.outcome
    rows = outcome.tables.get("points", ())
    pairs = [(row, floor(x, row["nominal"])) for row, x in zip(rows, outcome.results, strict=True)]
    found = findings_of(report, [result for _, result in pairs], [])
    judged = bool(found.conformity)  # not where a U was raised to the CMC
    loops = {(row["item"], row["nominal"]): row["hysteresis"] for row in outcome.tables.get("hysteresis", ())}
    tables = []
    for name in dict.fromkeys(row["item"] for row in rows):
        its = [(row, result) for row, result in pairs if row["item"] == name]
        cells = [
            [str(n), *_cells(row, result, loops.get((name, row["nominal"])), judged)]
            for n, (row, result) in enumerate(its, 1)
        ]
        headings = ["point", *_headings(its[0][0])]
        title = name if name != "the unit" else ""
        tables.append(ResultTable(title, headings, cells, headings[4:6], keys=3))
    entries = [
        replace(entry, item=row["item"] if row["item"] in found.items else entry.item)
        for entry, row in zip(found.entries, rows, strict=True)
    ]
    # A tolerance has its column, so only other limits need a list.
    listed = [each for each in found.conformity if " is within ±" not in each.name]
    lacks = ["a U that includes the reference's"] if any(NO_REFERENCE in x for x in outcome.warnings) else []
    return replace(found, tables=tables, entries=entries, conformity=listed, lacks=lacks)


def _headings(row: Row) -> list[str]:
    def per(name: str, column: str = "unit") -> str:
        return f"{name} / {unit_text(row[column])}".removesuffix(" / ")

    readings = [per("reference", "reference_unit"), per("indicated", "indicated_unit")]
    return [
        "direction",
        *readings,
        per("error"),
        per("U"),
        "k",
        per("hysteresis"),
        per("tolerance"),
        "verdict",
    ]


def _cells(row: Row, result: Result, hysteresis: float | None, judged: bool) -> list[str]:
    def like_the_error(value: float, unit: str) -> str:
        same = unit == result.unit or (unit, result.unit) == ("degC", "K")
        return printed_pair(value, result.U, result.rounding)[0] if same else f"{value:.8g}"

    return [
        row["direction"],
        like_the_error(row["reference"], row["reference_unit"]),
        like_the_error(row["indicated"], row["indicated_unit"]),
        *printed(result),
        factor_text(result),
        "" if hysteresis is None else like_the_error(hysteresis, result.unit),
        f"±{row['tolerance']:g}" if judged and "tolerance" in row else "",
        row.get("verdict", "") if judged else "",
    ]
