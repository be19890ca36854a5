"""Presents an item's certificates, traceability and control charts as an outcome."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.outcome import Check, Figure, Outcome, Row, Series
from analysis.statistics import control_chart
from analysis.units import unit_text
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.register.entries import certificate_cells, get_item
from app.register.impact import superseded
from app.register.traceability import chain_of_item
from app.store import control_points, register
from app.store.control_points import Point
from app.store.database import Store
from app.store.runs import Run


def item_history(store: Store, item_id: str) -> Outcome:
    """Return an item's history as an outcome, with a check of each control chart's last point.

    Its tables are `certificates`, `traceability`, `control_limits` and `points`.
    """
    item, held = get_item(store, item_id), register.certificates_of(store, item_id)
    points = control_points.points_of(store, item_id)
    charts = [_chart(*key, its, item.example) for key, its in control_points.by_chart(points).items()]
    tables = {
        "certificates": [_certificate_row(each) for each in held],
        "traceability": chain_of_item(store, item_id),
        **{
            name: [row for each in charts for row in each.tables[name]]
            for name in ("control_limits", "points")
        },
    }
    made_up = ["This is an example item: its figures are made up, and simulated runs count in its charts."]
    return Outcome(
        f"History of {item_id}",
        tables={name: rows for name, rows in tables.items() if rows},
        checks=[check for each in charts for check in each.checks],
        warnings=[
            *(made_up if item.example else []),
            *superseded(store, {item_id: item}),
            *(text for each in charts for text in each.warnings),
        ],
        figures=[*_certificate_figures(held), *(figure for each in charts for figure in each.figures)],
        conditions=_description(item),
    )


def exclude_run(store: Store, item_id: str, run: Run, by: str, reason: str, undo: bool = False) -> None:
    """Exclude a run's points from an item's accepted values, or with `undo` include them again.

    The points stay in the item's history.
    """
    if not (by.strip() and reason.strip()):
        raise InputError("excluding a point needs a name and a reason")
    if all(point.run != run.number for point in control_points.points_of(store, item_id)):
        raise InputError(f"run {run.number} added no control point for {item_id}")
    control_points.exclude_points(store, item_id, run.id, "" if undo else f"{by.strip()}: {reason.strip()}")


def _chart(name: str, unit: str, points: Sequence[Point], of_example: bool) -> Outcome:
    counted = [each for each in points if each.counts(of_example)]
    values = [each.value for each in counted]
    found = control_chart.limits(values)
    outcome = Outcome(
        name,
        tables={"points": [_point_row(each, found, of_example) for each in points], "control_limits": []},
        figures=[control_chart.chart_figure(name, unit_text(unit), values, found)] if values else [],
    )
    if found is None:
        few = f"{name}: there are no limits until {control_chart.FEWEST_POINTS} valid points are counted."
        return replace(outcome, warnings=[few])
    (accepted,) = control_points.accepted_values(counted, of_example)
    row = accepted.model_dump()
    verdict = found.verdict(values[-1])
    shift = f"{name}: the last {control_chart.LONGEST_RUN} points lie on one side of the mean."
    return replace(
        outcome,
        tables={**outcome.tables, "control_limits": [{"chart": name, "value": row.pop("mean"), **row}]},
        checks=[
            Check(f"In control: {name}", verdict != "out of control", f"run {counted[-1].run}: {verdict}")
        ],
        warnings=[shift] if control_chart.has_shifted(values, found.mean) else [],
    )


def _point_row(point: Point, found: control_chart.Limits | None, of_example: bool) -> Row:
    if point.counts(of_example):
        verdict = found.verdict(point.value) if found else ""
    else:
        verdict = f"excluded by {point.excluded}" if point.excluded else "not counted"
    shown = {name: getattr(point, name) for name in ("value", "s_within", "unit", "simulated")}
    return {"chart": point.chart, "run": point.run, "date": point.time[:10], **shown, "verdict": verdict}


def _certificate_row(known: Certificate) -> Row:
    own = {key: value for key, value in (known.model_extra or {}).items() if isinstance(value, str)}
    return {**certificate_cells(known), **own, "adopted_by": known.adopted_by, "simulated": known.simulated}


def _certificate_figures(held: Sequence[Certificate]) -> list[Figure]:
    """Return a plot of the certified values that have the current one's unit and basis, if there are two."""

    def kind(known: Certificate) -> tuple[str, object]:
        return known.unit, (known.model_extra or {}).get("basis")

    alike = [each for each in held if kind(each) == kind(held[-1])]
    if len(alike) < 2:
        return []
    changes = [each.value - held[-1].value for each in alike]
    series = Series("± U", list(range(len(alike))), changes, error=[each.U for each in alike])
    names = [str(each.date or each.number) for each in alike]
    return [
        Figure(
            "Certified values",
            "",
            f"value − current / {unit_text(held[-1].unit)}",
            [series],
            categories=names,
        )
    ]


def _description(item: Item) -> dict[str, str]:
    data = item.model_dump(mode="json", exclude={"certificate", "control", "example"})
    return {key: str(value) for key, value in data.items() if value not in ("", None, [], {})}
