"""The table of a certificate for moisture generators: a row for each generator and level."""

from dataclasses import replace

from analysis.moisture.comparison import CALCULATED, DIFFERENCE, MEASURED, UNIT, result_name
from analysis.outcome import Result
from analysis.uncertainty.rounding import printed
from app.report.data import ReportData
from app.report.findings import (
    Findings,
    Floor,
    ResultTable,
    default_findings,
    factor_text,
    findings_of,
    without,
)

HEADINGS = ["generator", "level", "repeats", CALCULATED, "U calculated", MEASURED, "U measured", DIFFERENCE]
NOTE = (
    "“Calculated” is from the tube's rate and the flow, “measured” is by the frost-point standard, and the "
    "difference is calculated minus measured. k is that of the difference."
)
OF_THE_STUDY = ("Precision study", "Unit of the", "Frost points")


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the calculated and the measured moisture and their difference, without the precision study."""
    outcome = report.outcome
    if not outcome.tables.get("differences"):
        return default_findings(report, floor)
    results: list[Result] = []
    rows = []
    for row in outcome.tables["differences"]:
        names = [
            result_name(row["generator"], row["level"], each) for each in (CALCULATED, MEASURED, DIFFERENCE)
        ]
        results += (three := [floor(outcome.result(name), row["measured"]) for name in names])
        figures = [text for each in three for text in printed(each)]
        rows.append([row["generator"], f"{row['level']:g}", str(row["n"]), *figures, factor_text(three[-1])])
    table = ResultTable(f"Moisture, in {UNIT}", [*HEADINGS, "U", "k"], rows, (DIFFERENCE, "U"), NOTE, keys=2)
    found = findings_of(report, results, [table])
    assumed = [
        each for each in outcome.assumed if not each.startswith("Precision study") and "s_R" not in each
    ]
    return replace(found, conditions=without(found.conditions, OF_THE_STUDY), assumed=assumed)
