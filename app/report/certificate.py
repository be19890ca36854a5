"""The statements and particulars that a run gives to a certificate, shared by the PDF and XML forms."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from app.core.errors import InputError
from app.report.data import ReportData
from app.report.formatting import heading, split_unit
from app.store.analyses import Analysis
from app.store.runs import Run

NOT_STATED = "not stated"
SCOPE = "The results relate only to the items named here, as they were at the time of calibration."
REPRODUCTION = "This certificate may be reproduced only in full, unless the laboratory approves otherwise."
UNCERTAINTY = (
    "The expanded uncertainty U is the combined standard uncertainty, evaluated according to JCGM 100:2008 "
    "(GUM), multiplied by the coverage factor k for the coverage probability stated with it."
)
TRACEABILITY = "The results are traceable through the certificates of the standards listed."
NO_CONFORMITY = "No statement of conformity is made."
SETTING_UNITS = {"_s": "s", "_k": "K"}  # only for settings: in a table, _s and _k may be statistics
_ITEM_KEYS = {"kind", "description", "serial", "owner", "example", "certificate", "control"}


@dataclass(frozen=True)
class Banner:
    """A prominent notice at the top of a report, such as SIMULATED, with its reason."""

    kind: str  # simulated, failed or caution
    word: str
    reason: str

    def __str__(self) -> str:
        return f"{self.word}: {self.reason}"


NOT_ISSUED = Banner(
    "caution", "NOT ISSUED", "this is the laboratory's full record of a run, not a calibration certificate."
)


@dataclass(frozen=True)
class Certificate:
    """The record of one analysis of a run, and what it lacks for a certificate. A `Document` is issued."""

    report: ReportData
    run: Run
    analysis: Analysis
    issued: datetime

    @classmethod
    def of(cls, report: ReportData) -> "Certificate":
        """Return a report's record, as of now, or raise `InputError` if it has no stored run."""
        if report.run is None or report.analysis is None:
            raise InputError("a certificate is numbered after its run, so save this as a run first (--save)")
        return cls(report, report.run, report.analysis, datetime.now().astimezone())

    @property
    def number(self) -> str:
        return certificate_number(self.run, self.analysis)

    @property
    def replaces(self) -> str:
        """The number of the record of the analysis before; empty for a first analysis."""
        return certificate_number(self.run, self.report.earlier) if self.report.earlier else ""

    @property
    def method(self) -> str:
        return self.report.outcome.method or self.run.method

    @property
    def traceability(self) -> str:
        """The statement of traceability.

        Traceability is claimed only if every standard has a certificate, or in the laboratory's own words.
        """
        standards, own = self._references(), self.report.stated("traceability")
        if bare := ", ".join(key for key, item in standards.items() if not item.get("certificate")):
            return f"{own} The results rest on the standards listed, with no certificate for {bare}.".strip()
        unknown = "Traceability is not stated." if self.from_files else "No standard was used."
        return f"{own} {TRACEABILITY if standards else ''}".strip() or unknown

    @property
    def from_files(self) -> bool:
        """Whether the run is an analysis of external files, so that its dates are not the measurement's."""
        return self.run.from_files

    @property
    def days(self) -> list[str]:
        """The first and the last day of the measurement, in UTC; none if they are not known."""
        if self.report.outcome.dates and not self.report.stated("date"):
            return list(self.report.outcome.dates)
        if self.from_files:
            return [day, day] if (day := self.report.stated("date")) else []
        return sorted((each or self.run.created)[:10] for each in (self.run.started, self.run.ended))

    def parameters(self) -> list[tuple[str, str]]:
        """Return the method's parameters, or the analysis's options, as names and values."""
        procedure = self.report.procedure or {}
        return settings_text(procedure.get("options" if self.from_files else "parameters") or {})

    def changes(self) -> list[str]:
        """Return the changes from the analysis before, with who made each and why."""
        earlier = self.report.earlier
        if earlier is None:
            return []
        amended = [str(each) for each in self.report.amendments[earlier.amendments :]]
        return amended or [f"The same readings were analysed again, by Metrobench {self.analysis.version}."]

    def banners(self) -> list[Banner]:
        """Return the report's banners, and INCOMPLETE if a required detail is missing."""
        incomplete = Banner("caution", "INCOMPLETE", "details that ISO/IEC 17025 asks for are missing.")
        return banners(self.report) + ([incomplete] if self.gaps() else [])

    def gaps(self) -> list[str]:
        """Return what ISO/IEC 17025:2017, 7.8 requires but neither the run nor bench.toml gives."""
        return [what for what, given in self._requirements() if not given]

    def cautions(self) -> list[str]:
        """Return the warnings for the signatory: the report's banners, and each missing detail."""
        return [*map(str, banners(self.report)), *(f"ISO/IEC 17025 asks for {each}" for each in self.gaps())]

    def _requirements(self) -> Iterator[tuple[str, Any]]:
        report, laboratory = self.report, self.report.laboratory
        for what, keys in (
            ("the laboratory's name", ["name"]),
            ("the laboratory's address", ["street", "city", "country"]),
        ):
            blank = [key for key in keys if not getattr(laboratory, key)]
            what += f", with its {' and '.join(blank)}" if 0 < len(blank) < len(keys) else ""
            yield f"{what} ({', '.join(blank)} under [laboratory] in bench.toml)", not blank
        yield f"the customer's name and contact details{self._where('customer')}", report.stated("customer")
        yield f"a description of the item{self._where('item')}", report.stated("item") or report.subjects()
        yield f"the dates of the measurement{self._where('date')}", self.days
        yield "results with their uncertainty", report.outcome.results
        where = self._where("conditions") if self.from_files else ""
        yield f"the conditions of the measurement{where}", report.conditions()
        yield from self._traceability_requirements()

    def _references(self) -> dict[str, Mapping[str, Any]]:
        """Return what the traceability runs through. A balance that only compares needs no certificate."""
        standards = self.report.standards()
        return {key: x for key, x in standards.items() if x.get("certificate") or x.get("kind") != "balance"}

    def _where(self, key: str) -> str:
        return f" (the run's {key})" if self.from_files else f" ({key} in the procedure)"

    def _traceability_requirements(self) -> Iterator[tuple[str, Any]]:
        standards, own = self._references(), self.report.stated("traceability")
        why = "the run lists no standard" if self.from_files else "no standard was used"
        yield f"a statement of traceability, as {why}{self._where('traceability')}", standards or own
        lacks: dict[str, list[str]] = {}
        for item_id, item in standards.items():
            known = item.get("certificate") or {}
            blank = " and ".join(key for key in ("number", "issuer") if not known.get(key))
            if blank and (known or not own):
                lacks.setdefault(f"the certificate's {blank}" if known else "a certificate", []).append(
                    item_id
                )
        yield from ((f"the traceability of {', '.join(ids)} ({what})", False) for what, ids in lacks.items())


