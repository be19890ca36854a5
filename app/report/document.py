"""A certificate for one or several runs: its content, whether it is a draft or is being issued."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PureWindowsPath
from typing import Any

from app.core.bench import Laboratory
from app.report.certificate import Banner, Certificate, banners
from app.report.cmc import CmcFloor
from app.report.findings import Findings, ResultTable, default_findings

DRAFT = Banner("simulated", "DRAFT", "this is not an issued certificate.")
SPECIMEN = Banner("simulated", "SPECIMEN", "this shows the form of a certificate, and certifies nothing.")
CURRENT = "The standards' values are up to date"
SPAN = re.compile(r"(-?\d+(?:\.\d+)?)(?: to (-?\d+(?:\.\d+)?))? (\S+)")


@dataclass(frozen=True)
class Part:
    """One run of a certificate, with its findings, what the CMC did to them, and any outdated standards."""

    record: Certificate
    findings: Findings
    floor: CmcFloor
    outdated: Sequence[str] = ()

    @classmethod
    def of(cls, record: Certificate, floor: CmcFloor | None = None) -> "Part":
        """Return a run's part, laid out as its method asks."""
        floor = floor or CmcFloor()
        return cls(record, (record.report.layout or default_findings)(record.report, floor), floor)

    @property
    def title(self) -> str:
        """The run's title; empty if that was only made from the names of the laboratory's files."""
        report = self.record.report
        procedure, title = report.procedure or {}, report.outcome.title
        if title in (procedure.get("title"), (procedure.get("parameters") or {}).get("title")):
            return title
        stems = (PureWindowsPath(each).stem for each in procedure.get("files", ()))
        return "" if any(re.search(rf"(?<!\w){re.escape(each)}(?!\w)", title) for each in stems) else title


