"""The data classes that every analysis returns, and that the terminal, window and reports all display."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Row = Mapping[str, Any]  # of str, int, float, bool or None
LOCAL = "./"


@dataclass(frozen=True)
class Source:
    """A quantity's signed share of one independent cause of error.

    Two quantities are correlated through the ids that they share. Sources in one `ensemble` rest on one
    estimate of variance. Ids that start with `LOCAL` mean something only within their own outcome.
    """

    id: str
    contribution: float
    dof: float = math.inf
    ensemble: str = ""

    def scoped(self, scope: str) -> "Source":
        """Return the source with its local ids prefixed by `scope`, so that they differ between outcomes."""

        def place(name: str) -> str:
            return f"{scope}/{name.removeprefix(LOCAL)}" if name.startswith(LOCAL) else name

        return replace(self, id=place(self.id), ensemble=place(self.ensemble))


@dataclass(frozen=True)
class BudgetLine:
    """One line of an uncertainty budget: an input, or a group of inputs (GUM 5.1.3).

    Attributes:
        name: The name of the input or group.
        u: The standard uncertainty, in `unit`. A group's is in the result's unit.
        sensitivity: The sensitivity coefficient, in the result's unit per `unit`. A group's is 1.
        contribution: The magnitude of sensitivity × u, in the result's unit.
        dof: The degrees of freedom of u.
        share: The line's fraction of the result's variance. Correlation can make it negative.
        value: The input's estimate, in `unit`; None for a group.
        unit: The input's unit; empty for a pure number. A group may leave it empty.
        distribution: The input's distribution, such as "rectangular"; empty for a group.
    """

    name: str
    u: float
    sensitivity: float
    contribution: float
    dof: float = math.inf
    share: float = 0.0
    value: float | None = None
    unit: str = ""
    distribution: str = ""


@dataclass(frozen=True)
class MonteCarloSummary:
    """The result of a Monte Carlo evaluation of one output (JCGM 101 §7), in the output's unit.

    `symmetric` and `shortest` are coverage intervals; `edges` and `counts` are a histogram of the trials.
    """

    mean: float
    u: float
    symmetric: tuple[float, float]
    shortest: tuple[float, float]
    trials: int
    validated: bool  # whether y ± U agrees with the symmetric interval within `tolerance` (JCGM 101 §8)
    tolerance: float = 0.0
    seed: int = 0
    edges: Sequence[float] = ()
    counts: Sequence[int] = ()


@dataclass(frozen=True)
class Result:
    """A measured value with its uncertainty and its budget. The numbers are unrounded.

    Attributes:
        name: The name of the output or item, unique within its outcome.
        value: The estimate, in `unit`.
        unit: The unit of the value, u and U; empty for a pure number.
        u: The combined standard uncertainty.
        dof: The effective degrees of freedom, which may be infinite.
        k: The coverage factor.
        U: The expanded uncertainty, k·u.
        coverage: The coverage probability of value ± U.
        budget: A `BudgetLine` for each input or group of inputs.
        mc: The Monte Carlo evaluation, if one was made.
        quantity: What was measured, in words, such as "conventional mass".
        rounding: How U is rounded when it is printed: "nearest" or "up".
        sources: The independent components of u, which carry its correlations with other results.
        truth: The simulator's true value, in `unit`. It is set on simulated runs, after the analysis.

    >>> from metrobench import Input, Model, evaluate
    >>> (y,) = evaluate(Model([Input("x", 2.0, u=0.1)], lambda x: {"y": 3 * x["x"]}))
    >>> y.value, round(y.u, 3), round(y.k, 2), y.budget[0].sensitivity
    (6.0, 0.3, 2.0, 3.0)
    """

    name: str
    value: float
    unit: str
    u: float
    dof: float
    k: float
    U: float
    coverage: float = 0.9545
    budget: Sequence[BudgetLine] = ()
    mc: MonteCarloSummary | None = None
    quantity: str = ""
    rounding: Literal["nearest", "up"] = "nearest"
    sources: Sequence[Source] = ()
    truth: float | None = None


@dataclass(frozen=True)
class Check:
    """A pass-or-fail test, either of the measurement or of an item against its tolerance.

    Attributes:
        name: What was tested.
        passed: Whether it passed. One failed check makes `Outcome.passed` false.
        detail: The figures behind the verdict, in words.
        kind: "measurement" if a failure means that the result cannot stand; "conformity" if it is a finding
            about the item.
    """

    name: str
    passed: bool
    detail: str = ""
    kind: Literal["measurement", "conformity"] = "measurement"


@dataclass(frozen=True)
class Series:
    """One labelled set of points, line or set of bars in a figure."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["points", "line", "dashed", "bars"] = "points"
    error: Sequence[float] = ()  # half-lengths of bars along y


@dataclass(frozen=True)
class Image:
    """A colour map in a figure, as rows of pixels with the first on top.

    It is drawn from 0 to `width`, and from 0 down to `height`. `label` names the colour scale.
    """

    pixels: Sequence[Sequence[float]]
    width: float
    height: float
    label: str


@dataclass(frozen=True)
class Figure:
    """The data and labels of a plot, independent of any plotting library."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    image: Image | None = None
    log_y: bool = False
    categories: Sequence[str] = ()  # names for x = 0, 1, 2...
    log_x: bool = False


@dataclass(frozen=True)
class Outcome:
    """Everything that one analysis produces: results, tables, checks, warnings and figures.

    Attributes:
        title: The heading of the report.
        results: The measured values with their uncertainties.
        tables: Further tables by name. Each row maps column names to a str, int, float, bool or None.
        checks: The pass-or-fail tests of both kinds; `measurement_checks` and `conformity` give each.
        warnings: Remarks for the reader, which do not make the outcome fail.
        figures: The plots.
        conditions: Ambient values and settings, as text by name.
        decision_rule: The rule in words, if conformity is stated.
        method: The method in words, for the certificate.
        subjects: The ids of the items that were measured, as opposed to the standards.
        assumed: What the results take for granted, where no data could show it.
        dates: The first and last date of the measurement, as 2026-01-31, if its data state them.
            A certificate gives these in place of the run's.

    >>> from metrobench import evaluate_file
    >>> outcome = evaluate_file("gum-h2")
    >>> [result.name for result in outcome.results], outcome.passed
    (['R', 'X', 'Z'], True)
    >>> round(outcome.result("R").value, 3)
    127.732
    """

    title: str
    results: Sequence[Result] = ()
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict)
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    conditions: Mapping[str, str] = field(default_factory=dict)
    decision_rule: str = ""
    method: str = ""
    subjects: Sequence[str] = ()
    assumed: Sequence[str] = ()
    dates: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        """Whether every check passed and every item conforms. It sets a command's exit status."""
        return all(check.passed for check in self.checks)

    @property
    def measurement_checks(self) -> list[Check]:
        """The checks of the measurement itself."""
        return [check for check in self.checks if check.kind == "measurement"]

    @property
    def conformity(self) -> list[Check]:
        """The verdicts on the items, against their classes or limits."""
        return [check for check in self.checks if check.kind == "conformity"]

    @property
    def valid(self) -> bool:
        """Whether the measurement passed its checks, whatever it found about the items."""
        return all(check.passed for check in self.measurement_checks)

    def result(self, name: str) -> Result:
        """Return the result called `name`, or raise `KeyError`."""
        return {result.name: result for result in self.results}[name]
