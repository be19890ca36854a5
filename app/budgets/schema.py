"""The schema of a budget file: its inputs, outputs, correlations and options."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from analysis.uncertainty.conformity import RuleKind
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.expression import FUNCTIONS, NAME, canonical, parse
from analysis.uncertainty.model import HALF_WIDTH_RATIO
from analysis.uncertainty.temperature import Kind
from app.budgets.input_schema import (
    ADDITIONS,
    MAX_READINGS,
    TEMPERATURE,
    BudgetInput,
    Distribution,
    Figure,
)
from app.core.choices import DECISION_RULES
from app.core.particulars import Particulars
from app.core.settings import Settings, setting

__all__ = [
    "MAX_READINGS",
    "Budget",
    "BudgetFit",
    "BudgetInput",
    "BudgetOutput",
    "Correlation",
    "Distribution",
]

MAX_INPUTS = 500
MAX_OUTPUTS = 50
MAX_FITS = 20
MAX_DEGREE = 10
MAX_POINTS = 200
MAX_RESULTS = 1000  # outputs times points


class BudgetFit(Settings):
    """A line or polynomial by least squares, which a model calls by its name."""

    x: list[Figure] = setting(title="x", help="Taken as exact", max_length=MAX_READINGS)
    y: list[Figure] = setting(title="y", max_length=MAX_READINGS)
    degree: int = setting(1, title="Degree", help="1 is a straight line", ge=0, le=MAX_DEGREE)
    x_unit: str = setting("", title="Unit of x")
    y_unit: str = setting("", title="Unit of y")
    u_y: list[Figure] | None = setting(None, title="u of each y", help="If known; or one for all")
    weights: list[Figure] | None = setting(None, title="Weights", help="In proportion to 1/variance")
    temperature: Kind | None = setting(None, title="Temperature of y, or else x", help=TEMPERATURE)

    @model_validator(mode="before")
    @classmethod
    def _one_u_for_all(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("y"), list):
            given = data.get("u_y")
            if len(each := given if isinstance(given, list) else [given]) == 1 and given is not None:
                return {**data, "u_y": each * len(data["y"])}
        return data

    @model_validator(mode="after")
    def _columns_match(self) -> Self:
        if self.u_y is not None and self.weights is not None:
            raise ValueError("has both u_y and weights; keep one")
        for key in ("y", "u_y", "weights"):
            if (column := getattr(self, key)) is not None and len(column) != len(self.x):
                raise ValueError(f"has {len(self.x)} of x but {len(column)} of {key}")
        if min(self.u_y or self.weights or [1]) < 1e-50:
            raise ValueError("u_y and weights must be above zero")
        return self


class BudgetOutput(Settings):
    """An output of a budget, with its model and any tolerance limits."""

    description: str = setting("", title="Description")
    model: str = setting(title="Model", help="Arithmetic on the inputs and other outputs", min_length=1)
    unit: str = setting("", title="Unit", help="By default it follows from the inputs")
    temperature: Kind | None = setting(None, title="Temperature", help=TEMPERATURE)
    lower_limit: float | None = setting(None, title="Lower limit", help="In the output's unit")
    upper_limit: float | None = setting(None, title="Upper limit", help="In the output's unit")

    @field_validator("model")
    @classmethod
    def _is_arithmetic(cls, text: str) -> str:
        parse(text, None)
        return text

    @property
    def has_limits(self) -> bool:
        return self.lower_limit is not None or self.upper_limit is not None


class Correlation(Settings):
    """A stated correlation coefficient between two inputs."""

    between: list[str] = setting(title="Between", help="Two inputs", min_length=2, max_length=2)
    r: float = setting(title="Correlation coefficient", ge=-1, le=1)


class Budget(Particulars):
    """The validated content of a budget file. Its particulars are for the certificate, if it is saved."""

    title: str = setting("", title="Title", main=True)
    coverage: float = setting(
        DEFAULT_COVERAGE, title="Coverage", help="A probability such as 0.95", main=True, ge=0.5, le=0.9999999
    )
    k: float | None = setting(None, title="Fixed k", help="In place of a coverage", ge=1, le=5)
    report: Literal["first order", "second order", "monte carlo"] = setting(
        "first order",
        title="Reported result",
        help="By Monte Carlo, U is half of the symmetric interval",
        main=True,
        choices={"first order": "First order", "second order": "Second order", "monte carlo": "Monte Carlo"},
    )
    rounding: Literal["nearest", "up"] = setting(
        "nearest", title="Rounding of U", choices={"nearest": "To the nearest", "up": "Up"}
    )
    round_dof_down: bool = setting(True, title="Round ν down", help="Before k is taken from Student's t")
    combination: Literal["gum", "linear"] = setting(
        "gum",
        title="Combination",
        choices={"gum": "In quadrature, by the GUM", "linear": "By adding limits of error"},
    )
    decision_rule: RuleKind | None = setting(
        None, title="Decision rule", help="For outputs with limits", main=True, choices=DECISION_RULES
    )
    guard_band: float = setting(
        1.0,
        title="Guard band",
        help="As a multiple of U",
        when={"decision_rule": ["guarded", "non-binary"]},
        ge=0,
        le=100,
    )
    simultaneous: list[list[str]] = Field(default_factory=list, title="Readings taken in sets")
    outputs: dict[str, BudgetOutput] = setting(title="Outputs", min_length=1, max_length=MAX_OUTPUTS)
    inputs: dict[str, BudgetInput] = Field(default_factory=dict, title="Inputs", max_length=MAX_INPUTS)
    correlations: list[Correlation] = setting(title="Correlations", main=True, default_factory=list)
    fits: dict[str, BudgetFit] = Field(
        default_factory=dict,
        title="Calibration lines and polynomials",
        description="A model calls a fit named b as b(x), b.inverse(y) or b.slope(x)",
        max_length=MAX_FITS,
    )
    points: dict[str, list[Figure]] = setting(
        title="Test points",
        help="The value at each point of an input, such as V, or of its uncertainty, as V.u",
        default_factory=dict,
    )

    @field_validator("report", mode="before")
    @classmethod
    def _in_any_case(cls, text: Any) -> Any:
        return text.lower().replace("-", " ").replace("_", " ") if isinstance(text, str) else text

    @field_validator("points", mode="before")
    @classmethod
    def _with_dotted_keys(cls, points: Any) -> Any:
        return dict(_flattened(points)) if isinstance(points, Mapping) else points

    @field_validator("inputs", "fits")
    @classmethod
    def _usable_names(cls, inputs: dict[str, Any]) -> dict[str, Any]:
        seen: dict[str, str] = {}
        for name in inputs:
            if not NAME.fullmatch(canonical(name)):
                raise ValueError(f"{name[:40]!r} cannot be used in a model; use letters, digits and _")
            if seen.setdefault(canonical(name), name) != name:
                raise ValueError(f"{name} is given twice")
        return inputs

    @model_validator(mode="after")
    def _rule_is_stated(self) -> Self:
        limits = any(each.has_limits for each in self.outputs.values())
        if self.decision_rule is None and limits:
            raise ValueError('limits need a decision_rule at the top: "simple", "guarded" or "non-binary"')
        if self.decision_rule == "simple" and self.guard_band not in (0, 1):
            raise ValueError('simple acceptance has no guard_band; use decision_rule = "guarded"')
        return self

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.inputs and not self.fits:
            raise ValueError("needs at least one [inputs.NAME] table")
        if taken := set(self.fits) & set(FUNCTIONS):
            raise ValueError(f"the fit {min(taken)} has the name of a function; rename it")
        if self.k and (self.coverage != DEFAULT_COVERAGE or self.report == "monte carlo"):
            raise ValueError("a fixed k takes the place of coverage and of Monte Carlo's interval; keep one")
        counts = {len(each) for each in self.points.values()}
        if len(counts) > 1 or 0 in counts:
            raise ValueError("each list under points needs one number for every point")
        if counts and (max(counts) > MAX_POINTS or max(counts) * len(self.outputs) > MAX_RESULTS):
            raise ValueError(f"there may be {MAX_POINTS} points, and {MAX_RESULTS} results in all")
        if self.combination == "linear" and not self._suits_a_linear_sum():
            raise ValueError(
                'combination = "linear" takes only readings, u, U with k, and half_width with a rectangular, '
                "triangular or arcsine distribution; and no k, report or fits"
            )
        return self

    def _suits_a_linear_sum(self) -> bool:
        return not (self.k or self.fits or self.report != "first order") and all(
            not each.given("coverage", "components", *ADDITIONS)
            and each.distribution in (None, "normal", "t", *HALF_WIDTH_RATIO)
            for each in self.inputs.values()
        )


def _flattened(table: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{key}.")
        else:
            yield f"{within}{key}", value
