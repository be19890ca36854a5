"""Evaluates the budget at each point of a comparison, from a run or from a table alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean

from analysis.comparison import checks
from analysis.comparison.points import Calibration, Point, conversion, hysteresis, reproducibility
from analysis.outcome import LOCAL, Check, Figure, Outcome, Result, Row, Series, Source
from analysis.uncertainty.conformity import DecisionRule, assess
from analysis.units import unit_text
from app.budgets.chain import Chain
from app.budgets.evaluation import evaluate_budget
from app.budgets.files import make_budget
from app.budgets.points import merged_warnings
from app.core.errors import InputError
from app.methods.comparison.budget import INDICATED, ORIGIN, REFERENCE, PointBudget, Tables, other_quantity
from app.methods.comparison.items import ReferenceItem
from app.methods.comparison.options import Criteria

METHOD = "Comparison with a reference; the error is the indication less the reference value"
NO_REFERENCE = (
    "U has no term for the reference, so it is too small to certify. Name the reference's `item` in the "
    "procedure, or give the budget's input `reference` an uncertainty."
)
_OF_READINGS = ("repeatability", "repeatability here", "resolution")
_AT_ONE_POINT = ("repeatability", "resolution", "stated", "hysteresis", "reproducibility")


@dataclass
class Evaluation:
    """The budget and criteria of a comparison, which `outcome` applies to its units under test."""

    criteria: Criteria
    budget_text: str
    unit: str
    reference: ReferenceItem | None = None
    reference_id: str = ""
    budget: PointBudget = field(init=False)

    def __post_init__(self) -> None:
        self.budget = PointBudget(self.budget_text, self.unit, self.reference)
        if self.budget.has_limits and self.criteria.tolerance:
            raise InputError(f"there is a tolerance, and {ORIGIN} has limits too; keep one")

    def first_order(self, data: Tables) -> Result:
        """Return the error that a filled-in budget gives, without the budget's own checks."""
        link = Chain(needs_slopes=False).add(make_budget(data, ORIGIN), Path(), ORIGIN)
        return next(each for each in link.results if each.name == self.budget.output)

    def trial(self, nominal: float, reference: float, indicated: float) -> Result:
        """Return the error that one pair of readings would give."""
        point = Point("", nominal, "", [reference], [indicated])
        calibration = Calibration("", self.unit, self.budget.indicated_unit, 1e-6, [point])
        return self.first_order(self.budget.at(calibration, point))

    def outcome(self, title: str, calibrations: Sequence[Calibration]) -> Outcome:
        """Return the error of each unit at each point, with its budget, verdict and checks."""
        parts = [self._one_unit(each) for each in calibrations]
        points = [point for each in calibrations for point in each.points]
        item, tables = self.reference, dict[str, list[Row]]()
        tested = points[0].settled is not None
        found = [checks.settling(points)] if tested else []
        found += [checks.set_points(points, self.criteria.within, self._corrected)]
        if item and (ends := item.certified_range(self.unit)):
            found.append(checks.certified_range(points, *ends))
        for part in parts:
            for name, rows in part.tables.items():
                tables.setdefault(name, []).extend(rows)
        assumed = [*checks.ASSUMED, *(sentence for each in parts for sentence in each.assumed)]
        assumed += [] if tested else [checks.UNTESTED]
        if item and item.certificate.corrections[1:]:
            assumed.append("The reference's correction is linear between the points of its certificate.")
        elif item:
            assumed.append("The reference's one correction and U hold over its whole range.")
        return Outcome(
            title,
            [result for each in parts for result in each.results],
            {name: rows for name, rows in tables.items() if rows},
            [*found, *(check for each in parts for check in each.checks)],
            list(dict.fromkeys(warning for each in parts for warning in each.warnings)),
            [figure for each in parts for figure in each.figures],
            decision_rule=parts[0].decision_rule,
            method=METHOD,
            subjects=[each.item for each in calibrations if each.item],
            assumed=list(dict.fromkeys(assumed)),
        )

    def _corrected(self, point: Point) -> float:
        """Return the reference's mean reading at a point, with its certificate's correction."""
        mean = fmean(point.reference)
        return mean + (self.reference.correction(mean, self.unit) if self.reference else 0.0)

    def _one_unit(self, calibration: Calibration) -> Outcome:
        if not conversion(own := calibration.indicated_unit, wanted := self.budget.indicated_unit):
            raise InputError(other_quantity(calibration.name, own, wanted))
        points, budget = calibration.points, self.budget
        filled = [budget.at(calibration, point) for point in points]
        bare = [self.first_order(data) for data in filled]
        errors, unit = [each.value for each in bare], bare[0].unit
        loops, repeats = hysteresis(points, errors), reproducibility(points, errors)
        for point, data in zip(points, filled, strict=True):
            if point.stated:
                continue
            if point.nominal in loops and self.criteria.hysteresis:
                half = {"half_width": loops[point.nominal].width / 2, "distribution": "rectangular"}
                budget.add_to_error(data, "hysteresis", unit, half)
            if repeat := repeats.get((point.nominal, point.direction)):
                budget.add_to_error(data, "reproducibility", unit, {"u": repeat[0], "dof": repeat[1]})
        outcomes = [evaluate_budget(make_budget(data, ORIGIN), Path()) for data in filled]
        pairs = list(zip(points, outcomes, strict=True))
        results = [self._named(each.result(budget.output), point) for point, each in pairs]
        verdicts = [self._verdict(result, each) for result, each in zip(results, outcomes, strict=True)]
        as_read = [_as_read(each, calibration) for each in bare]
        complete = bool(points[0].stated) or _has_reference_term(bare[0])
        rest = {point.nominal: each.U for point, each in zip(points, bare, strict=True)}
        digits = None if points[0].stated or budget.states_resolution else calibration.digits
        assumed = [*outcomes[0].assumed, *self._assumed(points, bool(loops))]
        if digits:
            ranges = any(each.resolution > calibration.resolution for each in points)
            more = ", and coarser where it shows fewer decimals" * ranges
            assumed.append(f"The resolution of {calibration.name} is its last digit, {digits.step:g}{more}.")
        warnings = [
            *checks.about_resolution(calibration.name, digits),
            *merged_warnings([(point.name, each) for point, each in pairs]),
            *checks.about_readings(calibration, as_read),
            *(checks.about_hysteresis(calibration.name, loops, rest) if complete else [NO_REFERENCE]),
        ]
        tables: dict[str, Sequence[Row]] = {
            "points": [self._row(calibration, *each) for each in zip(points, results, verdicts, strict=True)],
            "hysteresis": [
                {"item": calibration.name, "nominal": nominal, "error_up": loop.up, "error_down": loop.down}
                | {"mean_error": (loop.up + loop.down) / 2, "hysteresis": loop.width, "unit": unit}
                for nominal, loop in loops.items()
            ],
            "other_outputs": [
                {"point": point.name, "output": x.name, "value": x.value, "U_value": x.U, "unit": x.unit}
                for point, each in pairs
                for x in each.results
                if x.name != budget.output
            ],
        }
        others = [replace(x, name=f"{p.name}: {x.name}") for p, each in pairs for x in self._others(each)]
        return Outcome(
            calibration.name,
            results,
            tables,
            [checks.response(calibration, as_read), *filter(None, verdicts), *others],
            warnings,
            [_figure(calibration, results)],
            decision_rule=self._rule_text() or outcomes[0].decision_rule,
            assumed=assumed,
        )

    def _others(self, outcome: Outcome) -> list[Check]:
        return [each for each in outcome.checks if not each.name.startswith(f"{self.budget.output} is ")]

    def _assumed(self, points: Sequence[Point], both_ways: bool) -> list[str]:
        if points[0].stated:
            return ["The table's U is taken as complete: nothing is added for resolution or hysteresis."]
        single = any(len(each.indicated) < 2 for each in points)
        found = ["A single reading shows no repeatability; U holds only what the budget states for it."]
        found = found if single else ["The readings at a point are independent of each other."]
        if self.budget.states_hysteresis:
            return [*found, "The hysteresis in U is the budget's own figure, not the one measured."]
        if both_ways and self.criteria.hysteresis:
            return [*found, "Where a point was approached from both sides, U includes |up − down|/(2√3)."]
        return [*found, "U holds no hysteresis: each error is for the direction of its approach."]

    def _named(self, result: Result, point: Point) -> Result:
        """Return a point's result, correlated with other results only through what they share."""
        sources: list[Source] = []
        for each in result.sources:
            if self.reference and each.id.endswith(f"{REFERENCE}: certificate"):
                known = self.reference.certificate
                sources += known.error_sources(self.reference_id, each.contribution / known.u)
            else:
                own = any(word in each.id for word in _AT_ONE_POINT)
                sources.append(each.scoped(LOCAL + point.name) if own else each)
        return replace(result, name=point.name, quantity="error of indication", sources=sources)

    def _verdict(self, result: Result, outcome: Outcome) -> Check | None:
        limit, fixed = self.criteria.tolerance, self.criteria.acceptance
        if limit is None:
            own = (each for each in outcome.checks if each not in self._others(outcome))
            return next(
                (replace(x, name=x.name.replace(self.budget.output, result.name, 1)) for x in own), None
            )
        band = (limit - fixed) / result.U if fixed else 1.0
        found = assess(result, -limit, limit, DecisionRule(self.criteria.decision_rule, band))
        name = f"{result.name} is within ±{limit:g} {unit_text(result.unit)}".strip()
        return Check(name, found.accepted, str(found), "conformity")

    def _rule_text(self) -> str:
        criteria = self.criteria
        if criteria.tolerance is None:
            return ""
        text = str(DecisionRule(criteria.decision_rule))
        if criteria.acceptance:
            text = text.replace("a guard band of U", f"acceptance limits of ±{criteria.acceptance:g}")
        return text

    def _row(self, calibration: Calibration, point: Point, result: Result, verdict: Check | None) -> Row:
        row = {
            "item": calibration.name,
            "nominal": point.nominal,
            "direction": point.direction,
            "n": len(point.indicated),
            "reference": self._corrected(point),
            "reference_unit": calibration.unit,
            "indicated": fmean(point.indicated),
            "indicated_unit": calibration.indicated_unit,
            "error": result.value,
            "U_error": result.U,
            "unit": result.unit,
        }
        stated = {"tolerance": self.criteria.tolerance} if self.criteria.tolerance else {}
        return row | stated | ({"verdict": verdict.detail.partition(";")[0]} if verdict else {})


