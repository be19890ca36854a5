"""The table of a certificate for heights by AFM."""

from dataclasses import replace

from app.report.data import ReportData
from app.report.findings import Findings, Floor, findings_of, only, result_table, without

OF_THE_REDUCTION = ("uncalibrated", "channel", "calibration")  # an uncalibrated height looks like a result
OF_THE_SAMPLE = ("The particles ", "The probe responds", "The z scale")  # the rest concern the statistics


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the heights, without the single images and particles."""
    results = [floor(each) for each in report.outcome.results]
    found = findings_of(report, results, [result_table(results, "Height")])
    return replace(
        found,
        conditions=without(found.conditions, OF_THE_REDUCTION),
        method=report.outcome.method.partition(": ")[0],
        assumed=only(report.outcome.assumed, OF_THE_SAMPLE),
    )
