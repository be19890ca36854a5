"""Published cases for calibration by comparison."""

from pathlib import Path

from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.comparison.files import analyse_table
from app.methods.comparison.options import TableOptions

PTB_TABLE = Path(__file__).parent / "cases" / "ptb_humidity.csv"
PTB_ERRORS = (-0.4, -0.1, 0.3, 1.1, 1.2, 0.6, -0.3)  # its indications less its reference values


def _ptb() -> list[ReferenceComparison]:
    outcome = analyse_table(PTB_TABLE, TableOptions(tolerance=2.2, acceptance=2.0))
    errors = [
        ReferenceComparison(result.name, printed, result.value, 0.05, "%rh")
        for printed, result in zip(PTB_ERRORS, outcome.results, strict=True)
    ]
    accepted = sum(each.passed for each in outcome.conformity)
    return [*errors, ReferenceComparison("points within the acceptance limits", 7, accepted, 0)]


CASES = (PublishedCase("A hygrometer, up and down", "PTB's good-practice DCC for humidity", _ptb),)
NOT_COVERED = (
    "A comparison's uncertainty, with its terms for repeatability and hysteresis: PTB's example states U "
    "without a budget.",
)
