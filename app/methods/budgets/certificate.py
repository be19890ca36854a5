"""What a certificate states of a saved budget: its results, without the models and the settings."""

from dataclasses import replace

from app.report.data import ReportData
from app.report.findings import Findings, Floor, default_findings, without

OF_THE_EVALUATION = ("Model of ", "Coverage", "Reported", "Rounding", "Monte Carlo")


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the results, with the conditions of the measurement alone."""
    found = default_findings(report, floor)
    return replace(found, conditions=without(found.conditions, OF_THE_EVALUATION))
