"""The table of a certificate of composition: a row for each element of each sample."""

from dataclasses import replace

from analysis.outcome import Outcome, Result, Row
from analysis.uncertainty.rounding import printed
from app.report.data import ReportData
from app.report.findings import Findings, Floor, ResultTable, factor_text, findings_of, result_table, without

UNIT = "wt%"
VALUE, EXPANDED = f"mass fraction / {UNIT}", f"U / {UNIT}"
HEADINGS = ["sample", "element", VALUE, EXPANDED, "k", "line", "standard", "detection limit / ppm", "note"]
GREEK = str.maketrans("ab", "αβ")
OF_THE_TESTS = ("Intervals and ranges", "Goldstein's method")


def findings(report: ReportData, floor: Floor) -> Findings:
    """State the mass fractions with their lines and standards, without the points and the ANOVA."""
    outcome = report.outcome
    results = [floor(each) for each in outcome.results]
    fractions, others = (
        [each for each in results if (each.unit == UNIT) is wanted] for wanted in (True, False)
    )
    measurand = min((each.quantity for each in fractions), key=len, default="")
    rows = [_row(outcome, each, measurand) for each in fractions]
    title = f"Composition: {measurand}".removesuffix(": ")
    table = ResultTable(title, HEADINGS, rows, (VALUE, EXPANDED), keys=2)
    found = findings_of(report, results, [table, result_table(others)])
    unjudged = () if found.conformity else ("Verdicts",)
    assumed = [each for each in outcome.assumed if not each.startswith("Negative variance")]
    if any(each.U > outcome.result(each.name).U for each in results):  # the other U may be below the CMC too
        assumed = [each.partition(" For ")[0] if "U is for " in each else each for each in assumed]
    return replace(found, conditions=without(found.conditions, (*OF_THE_TESTS, *unjudged)), assumed=assumed)


def _row(outcome: Outcome, result: Result, measurand: str) -> list[str]:
    sample, _, element = result.name.rpartition(": ")
    rows = outcome.tables.get("elements", ())
    about: Row = next(
        (each for each in rows if each.get("element") == element and sample in ("", each.get("sample"))), {}
    )
    limit = about.get("limit_3sigma_ppm")
    return [
        sample,
        element,
        *printed(result),
        factor_text(result),
        str(about.get("line") or "").translate(GREEK),
        str(about.get("standard") or ""),
        f"{limit:.0f}" if limit else "",
        result.quantity.removeprefix(measurand).lstrip(", "),
    ]