def _has_reference_term(result: Result) -> bool:
    lines = [each.name for each in result.budget if each.contribution]
    return any(name.startswith(REFERENCE) and not name.endswith(_OF_READINGS) for name in lines)


def _as_read(result: Result, calibration: Calibration) -> float:
    """Return a result's U in the unit of the indication."""
    line = next(
        (each for each in result.budget if each.name.startswith(INDICATED) and each.sensitivity), None
    )
    if line is None:
        raise InputError(f"{ORIGIN}: the error does not depend on {INDICATED}; correct the model")
    return result.U / abs(line.sensitivity) * (conversion(line.unit, calibration.indicated_unit) or (1.0,))[0]


def _figure(calibration: Calibration, results: Sequence[Result]) -> Figure:
    series = []
    for way in dict.fromkeys(point.direction for point in calibration.points):
        rows = [
            (point.nominal, result.value, result.U)
            for point, result in zip(calibration.points, results, strict=True)
            if point.direction == way
        ]
        x, y, U = map(list, zip(*rows, strict=True))
        series.append(Series(way, x, y, error=U))
    return Figure(
        f"Error of {calibration.name}",
        f"nominal value / {unit_text(calibration.unit)}".removesuffix(" / "),
        f"error / {unit_text(results[0].unit)}".removesuffix(" / "),
        series,
    )