def certificate_number(run: Run, analysis: Analysis) -> str:
    """Return a record's number, from the run's date and UUID and the analysis's number.

    Run numbers are not used, since they repeat from bench to bench and change in the central database.
    """
    return f"{datetime.fromisoformat(run.created):%Y%m%d}-{run.id[:8].upper()}-{analysis.number}"


def banners(report: ReportData) -> list[Banner]:
    """Return the notices that apply to a report: simulated, example data, failed check or superseded."""
    found = []
    examples = [key for key, item in (report.subjects() | report.standards()).items() if item.get("example")]
    if report.simulated:
        found.append(Banner("simulated", "SIMULATED", "no real instrument took these readings."))
    elif examples:
        found.append(Banner("failed", "EXAMPLE DATA", f"the figures of {', '.join(examples)} are made up."))
    if report.altered:
        found.append(
            Banner("failed", "RECORD ALTERED", f"{report.altered[0]}; `metrobench verify` says more.")
        )
    if not report.outcome.valid:
        found.append(Banner("failed", "A CHECK FAILED", "see Checks before using these results."))
    if report.run and report.later:
        number = certificate_number(report.run, report.later)
        found.append(Banner("failed", "SUPERSEDED", f"analysis {report.later.number} ({number}) is later."))
    return found


def item_description(item: Mapping[str, Any]) -> str:
    """Return an item's description, with the fields that its method adds, such as a nominal value."""
    added = settings_text({key: value for key, value in item.items() if key not in _ITEM_KEYS})
    parts = [item.get("description") or heading(item["kind"]), *(": ".join(pair) for pair in added)]
    return "; ".join(parts).replace("\n", "; ")


def settings_text(table: Mapping[str, Any], within: str = "") -> list[tuple[str, str]]:
    """Flatten nested settings into pairs of name and value, with units and without the empty values."""
    pairs = []
    for key, value in table.items():
        if isinstance(value, Mapping):
            pairs += settings_text(value, f"{within}{heading(key)}: ")
        elif text := _value_text(value):
            name, unit = split_unit(key, SETTING_UNITS)
            pairs.append((within + name, f"{text} {unit}".strip()))
    return pairs


def _value_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(" ".join(pair).strip() for pair in settings_text(value))
    if isinstance(value, list):
        return ("\n" if any(isinstance(each, Mapping | list) for each in value) else ", ").join(
            map(_value_text, value)
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return re.sub(r"\.0$", "", repr(value))
    return "" if value is None else str(value)