@dataclass(frozen=True)
class Document:
    """The content of a certificate.

    Attributes:
        parts: Its runs.
        laboratory: The laboratory that issues it.
        number: Its number; empty for a draft.
        who: Who authorises it.
        day: The date of issue.
        replaces: The number of the certificate that it replaces.
        reason: Why it does.
        changes: Every change from that one.
        despite: Why it is issued although a check failed.
        specimen: Whether it is marked as a specimen.
    """

    parts: Sequence[Part]
    laboratory: Laboratory = field(default_factory=Laboratory)
    number: str = ""
    who: str = ""
    day: date | None = None
    replaces: str = ""
    reason: str = ""
    changes: Sequence[str] = ()
    despite: str = ""
    specimen: bool = False

    @property
    def title(self) -> str:
        """The title that the runs share. Where they differ, the items say what the certificate is for."""
        titles = distinct(part.title for part in self.parts)
        return titles[0] if len(titles) == 1 else ""

    @property
    def days(self) -> list[str]:
        """The first and the last day of measurement; none if a run's are not known."""
        days = [part.record.days for part in self.parts]
        return [min(each[0] for each in days), max(each[1] for each in days)] if all(days) else []

    def stated(self, key: str) -> list[str]:
        """Return the different texts that the runs give for a key such as "operator"."""
        return distinct(part.record.report.stated(key) for part in self.parts)

    def items(self) -> dict[str, Mapping[str, Any]]:
        """Return the certified items by id."""
        return {key: part.record.report.subjects()[key] for part in self.parts for key in part.findings.items}

    def tables(self) -> list[ResultTable]:
        """Return the tables of results. Like tables are joined, unless two rows would look alike."""
        alike: dict[tuple[str, ...], list[tuple[Part, ResultTable]]] = {}
        for part in self.parts:
            for table in part.findings.tables:
                alike.setdefault((table.title, *table.headings), []).append((part, table))
        tables = []
        for group in alike.values():
            first, rows = group[0][1], [row for _, table in group for row in table.rows]
            if len(group) == 1 or len({tuple(row[: first.keys]) for row in rows}) == len(rows):
                tables.append(
                    replace(first, rows=rows, note=" ".join(distinct(each.note for _, each in group)))
                )
                continue
            for at, (part, table) in enumerate(group, 1):
                which = ", ".join(filter(None, [part.title, *part.record.days[:1]]))
                tables.append(replace(table, title=f"{table.title or 'Measurement'} {at}: {which}"))
        one_set = len({each.get("serial", "") for each in self.items().values()}) == 1
        return [each.arrange(each, one_set) if each.arrange else each for each in tables if each.rows]

    def conditions(self) -> dict[str, str]:
        """Return the conditions by name, with the runs' ranges joined into one."""
        texts: dict[str, list[str]] = {}
        for part in self.parts:
            for name, text in part.findings.conditions.items():
                texts.setdefault(name, []).append(text)
        return {name: _joined(distinct(each)) for name, each in texts.items()}

    def assumed(self) -> list[str]:
        """Return what the results take for granted."""
        lists = ((part.findings.assumed, part.record.report.outcome.assumed) for part in self.parts)
        return distinct(each for own, every in lists for each in (every if own is None else own))

    def remarks(self) -> list[str]:
        """Return what the customer must be told of failed checks and of the CMC."""
        failed = [f"The check “{name}” failed. {self.despite}".strip() for name in self.failed_checks()]
        raised = distinct(name for part in self.parts for name in part.floor.raised)
        outside = distinct(name for part in self.parts for name in part.floor.outside)
        capability = "the laboratory's calibration and measurement capability (CMC)"
        return [
            *failed,
            *([f"U is {capability} for: {', '.join(raised)}."] if raised else []),
            *(
                [f"These results are outside the scope of {capability}: {', '.join(outside)}."]
                if outside
                else []
            ),
        ]

    def failed_checks(self) -> list[str]:
        """Return the names of the checks of the measurement that failed."""
        checks = (each for part in self.parts for each in part.record.report.outcome.measurement_checks)
        outdated = [CURRENT for part in self.parts if part.outdated]
        return distinct([*(each.name for each in checks if not each.passed), *outdated])

    def gaps(self) -> list[str]:
        """Return what ISO/IEC 17025 asks for and is missing. A gap of only some runs names them."""
        found: dict[str, list[str]] = {}
        for part in self.parts:
            # Only the conditions that are printed count.
            outcome = replace(part.record.report.outcome, conditions=dict(part.findings.conditions))
            record = replace(
                part.record, report=replace(part.record.report, laboratory=self.laboratory, outcome=outcome)
            )
            empty = (
                [] if part.findings.entries or not record.report.outcome.results else ["a result for an item"]
            )
            for gap in [*record.gaps(), *empty, *part.findings.lacks]:
                found.setdefault(gap, []).append(str(record.run.number))
        return [
            gap if len(runs) == len(self.parts) else f"{gap}, for run {', '.join(runs)}"
            for gap, runs in found.items()
        ]

    def banners(self) -> list[Banner]:
        """Return the marks at the head of the certificate. An issued one of real data has none."""
        own = [*([] if self.number else [DRAFT]), *([SPECIMEN] if self.specimen else [])]
        of_runs = {each.word: each for part in self.parts for each in banners(part.record.report)}
        if self.despite:
            of_runs.pop("A CHECK FAILED", None)
        elif failed := of_runs.get("A CHECK FAILED"):
            of_runs[failed.word] = replace(failed, reason="see Remarks before using these results.")
        incomplete = Banner("caution", "INCOMPLETE", "details that ISO/IEC 17025 asks for are missing.")
        return [*own, *of_runs.values(), *([incomplete] if self.gaps() else [])]


def distinct(texts: Iterable[str]) -> list[str]:
    """Return the texts in order, without the empty and the repeated."""
    return list(dict.fromkeys(filter(None, texts)))


def _joined(texts: Sequence[str]) -> str:
    spans = [found for each in texts if (found := SPAN.fullmatch(each))]
    if len(texts) < 2 or len(spans) < len(texts) or len({each[3] for each in spans}) > 1:
        return "; ".join(texts)
    ends = sorted((end for each in spans for end in each.groups()[:2] if end), key=float)
    return f"{ends[0]} to {ends[-1]} {spans[0][3]}"
