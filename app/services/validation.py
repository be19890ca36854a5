"""Recomputes the published cases: a laboratory's evidence that this installation calculates correctly."""

import importlib.metadata
import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from analysis.outcome import Check, Outcome, Row
from app import __version__
from app.core.published_case import PublishedCase, ReferenceComparison

LIBRARIES = ("numpy", "scipy", "GTC", "pint", "xraydb", "SurfaceTopography")
AGREES, DIFFERS, KNOWN = "agrees", "DIFFERS", "known difference"
ORIGINS = {
    "published": "published figures",
    "software": "figures from other software",
    "round trip": "round trips through our own models",
}
NEVER_COVERED = "Instruments, their drivers, and a laboratory's own models and certificates."


@dataclass(frozen=True)
class Finding:
    """The result of recomputing one published case: its compared figures, or the error that prevented it."""

    case: PublishedCase
    figures: Sequence[ReferenceComparison] = ()
    error: str = ""

    @property
    def check(self) -> Check:
        """The case as a check, which passes if there was no error and every figure agrees."""
        verdicts = [_verdict(each) for each in self.figures]
        known = f"; known differences: {verdicts.count(KNOWN)}" if KNOWN in verdicts else ""
        detail = self.error or f"{verdicts.count(AGREES)} of {len(verdicts)} figures agree{known}"
        passed = not self.error and DIFFERS not in verdicts
        return Check(self.case.title, passed, f"{detail} ({self.case.source})")

    @property
    def rows(self) -> list[Row]:
        """The compared figures, as the rows of a table."""
        return [
            {
                "figure": each.name,
                "published": each.published,
                "ours": each.ours,
                "tolerance": each.tolerance,
                "unit": each.unit,
                "verdict": _verdict(each),
                "origin": each.origin or self.case.origin,
                "note": each.known_difference
                or (f"the source gives the {each.bound} bound" if each.bound else ""),
            }
            for each in self.figures
        ]


def recompute(case: PublishedCase) -> Finding:
    """Recompute one published case, and return the finding.

    A case that raises an exception or compares nothing has failed; the other cases can still run.
    """
    try:
        figures = [
            replace(
                each, published=float(each.published), ours=float(each.ours), tolerance=float(each.tolerance)
            )
            for each in case.compute()
        ]
    except Exception as error:
        return Finding(case, error=f"could not be computed: {type(error).__name__}: {error}")
    return Finding(case, figures, "" if figures else "compares no figures")


def validation_outcome(findings: Sequence[Finding], known: int, not_covered: Sequence[str] = ()) -> Outcome:
    """Return the findings as an outcome, with a check for each case and the versions of the software.

    `known` is how many cases Metrobench has, so that a partial validation carries a warning.
    """
    rows = [
        {"case": each.case.title, "source": each.case.source, **row} for each in findings for row in each.rows
    ]
    partial = [f"Only {len(findings)} of the {known} cases were run."] if len(findings) < known else []
    conditions = {
        "Summary": summary(findings),
        "Date": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "Software": f"Metrobench {__version__}, Python {platform.python_version()}",
        "Libraries": ", ".join(f"{name} {_version(name)}" for name in LIBRARIES),
        "Computer": f"{platform.node()}, {platform.platform()}",
    }
    checks = [each.check for each in findings]
    gaps = [{"not_covered": each} for each in (NEVER_COVERED, *not_covered)]
    tables: dict[str, Sequence[Row]] = {"comparisons": rows, "counts": _counts(findings), "not_covered": gaps}
    return Outcome("Software validation", [], tables, checks, partial, conditions=conditions)


def by_case(outcome: Outcome, findings: Sequence[Finding]) -> Outcome:
    """Rearrange a validation outcome for a report, with a table for each case, headed by its source."""
    tables = {f"{n}. {each.case.title}: {each.case.source}": each.rows for n, each in enumerate(findings, 1)}
    checks = [replace(each.check, name=f"{n}. {each.case.title}") for n, each in enumerate(findings, 1)]
    return replace(
        outcome,
        tables={name: outcome.tables[name] for name in ("counts", "not_covered")} | tables,
        checks=checks,
    )


def summary(findings: Sequence[Finding]) -> str:
    """Return a line that counts the cases that pass and the figures that agree."""
    passed = sum(each.check.passed for each in findings)
    counts = _counts(findings)
    parts = [f"{row['agree']} of {row['figures']} {ORIGINS[row['origin']]}" for row in counts]
    known = sum(row["known_differences"] for row in counts)
    listed = f"; {known} of the figures are listed as known differences" if known else ""
    return f"{passed} of {len(findings)} cases pass. Agreeing: {', '.join(parts) or 'none'}{listed}"


def _counts(findings: Sequence[Finding]) -> list[Row]:
    """Count the figures of each origin apart, since they are not equally good evidence."""
    rows = [row for finding in findings for row in finding.rows]
    return [
        {
            "origin": origin,
            "figures": len(its),
            "agree": its.count(AGREES),
            "known_differences": its.count(KNOWN),
        }
        for origin in ORIGINS
        if (its := [row["verdict"] for row in rows if row["origin"] == origin])
    ]


def _verdict(figure: ReferenceComparison) -> str:
    if figure.agrees and math.isfinite(figure.tolerance):
        return AGREES
    return KNOWN if figure.known_difference and math.isfinite(figure.ours) else DIFFERS


def _version(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"
