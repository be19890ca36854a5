"""Stores the measured values of check standards, for their control charts.

Rows are only ever added, and those of a run's latest analysis count.

Any method feeds the charts through its outcome's table `control_points`, with the columns item, chart, value
and unit, and where it has them s_within and dof_within. `chart` names the measurement process, so that only
comparable values share a chart.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, func, select

from analysis.outcome import Outcome
from analysis.statistics import control_chart
from app.core.items import Accepted
from app.store.database import Store
from app.store.schema import analyses, control_points, items, runs, stamp

TABLE = "control_points"


@dataclass(frozen=True)
class Point:
    """One run's value on a control chart."""

    chart: str
    time: str
    run: int
    value: float
    unit: str
    s_within: float | None
    dof_within: float
    simulated: bool  # or based on an example item's figures
    excluded: str = ""  # by whom, and why

    def counts(self, of_example: bool) -> bool:
        """Tell whether the point counts in the chart's statistics.

        An excluded point never does, and a simulated one only if the item is an example.
        """
        return not self.excluded and (of_example or not self.simulated)


def add_points(connection: Connection, run_id: str, analysis: int, outcome: Outcome) -> None:
    """Add an outcome's control points, within the transaction that stores the analysis.

    Only items in the register have charts.
    """
    for row in outcome.tables.get(TABLE, ()):
        if connection.scalar(select(items.c.id).where(items.c.id == row["item"])) is None:
            continue
        run = connection.execute(select(runs).where(runs.c.id == run_id)).one()
        made_up = any(each.get("example") for each in run.procedure.get("items", {}).values())
        detail = {
            "chart": row["chart"],
            "analysis": analysis,
            "s_within": row.get("s_within"),
            "dof_within": row.get("dof_within") or 0.0,
            "simulated": bool(run.simulated or made_up or row.get("example")),
        }
        values = {"item_id": row["item"], "run_id": run_id, "value": row["value"], "unit": row["unit"]}
        connection.execute(
            control_points.insert(), {**values, "time": run.started or stamp(), "detail": detail}
        )


def exclude_points(store: Store, item_id: str, run_id: str, why: str) -> None:
    """Exclude a run from an item's charts, or include it again if `why` is empty."""
    row = {"item_id": item_id, "run_id": run_id, "time": stamp(), "value": 0.0, "unit": ""}
    with store.write() as connection:
        connection.execute(control_points.insert(), {**row, "detail": {"excluded": why}})


def points_of(store: Store, item_id: str) -> list[Point]:
    """Return an item's points from each run's latest analysis, in run order, with excluded ones marked."""
    latest = select(func.max(analyses.c.number)).where(analyses.c.run_id == runs.c.id).scalar_subquery()
    query = (
        select(control_points, runs.c.number.label("run"), latest.label("latest"))
        .join_from(control_points, runs, runs.c.id == control_points.c.run_id)
        .where(control_points.c.item_id == item_id)
        .order_by(runs.c.number, control_points.c.number)
    )
    with store.read() as connection:
        rows = connection.execute(query).all()
    excluded = {row.run: row.detail["excluded"] for row in rows if "excluded" in row.detail}
    points = [
        Point(
            row.detail["chart"],
            row.time,
            row.run,
            row.value,
            row.unit,
            *(row.detail[key] for key in ("s_within", "dof_within", "simulated")),
        )
        for row in rows
        if row.detail.get("analysis", 0) == row.latest
    ]
    return [replace(point, excluded=excluded.get(point.run, "")) for point in points]


def by_chart(points: Sequence[Point]) -> dict[tuple[str, str], list[Point]]:
    """Group points by their chart's name and unit."""
    charts = defaultdict(list)
    for point in points:
        charts[point.chart, point.unit].append(point)
    return charts


def accepted_values(points: Sequence[Point], of_example: bool) -> list[Accepted]:
    """Return the mean and standard deviations of each chart that has enough points."""
    accepted = []
    for (chart, unit), its in by_chart([each for each in points if each.counts(of_example)]).items():
        if found := control_chart.limits([each.value for each in its]):
            s_within, dof = control_chart.pooled(
                [(each.s_within, each.dof_within) for each in its if each.s_within is not None]
            )
            scatter: dict[str, Any] = {"s": found.s, "s_within": s_within, "dof_within": dof}
            accepted.append(Accepted(chart=chart, unit=unit, points=found.points, mean=found.mean, **scatter))
    return accepted
