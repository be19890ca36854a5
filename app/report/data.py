"""Gathers the data for a report from the store."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from analysis.outcome import Figure, Outcome, Series
from analysis.units import unit_text
from app.core.bench import Laboratory
from app.core.errors import InputError
from app.core.settings import validate
from app.core.tomlfile import read_toml
from app.report.formatting import title_text
from app.store import history
from app.store.amendments import Amendment, amended_procedure, amendments_of
from app.store.analyses import Analysis, find_analysis
from app.store.database import Store
from app.store.files import files_of
from app.store.history import Attempt, Event
from app.store.lab import Lab
from app.store.runs import Run
from app.store.verify import verify_run

MAX_TRACES = 8


@dataclass(frozen=True)
class ReportData:
    """The data that a report is rendered from. For an outcome from external files, `run` is None."""

    outcome: Outcome
    run: Run | None = None
    analysis: Analysis | None = None
    amendments: Sequence[Amendment] = ()  # those that this analysis includes
    events: Sequence[Event] = ()
    set_aside: Sequence[Attempt] = ()  # attempts that are stored but not used
    files: Sequence[tuple[str, str]] = ()
    traces: Sequence[Figure] = ()
    procedure: Mapping[str, Any] | None = None  # as corrected by the amendments
    laboratory: Laboratory = field(default_factory=Laboratory)
    earlier: Analysis | None = None  # the analysis that this one replaces
    later: Analysis | None = None  # the latest, if it is not this one
    altered: Sequence[str] = ()  # what `verify` finds in the stored run
    layout: Callable[..., Any] | None = None  # its method's `findings`; see `app.report.findings`

    @property
    def simulated(self) -> bool:
        return bool(self.run and (self.run.simulated or self.run.simulation))

    @functools.cached_property
    def pictures(self) -> list[tuple[Figure, str]]:
        """The outcome's figures with their SVG, cached for all formats because drawing is the slow part."""
        from app.report.figures import to_svg

        return [(each, to_svg(each)) for each in self.outcome.figures]

    def instruments(self) -> list[dict[str, str]]:
        """Return a row with the role, driver and identity of each instrument of the run."""
        if self.run is None:
            return []
        entries = self.run.bench.get("instruments", {})
        return [
            {"role": role, "driver": entries[role]["driver"], **each}
            for role, each in self.run.identities.items()
        ]

    def stated(self, key: str) -> str:
        """Return a text field of the procedure, such as "customer", or "" if it is not given."""
        return str((self.procedure or {}).get(key) or "").strip()

    def subjects(self) -> dict[str, Mapping[str, Any]]:
        """Return the calibrated items by id.

        Unless the outcome names them, they are the items that have a result or have no certificate.
        """
        items = (self.procedure or {}).get("items", {})
        if self.outcome.subjects:
            return {key: item for key, item in items.items() if key in self.outcome.subjects}
        named = {result.name for result in self.outcome.results}
        return {key: item for key, item in items.items() if key in named or not item.get("certificate")}

    def standards(self) -> dict[str, Mapping[str, Any]]:
        """Return the standards by id, which are all the items that are not subjects."""
        subjects = self.subjects()
        items = (self.procedure or {}).get("items") or {
            # A job that 0.1.0 saved lists them only in its outcome.
            row["item"]: {
                "kind": "standard",
                "certificate": {**row, "U": row["U_value"]},
                "example": row.get("example"),
            }
            for row in self.outcome.tables.get("standards", ())
            if {"item", "U_value"} <= row.keys()
        }
        return {key: item for key, item in items.items() if key not in subjects}

    def conditions(self) -> dict[str, str]:
        """Return the conditions of the measurement: those that the analysis found, and any stated."""
        stated = self.stated("conditions")
        return {**self.outcome.conditions, **({"Conditions": stated} if stated else {})}

    def certificates(self) -> list[dict[str, Any]]:
        """Return a row with each standard's certificate, blank if it has none."""
        shown = ("number", "issuer", "date", "due", "value", "U", "k", "unit")
        return [
            {"item": item_id, **{key: (item.get("certificate") or {}).get(key) for key in shown}}
            for item_id, item in self.standards().items()
        ]


def report_data_of(
    store: Store, run: Run, analysis_number: int | None = None, lab: Lab | None = None
) -> ReportData:
    """Gather the report data for one analysis of a run, by default the latest.

    Laboratory details that the run lacks come from the bench.toml of `lab`, by default the store's own lab.
    Raises `InputError` if the run has no analysis.
    """
    latest = find_analysis(store, run)
    analysis = latest if analysis_number is None else find_analysis(store, run, analysis_number)
    if analysis is None or latest is None:
        raise InputError(
            f"run {run.number} has no results yet; finish it with `metrobench resume {run.number}`"
        )
    amendments = amendments_of(store, run.id)[: analysis.amendments]
    unused = (history.ABANDONED, history.REJECTED, history.REDONE)
    return ReportData(
        analysis.outcome,
        run,
        analysis,
        amendments,
        history.events_of(store, run.id),
        [each for each in history.attempts_of(store, run.id) if each.status in unused],
        files_of(store, run.id),
        _traces(store, run),
        amended_procedure(run.procedure, amendments),
        _laboratory(run, lab or (Lab(store.path.parent) if store.path else None)),
        find_analysis(store, run, analysis.number - 1) if analysis.number > 1 else None,
        latest if latest.number != analysis.number else None,
        verify_run(store, run),
    )


def _laboratory(run: Run, lab: Lab | None) -> Laboratory:
    stored = {key: text for key, text in run.bench.get("laboratory", {}).items() if text}
    if lab is None or not lab.bench_path.is_file():
        return Laboratory(**stored)
    table = read_toml(lab.bench_path).get("laboratory", {})
    today = validate(Laboratory, table, str(lab.bench_path), ("laboratory",)).model_dump()
    if "name" in stored:
        # An accreditation that came later, or another laboratory's address, is not this run's.
        today = today | {"accreditation": ""} if today["name"] == stored["name"] else {}
    return Laboratory(**(today | stored))


def _traces(store: Store, run: Run) -> list[Figure]:
    """Return plots of readings against time: one per quantity, with a series for each instrument."""
    start = datetime.fromisoformat(run.started or run.created)
    long = run.ended and datetime.fromisoformat(run.ended) - start > timedelta(hours=5)
    step, x_label = (timedelta(hours=1), "h") if long else (timedelta(minutes=1), "min")
    drawn: dict[tuple[str, str], list[Series]] = {}
    for (role, quantity, unit), points in history.traces(store, run.id).items():
        times = [(datetime.fromisoformat(time) - start) / step for time, _ in points]
        drawn.setdefault((quantity, unit), []).append(Series(role, times, [value for _, value in points]))
    return [
        Figure(
            f"{title_text(quantity)}: {', '.join(each.label for each in series)}",
            f"time from the start / {x_label}",
            f"{quantity} / {unit_text(unit)}".removesuffix(" / "),
            series,
        )
        for (quantity, unit), series in list(drawn.items())[:MAX_TRACES]
    ]
