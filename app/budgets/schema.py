"""The schema of a budget file: its inputs, outputs, correlations and options."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from analysis.uncertainty.conformity import RuleKind
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from analysis.uncertainty.expression import NAME, canonical, parse
from analysis.uncertainty.model import HALF_WIDTH_RATIO
from analysis.uncertainty.temperature import Kind
from app.core.settings import Settings, setting

MAX_INPUTS = 500
MAX_OUTPUTS = 50
MAX_READINGS = 100_000
_LARGEST = 1e100
_SYNONYMS = {"gaussian": "normal", "uniform": "rectangular", "u-shaped": "arcsine", "student": "t"}
_TEMPERATURE = "Whether a value in °C or °F is measured from the scale's zero, or is a difference"

Distribution = Literal["normal", "rectangular", "triangular", "arcsine", "t"]


def _moderate(value: float) -> float:
    if abs(value) > _LARGEST:
        raise ValueError(f"should be within ±{_LARGEST:g}")
    return value


class BudgetInput(Settings):
    """An input of a budget, given as a value, as readings, or as a result of another file or a run."""

    description: str = setting("", title="Description")
    value: float | None = setting(None, title="Value")
    unit: str = setting("", title="Unit", help="Leave empty for a pure number")
    u: float | None = setting(None, title="Standard uncertainty", ge=0)
    U: float | None = setting(None, title="Expanded uncertainty", help="Needs k", ge=0)
    k: float | None = setting(None, title="Coverage factor", ge=0.5, le=1000)
    half_width: float | None = setting(None, title="Half-width", help="Needs a distribution", ge=0)
    u_unit: str = setting("", title="Unit of the uncertainty", help="If it is not the value's")
    distribution: Distribution | None = setting(None, title="Distribution")
    dof: float | None = setting(None, title="Degrees of freedom", help="Leave out if infinite", ge=1)
    readings: list[Annotated[float, AfterValidator(_moderate)]] | None = setting(
        None, title="Readings", help="For a Type A evaluation", min_length=2, max_length=MAX_READINGS
    )
    file: str = setting("", title="From budget file", help="Its path from this file's folder")
    run: str = setting("", title="From run", help="A stored run's number or UUID")
    output: str = setting("", title="Output", help="Which result of that file or run")
    temperature: Kind | None = setting(None, title="Temperature", help=_TEMPERATURE)

    @model_validator(mode="before")
    @classmethod
    def _as_people_write_it(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = {key: value for key, value in data.items() if (key, value) != ("dof", math.inf)}
        if isinstance(name := data.get("distribution"), str):
            data["distribution"] = _SYNONYMS.get(name.strip().lower(), name.strip().lower())
        if isinstance(readings := data.get("readings"), list) and bool in map(type, readings):
            raise ValueError("readings should be numbers")
        return data | {key: str(data[key]) for key in ("run", "output") if type(data.get(key)) is int}

    @field_validator("value", "u", "U", "half_width")
    @classmethod
    def _not_huge(cls, value: float | None) -> float | None:
        return value and _moderate(value)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [name for name, value in self if value is not None and value != ""]
        origins = [name for name in ("value", "readings", "file", "run") if name in given]
        if len(origins) != 1:
            raise ValueError(f"needs {'only ' * bool(origins)}one of value, readings, file and run")
        sizes = [name for name in ("u", "U", "half_width") if name in given]
        details = [name for name in ("k", "u_unit", "distribution", "dof") if name in given]
        if self.output and not (self.file or self.run):
            raise ValueError("output needs a file or a run")
        if self.readings and self.distribution == "t":
            details.remove("distribution")
        if origins != ["value"] and sizes + details:
            extra = (sizes + details)[0]
            raise ValueError(
                f"the uncertainty comes from the {origins[0]}; move {extra} to an input of its own"
            )
        if len(sizes) > 1:
            raise ValueError(f"has both {sizes[0]} and {sizes[1]}; keep one")
        if details and not sizes:
            raise ValueError(f"has {details[0]} but no uncertainty; add u, U or half_width")
        if (self.U is None) != (self.k is None):
            raise ValueError("U and k go together; u is the standard uncertainty, and U the expanded one")
        if self.half_width is not None and self.distribution not in HALF_WIDTH_RATIO:
            raise ValueError(f"half_width needs a distribution: {', '.join(HALF_WIDTH_RATIO)}")
        if sizes and self.distribution == "t" and self.dof is None:
            raise ValueError("a t distribution needs dof")
        return self


class BudgetOutput(Settings):
    """An output of a budget, with its model and any tolerance limits."""

    description: str = setting("", title="Description")
    model: str = setting(title="Model", help="Arithmetic on the inputs and other outputs", min_length=1)
    unit: str = setting("", title="Unit", help="By default it follows from the inputs")
    temperature: Kind | None = setting(None, title="Temperature", help=_TEMPERATURE)
    lower_limit: float | None = setting(None, title="Lower limit", help="In the output's unit")
    upper_limit: float | None = setting(None, title="Upper limit", help="In the output's unit")

    @field_validator("model")
    @classmethod
    def _is_arithmetic(cls, text: str) -> str:
        parse(text)
        return text

    @property
    def has_limits(self) -> bool:
        return self.lower_limit is not None or self.upper_limit is not None


class Correlation(Settings):
    """A stated correlation coefficient between two inputs."""

    between: list[str] = setting(title="Between", help="Two inputs", min_length=2, max_length=2)
    r: float = setting(title="Correlation coefficient", ge=-1, le=1)


class Budget(Settings):
    """The validated content of a budget file."""

    title: str = setting("", title="Title")
    coverage: float = setting(
        DEFAULT_COVERAGE, title="Coverage", help="A probability such as 0.95", ge=0.5, le=0.9999999
    )
    rounding: Literal["nearest", "up"] = setting("nearest", title="Rounding of U")
    round_dof_down: bool = setting(True, title="Round ν down", help="Before k is taken from Student's t")
    combination: Literal["gum", "linear"] = setting(
        "gum", title="Combination", help="linear adds limits of error, as was done before the GUM"
    )
    decision_rule: RuleKind | None = setting(None, title="Decision rule", help="For outputs with limits")
    guard_band: float = setting(1.0, title="Guard band", help="As a multiple of U", ge=0, le=100)
    simultaneous: list[list[str]] = Field(default_factory=list, title="Readings taken in sets")
    outputs: dict[str, BudgetOutput] = setting(title="Outputs", min_length=1, max_length=MAX_OUTPUTS)
    inputs: dict[str, BudgetInput] = setting(title="Inputs", min_length=1, max_length=MAX_INPUTS)
    correlations: list[Correlation] = Field(default_factory=list, title="Correlations")

    @field_validator("inputs")
    @classmethod
    def _usable_names(cls, inputs: dict[str, BudgetInput]) -> dict[str, BudgetInput]:
        seen: dict[str, str] = {}
        for name in inputs:
            if not NAME.fullmatch(canonical(name)):
                raise ValueError(f"{name[:40]!r} cannot be used in a model; use letters, digits and _")
            if seen.setdefault(canonical(name), name) != name:
                raise ValueError(f"{name} is given twice")
        return inputs

    @model_validator(mode="after")
    def _rule_is_stated(self) -> Self:
        if self.decision_rule is None and any(each.has_limits for each in self.outputs.values()):
            raise ValueError('limits need a decision_rule at the top: "simple", "guarded" or "non-binary"')
        if self.decision_rule == "simple" and self.guard_band not in (0, 1):
            raise ValueError('simple acceptance has no guard_band; use decision_rule = "guarded"')
        return self
