"""Reduces the rows of a log that was kept elsewhere to the points of a comparison."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from scipy.special import stdtrit

from analysis.moisture.comparison import UNIT, FrostPoint, Indication, Point, Setup, Substitution
from analysis.moisture.humidity import FROST_POINTS_C, ZERO_C, moisture_at
from analysis.moisture.permeation import generated_moisture, permeation_rate
from analysis.moisture.stability import trend_of
from app.methods.moisture.gases import MAX_PRESSURE_ERROR
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.targets import AFTER, BEFORE, TEST
from drivers.errors import FileError
from drivers.moisture.log_table import Log, LoggedRow
from drivers.tables.headers import key
from drivers.tables.unused import listed, pass_over

MAX_REPEATS = 50
USUAL_REPEATS = 10
MAX_LEVEL_ERROR = 0.1  # the errors of a set point stay within this, and a wrong unit or row does not
PHASES = {key(name): name for name in (BEFORE, TEST, AFTER)} | {
    "before": BEFORE,
    "test": TEST,
    "after": AFTER,
}

Rows = Sequence[LoggedRow]


class LoggedPoints:
    """The points in a log, with the warnings and assumptions that reading it gave rise to."""

    def __init__(self, log: Log, parameters: MoistureParameters, setup: Setup) -> None:
        self._log, self._parameters, self._setup = log, parameters, setup
        self._direct = parameters.route == "direct"
        self._entries = {each.name: each for each in parameters.generators}
        self._generators = {each.name: each for each in setup.generators}
        self._unsteady: list[str] = []
        self.warnings: list[str] = []
        self.assumed = [
            "The log's flows refer to the procedure's conditions, its readings have had no correction, "
            "and each was taken once the gas was stable."
        ]
        if log.normal_flow and parameters.flow_reference_c:
            raise FileError(
                f"{log.path}: its flows are in a normal unit, which refers to 0 °C, and the procedure has "
                f"flow_reference_c = {parameters.flow_reference_c:g}; make them agree"
            )
        if "pressure" not in log.columns:
            self.assumed.append(f"The line pressure was not logged, and was {parameters.pressure_pa:g} Pa.")
        self.points = [
            self._point(name, level, repeat, rows)
            for (name, level), repeats in self._cells().items()
            for repeat, rows in enumerate(repeats, 1)
        ]
        if self._unsteady:
            self.warnings.append(
                f"The gas was not stable where {listed('point', self._unsteady)} logged. The settling term "
                "is enlarged; leave out the rows from before it had settled."
            )

    def _error(self, row: LoggedRow, cause: str) -> FileError:
        return FileError(f"{self._log.path}, row {row.number}: {cause}")

    def _cells(self) -> dict[tuple[str, float], list[Rows]]:
        """Group the rows by generator and level, and then by repeat."""
        cells: dict[tuple[str, float], dict[Any, list[LoggedRow]]] = defaultdict(lambda: defaultdict(list))
        gaps, visit, last = [], 0, None
        for row in self._log.rows:
            if absent := [field for field in self._needs(row) if getattr(row, field) is None]:
                gaps.append(row.number)
                continue
            self._require_plausible(row)
            cell = self._name(row), self._level(row)
            visit, last = visit + (cell != last), cell  # a level that is set again starts another repeat
            cells[cell][(visit, row.repeat) if row.repeat else row.number].append(row)
        if gaps:
            pass_over(self._log.path, f"{listed('row', gaps)} missing a value, and not used")
        if not cells:
            raise self._error(row, f"has no {absent[0].replace('_', ' ')}, and no other row is whole")
        most = max(map(len, cells.values()))
        if most > MAX_REPEATS:
            raise FileError(
                f"{self._log.path}: a level has {most} repeats, over the limit of {MAX_REPEATS}; "
                "in a column `repeat`, give the readings of one setting the same number"
            )
        if "repeat" not in self._log.columns:
            (self.warnings if most > USUAL_REPEATS else self.assumed).append(
                "Each row is taken as a repeat that was set afresh. If rows are readings of one setting, "
                "U is too small: number them alike in a column `repeat`."
            )
        return {cell: list(repeats.values()) for cell, repeats in cells.items()}

    def _phase(self, row: LoggedRow) -> str:
        if not self._direct and key(row.phase) not in PHASES:
            raise self._error(row, f"the phase {row.phase[:40]!r} is none of {BEFORE!r}, {TEST!r}, {AFTER!r}")
        return TEST if self._direct else PHASES[key(row.phase)]

    def _needs(self, row: LoggedRow) -> list[str]:
        """Return the fields that a row must have, of those that the log has."""
        generator, standard = ["flow", "oven"], ["frost_point", "pressure"]
        if self._direct:
            fields = [*generator, *standard]
        else:
            fields = ["analyser", *(generator if self._phase(row) == TEST else standard)]
        return [each for each in ("level", *fields) if each in self._log.columns]

    def _name(self, row: LoggedRow) -> str:
        name = row.generator or self._parameters.generators[0].name
        if name not in self._entries:
            raise self._error(
                row, f"the procedure has no generator {name!r}, only {', '.join(self._entries)}"
            )
        return name

    def _require_plausible(self, row: LoggedRow) -> None:
        """Refuse a value that could only come from a wrong unit or a logger's code for a fault."""
        entry, pressure = self._entries[self._name(row)], self._parameters.pressure_pa
        limits = {
            "flow": (0.9 * entry.lowest_flow_ml_min, 1.1 * entry.highest_flow_ml_min, "mL/min"),
            "oven": (0, 150, "°C"),
            "thermometer": (0, 150, "°C"),
            "frost_point": (*FROST_POINTS_C, "°C"),
            "pressure": (pressure * (1 - MAX_PRESSURE_ERROR), pressure * (1 + MAX_PRESSURE_ERROR), "Pa"),
            "level": (self._setup.blank, 1e8, UNIT),
            "analyser": (-100, 1e8, UNIT),
        }
        for field in (*self._needs(row), "thermometer"):
            value, (low, high, unit) = getattr(row, field), limits[field]
            if value is not None and not low < value < high:
                raise self._error(
                    row,
                    f"the {field.replace('_', ' ')} of {value:g} {unit} is outside {low:g} to {high:g}; "
                    "check the cell, the unit in its header, and the procedure",
                )

    def _level(self, row: LoggedRow) -> float:
        """Return the row's level, or else the procedure's level that its flow and oven give."""
        if row.flow is None or row.oven is None or self._phase(row) != TEST:
            assert row.level is not None  # a log by substitution must have that column
            return float(f"{row.level:.6g}")
        tube = self._generators[self._name(row)].tube
        rate = permeation_rate(tube.rate.value, tube.temperature_c, tube.coefficient, row.oven)
        made = float(generated_moisture(rate, self._parameters.flow(row.flow).mol_min, self._setup.blank))
        levels = self._parameters.levels if row.level is None else [float(f"{row.level:.6g}")]
        level = min(levels, key=lambda each: abs(math.log(made / each)))
        if abs(made / level - 1) > (MAX_LEVEL_ERROR if row.level is None else 3 * MAX_LEVEL_ERROR):
            raise self._error(
                row,
                f"its flow and oven give {made:.4g} {UNIT}, which is far from the level {level:g}; "
                "check the tube and the units, and give each row's own in a column `level`",
            )
        return level

    def _point(self, name: str, level: float, repeat: int, rows: Rows) -> Point:
        own = self._of_phase(rows, TEST)
        if self._direct:
            seen, substitution = [self._frost_point([row]) for row in own], None
            moistures = [float(moisture_at(each.celsius + ZERO_C, each.pressure_pa)) for each in seen]
        else:
            before, after = self._of_phase(rows, BEFORE), self._of_phase(rows, AFTER)
            seen = [self._frost_point(before), self._frost_point(after)]
            substitution, moistures = self._substitution(before, own, after), _values(own, "analyser")
        seconds = _values(own, "seconds")
        if slope := self._slope_beyond_limit(level, seconds, moistures):
            self._unsteady.append(f"{name}/{level:g}/{repeat}")
        errors = [row.thermometer - row.oven for row in own if row.thermometer and row.oven]
        return Point(
            name,
            level,
            repeat,
            self._parameters.flow(fmean(_values(own, "flow"))),
            fmean(_values(own, "oven")),
            seen,
            substitution,
            self._parameters.stability.unsettled(level, slope),
            fmean(seconds) / 3600 if seconds else None,
            oven_error=fmean(errors) if errors else None,
        )

    def _of_phase(self, rows: Rows, phase: str) -> Rows:
        if not (found := [row for row in rows if self._phase(row) == phase]):
            raise self._error(rows[0], f"the repeat that starts here has no whole row of the phase {phase!r}")
        return found

    def _frost_point(self, rows: Rows) -> FrostPoint:
        pressures = _values(rows, "pressure") or [self._parameters.pressure_pa]
        return FrostPoint(fmean(_values(rows, "frost_point")), fmean(pressures))

    def _substitution(self, *phases: Rows) -> Substitution:
        """Without times, the rows are taken as evenly spaced."""
        clock = "seconds" if "seconds" in self._log.columns else "number"
        before, test, after = (
            Indication(fmean(_values(rows, clock)), _values(rows, "analyser")) for rows in phases
        )
        if not before.seconds < test.seconds < after.seconds:
            raise self._error(phases[1][0], "the generator is not read between the two references")
        return Substitution(before, test, after)

    def _slope_beyond_limit(self, level: float, seconds: list[float], moistures: list[float]) -> float:
        """Return the slope of a point's readings if it is significantly beyond the limit, or else zero."""
        if len(set(seconds)) < 3:
            return 0.0
        trend, middle = trend_of(seconds, moistures), fmean(seconds)
        u = trend.scatter * 3600 / math.sqrt(sum((each - middle) ** 2 for each in seconds))
        limit = self._parameters.stability.limits(level).slope_per_h + stdtrit(len(seconds) - 2, 0.99) * u
        return trend.slope_per_h if abs(trend.slope_per_h) > limit else 0.0


def _values(rows: Rows, field: str) -> list[float]:
    return [value for row in rows if (value := getattr(row, field)) is not None]
