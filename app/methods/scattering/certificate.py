"""The table of a certificate for spheres: their mean diameter, with the optical conditions."""

from dataclasses import replace

from app.report.data import ReportData
from app.report.findings import Findings, Floor, findings_of, result_table, without

OF_THE_FIT = ("Entered effects", "Weighting")


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the diameter and any fitted index, without the single samples and the settings of the fit."""
    results = [floor(each) for each in report.outcome.results]
    found = findings_of(report, results, [result_table(results, "Size of the spheres")])
    return replace(found, conditions=without(found.conditions, OF_THE_FIT))
