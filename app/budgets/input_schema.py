"""The schema of a budget's inputs, in the forms in which data sheets and certificates state them."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, field_validator, model_validator

from analysis.uncertainty.shapes import BOUNDED, POSITIVE
from analysis.uncertainty.temperature import Kind
from app.core.settings import Settings, setting

MAX_READINGS = 100_000
MAX_COMPONENTS = 20
TEMPERATURE = "Whether a value in °C or °F is measured from the scale's zero, or is a difference"
SIZES = ("u", "U", "half_width", "u_relative", "U_relative")  # of which one may be given
ADDITIONS = ("specification", "resolution")  # which may stand beside any of those
_DETAILS = ("k", "coverage", "distribution", "dof", "top_half_width", "inexactness")
_LARGEST = 1e100
_SYNONYMS = {
    "gaussian": "normal",
    "uniform": "rectangular",
    "u-shaped": "arcsine",
    "student": "t",
    "trapezoidal": "trapezoid",
    "curvilinear": "curvilinear trapezoid",
    "curvilinear trapezoidal": "curvilinear trapezoid",
    "log-normal": "lognormal",
}
_SHARES = {"%": 1e2, "‰": 1e3, "ppm": 1e6, "ppb": 1e9}

Distribution = Literal[
    "normal", "rectangular", "triangular", "arcsine", "t",
    "trapezoid", "curvilinear trapezoid", "lognormal", "poisson",
]  # fmt: skip


def spelt_distribution(name: str) -> str:
    """Return our name for a distribution, given any of its usual ones."""
    name = name.strip().lower().replace("_", " ")
    return _SYNONYMS.get(name, name)


def _moderate(value: float) -> float:
    if abs(value) > _LARGEST:
        raise ValueError(f"should be within ±{_LARGEST:g}")
    return value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be numbers")
    return value


def _as_fraction(value: Any) -> Any:
    """Read "0.5 %" or "20 ppm" as a fraction."""
    found = re.fullmatch(r"([\d.eE+-]+)\s*(%|‰|ppm|ppb)", value.strip()) if isinstance(value, str) else None
    return float(found[1]) / _SHARES[found[2]] if found else value


Figure = Annotated[float, BeforeValidator(_not_boolean), AfterValidator(_moderate)]


class Specification(Settings):
    """The limits of error that a data sheet states, as a sum of terms."""

    of_reading: float = setting(
        0.0, title="Of the reading", help='A fraction, or "0.01 %"', entry="fraction", ge=0, lt=1
    )
    of_range: float = setting(
        0.0, title="Of the range", help='A fraction, or "20 ppm"', entry="fraction", ge=0, lt=1
    )
    range: float | None = setting(None, title="Range", help="In the value's unit", gt=0, le=_LARGEST)
    digits: float = setting(0.0, title="Digits", help="Steps of the input's resolution", ge=0, le=1e9)
    offset: float = setting(0.0, title="Offset", help="In the uncertainty's unit", ge=0, le=_LARGEST)
    k: float | None = setting(None, title="Coverage factor", help="If it is not a limit", ge=0.5, le=1000)

    _fractions = field_validator("of_reading", "of_range", mode="before")(_as_fraction)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.of_range) != bool(self.range):
            raise ValueError("of_range and range go together")
        if not (self.of_reading or self.of_range or self.digits or self.offset):
            raise ValueError("needs of_reading, of_range, digits or offset")
        return self


class Component(Settings):
    """A statement of uncertainty, which is an input's own or one of its components."""

    description: str = setting("", title="Description")
    u: float | None = setting(None, title="Standard uncertainty", main=True, ge=0, le=_LARGEST)
    U: float | None = setting(
        None, title="Expanded uncertainty", help="Needs k or coverage", main=True, ge=0, le=_LARGEST
    )
    k: float | None = setting(None, title="Coverage factor", main=True, ge=0.5, le=1000)
    coverage: float | None = setting(
        None, title="Coverage of U", help="Such as 0.95", entry="fraction", ge=0.5, le=0.9999999
    )
    half_width: float | None = setting(
        None, title="Half-width", help="Needs a distribution", main=True, ge=0, le=_LARGEST
    )
    u_relative: float | None = setting(
        None, title="Relative u", help='A fraction, or "0.5 %"', entry="fraction", ge=0, le=100
    )
    U_relative: float | None = setting(
        None, title="Relative U", help='A fraction, or "0.5 %"', entry="fraction", ge=0, le=100
    )
    specification: Specification | None = setting(
        None, title="Specification", help="As a data sheet gives it"
    )
    resolution: float | None = setting(
        None, title="Resolution", help="The last digit's step", ge=0, le=_LARGEST
    )
    u_unit: str = setting("", title="Unit of the uncertainty", help="If it is not the value's")
    distribution: Distribution | None = setting(None, title="Distribution", main=True)
    top_half_width: float | None = setting(
        None, title="Half-width of the top", help="Of a trapezoid", when={"distribution": "trapezoid"}, ge=0
    )
    inexactness: float | None = setting(
        None,
        title="Inexactness",
        help="How far a curvilinear trapezoid's limits may be out",
        when={"distribution": "curvilinear trapezoid"},
        ge=0,
    )
    dof: float | None = setting(None, title="Degrees of freedom", help="Leave out if infinite", ge=1)

    _fractions = field_validator("u_relative", "U_relative", "coverage", mode="before")(_as_fraction)

    @model_validator(mode="before")
    @classmethod
    def _as_people_write_it(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = {key: value for key, value in data.items() if (key, value) != ("dof", math.inf)}
        if isinstance(name := data.get("distribution"), str):
            data["distribution"] = spelt_distribution(name)
        return data | {key: str(data[key]) for key in ("run", "output") if type(data.get(key)) is int}

    def given(self, *keys: str) -> list[str]:
        """Return those of `keys` that are filled in."""
        return [key for key in keys if getattr(self, key) not in (None, "", {})]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        if not self.given(*SIZES, *ADDITIONS):
            raise ValueError(f"needs one of {', '.join(SIZES + ADDITIONS)}")
        if self.distribution in POSITIVE:
            raise ValueError(f"a {self.distribution} distribution is that of a whole input, not a component")
        self._check_statement()

    def _check_statement(self) -> None:
        sizes, factors = self.given(*SIZES), self.given("k", "coverage")
        if len(sizes) > 1 or len(factors) > 1:
            first, second = (sizes if sizes[1:] else factors)[:2]
            raise ValueError(f"has both {first} and {second}; keep one, or list each under components")
        if bool(self.given("U", "U_relative")) != bool(factors):
            raise ValueError(
                "U and k go together, or U and coverage; u is a standard uncertainty, and U an expanded one"
            )
        if self.coverage and self.distribution not in (None, "normal", "t"):
            raise ValueError("coverage gives k for a normal or t distribution only; give k or half_width")
        if self.half_width is not None and self.distribution not in BOUNDED:
            raise ValueError(f"half_width needs a distribution: {', '.join(BOUNDED)}")
        if not sizes and self.given(*ADDITIONS) and self.distribution not in (None, "poisson", *BOUNDED[:3]):
            raise ValueError("a specification or resolution gives limits; for a normal one, put k inside it")
        for key, shape in (("top_half_width", "trapezoid"), ("inexactness", "curvilinear trapezoid")):
            part = getattr(self, key)
            if (part is None) == (self.distribution == shape) or (part or 0) > (self.half_width or 0):
                raise ValueError(f'distribution = "{shape}" goes with half_width and a {key} no larger')
        if sizes and self.distribution == "t" and self.dof is None:
            raise ValueError("a t distribution needs dof")
        if self.specification and self.specification.digits and not self.resolution:
            raise ValueError("a specification in digits needs the resolution")


class BudgetInput(Component):
    """An input of a budget, given as a value, as readings, or as a result of another file or a run."""

    value: Figure | None = setting(None, title="Value")
    unit: str = setting("", title="Unit", help="Leave empty for a pure number")
    readings: list[Figure] | None = setting(
        None, title="Readings", help="For a Type A evaluation", min_length=1, max_length=MAX_READINGS
    )
    pooled_s: float | None = setting(
        None, title="Pooled s", help="Of one reading, from earlier work; with its dof", ge=0, le=_LARGEST
    )
    pooled_from: str = setting(
        "", title="Pooled s from", help="The fit whose points scatter as the readings do"
    )
    components: dict[str, Component] = setting(
        title="Components",
        help="Further uncertainties by name, such as drift and noise",
        default_factory=dict,
        max_length=MAX_COMPONENTS,
    )
    file: str = setting("", title="From budget file", help="Its path from this file's folder")
    run: str = setting("", title="From run", help="A stored run's number or UUID")
    output: str = setting("", title="Output", help="Which result of that file or run")
    temperature: Kind | None = setting(None, title="Temperature", help=TEMPERATURE)

    def _check(self) -> None:
        origins = self.given("value", "readings", "file", "run")
        if len(origins) != 1:
            raise ValueError(f"needs {'only ' * bool(origins)}one of value, readings, file and run")
        if self.output and not (self.file or self.run):
            raise ValueError("output needs a file or a run")
        pooled, details = self.given("pooled_s", "pooled_from"), self.given(*_DETAILS)
        if pooled and (not self.readings or pooled[1:]):
            raise ValueError("one of pooled_s and pooled_from goes with readings, even if there is only one")
        if self.readings:
            if len(self.readings) < 2 and not pooled:
                raise ValueError("readings should have at least 2 items, or a pooled_s")
            allowed = ["distribution"] * (self.distribution == "t") + ["dof"] * (self.pooled_s is not None)
            details = [key for key in details if key not in allowed]
        if self.u_unit and not self.given("u", "U", "half_width", "pooled_s", *ADDITIONS):
            details.append("u_unit")
        if origins != ["value"] and (extra := self.given(*SIZES) + details):
            raise ValueError(
                f"the uncertainty comes from the {origins[0]}; move {extra[0]} to an input of its own, or "
                "under components"
            )
        if self.distribution == "poisson":
            if self.given(*SIZES) or details != ["distribution"]:
                raise ValueError("a poisson input is a number of counts, and its u is the root of its value")
        elif details and not self.given(*SIZES, *ADDITIONS):
            raise ValueError(f"has {details[0]} but no uncertainty; add u, U or half_width")
        if "u_unit" in details:
            raise ValueError("u_unit is the unit of u, U or half_width; a relative uncertainty has none")
        if not self.readings or self.distribution != "t":
            self._check_statement()
