"""The table of a certificate for heights by AFM."""

from dataclasses import replace

from app.report.data import ReportData
from app.report.findings import Findings, Floor, findings_of, result_table, without

OF_THE_REDUCTION = ("uncalibrated", "channel")  # an uncalibrated height could be taken for a result
FOR_THE_OPERATOR = ("`", "its variance includes")  # advice on a key, or a note on the table of variances


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the heights, without the single images and particles."""
    results = [floor(each) for each in report.outcome.results]
    found = findings_of(report, results, [result_table(results, "Height")])
    assumed = [
        each for each in report.outcome.assumed if not any(words in each for words in FOR_THE_OPERATOR)
    ]
    return replace(found, conditions=without(found.conditions, OF_THE_REDUCTION), assumed=assumed)
