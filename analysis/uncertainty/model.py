"""A measurement model: inputs with their uncertainties, and a function of them."""

import functools
import math
import statistics
import uuid
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, Result, Source
from analysis.uncertainty.identity import adding_up_to, unique
from analysis.uncertainty.shapes import BOUNDED, POSITIVE, half_width_ratio

# A float, an array of Monte Carlo draws, or a number that carries derivatives. Arithmetic works on all
# three; for exp, sqrt and the like use `analysis.uncertainty.functions`.
Number = Any

# Half-width over standard uncertainty.
HALF_WIDTH_RATIO = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}
DISTRIBUTIONS = ("normal", "t", *BOUNDED, *POSITIVE)
_ROUNDING = 0.1  # how far a u that was rounded up to two digits can be from its sources


@dataclass(frozen=True)
class Input:
    """An input quantity of a measurement model, with its standard uncertainty (GUM §4).

    Attributes:
        name: The name by which the model's function and the budget refer to it.
        value: The estimate, in `unit`.
        u: The standard uncertainty, in `unit`; 0 if exact. For "t" it is the scale s/√n, as in the GUM.
        dof: The degrees of freedom of u.
        distribution: What Monte Carlo draws from: "normal", "t", "rectangular", "triangular", "arcsine",
            "trapezoid", "curvilinear trapezoid", "lognormal" or "poisson". Each has this value as its mean.
        unit: A label for the budget. Nothing is converted.
        group: Inputs with the same group make one line of the budget.
        ensemble: Inputs with the same ensemble have u from one variance estimate, and share its dof.
        sources: The independent components of u, which carry correlations. `from_result` fills them in.
        shape: From 0 to 1: a trapezoid's top over its base, or the inexactness of a curvilinear trapezoid's
            limits over its half-width (JCGM 101 6.4.3, 6.4.4).

    >>> from metrobench import Input
    >>> length = Input.from_readings("length", [10.1, 10.3, 10.2, 10.4], unit="mm")
    >>> round(length.value, 2), round(length.u, 4), length.dof
    (10.25, 0.0645, 3)
    >>> round(Input.bounded("resolution", 0.0, half_width=0.05, unit="mm").u, 4)
    0.0289
    """

    name: str
    value: float
    u: float = 0.0
    dof: float = math.inf
    distribution: str = "normal"
    unit: str = ""
    group: str = ""
    ensemble: str = ""
    sources: Sequence[Source] = ()
    shape: float = 0.0

    def __post_init__(self) -> None:
        if not (math.isfinite(self.value) and math.isfinite(self.u) and self.u >= 0):
            raise AnalysisError(f"{self.name}: needs a finite value and an uncertainty of zero or more")
        if not self.dof > 0:
            raise AnalysisError(f"{self.name}: the degrees of freedom must be above zero")
        if self.distribution not in DISTRIBUTIONS:
            raise AnalysisError(f"{self.name}: the distribution must be one of {', '.join(DISTRIBUTIONS)}")
        if not 0 <= self.shape <= 1:
            raise AnalysisError(f"{self.name}: the shape must be from 0 to 1")
        if self.distribution in POSITIVE and not self.value > 0:
            raise AnalysisError(f"{self.name}: a {self.distribution} distribution needs a value above zero")
        total = math.hypot(*(source.contribution for source in self.sources))
        if self.sources and not math.isclose(total, self.u, rel_tol=_ROUNDING):
            raise AnalysisError(
                f"{self.name}: u is {self.u:.3g}, but its sources add up to {total:.3g}; they must be of the "
                "same quantity, in the same unit"
            )

    @functools.cached_property
    def identity(self) -> str:
        """What tells this input from any other of the same name."""
        return uuid.uuid4().hex

    @classmethod
    def from_result(cls, name: str, result: Result, **rest: Any) -> "Input":
        """Return an earlier result as an input, with its unit, degrees of freedom and correlations.

        Args:
            name: The input's name.
            result: A result of `evaluate`, `evaluate_file`, `analyse` or `outcome_of`.
            rest: Other attributes, such as `group`.

        Results are correlated where they rest on the same `Input` object, evaluation of a file, stored run or
        certificate. Inputs that only share a name are independent.

        >>> from metrobench import Input, Model, evaluate
        >>> p, q = evaluate(Model([Input("x", 0.0, u=1.0)], lambda x: {"p": x["x"], "q": x["x"] + 1}))
        >>> inputs = [Input.from_result("p", p), Input.from_result("q", q)]
        >>> evaluate(Model(inputs, lambda x: {"sum": x["p"] + x["q"]}))[0].u
        2.0
        """
        sources = adding_up_to(result.sources, Source(f"{LOCAL}={result.name}", result.u, result.dof))
        sources = unique(sources, f"{result.name} {result.value!r} {result.u!r}")
        rest = {"distribution": "t", "unit": result.unit} | rest
        return cls(name, result.value, result.u, result.dof, sources=sources, **rest)

    @classmethod
    def bounded(
        cls, name: str, value: float, half_width: float, distribution: str = "rectangular", **rest: Any
    ) -> "Input":
        """Return an input from its limits, by a Type B evaluation (GUM 4.3.7, 4.3.9).

        Args:
            name: The input's name.
            value: The midpoint of the limits.
            half_width: Half the distance between the limits, in the value's unit.
            distribution: "rectangular", "triangular" or "arcsine"; u is `half_width` over √3, √6 or √2.
                Or "trapezoid" or "curvilinear trapezoid", with a `shape`.
            rest: Other attributes, such as `unit`.
        """
        if distribution not in BOUNDED:
            raise AnalysisError(f"{name}: limits need one of the distributions {', '.join(BOUNDED)}")
        u = half_width / half_width_ratio(distribution, rest.get("shape", 0.0))
        return cls(name, value, u, distribution=distribution, **rest)

    @classmethod
    def from_readings(cls, name: str, readings: Sequence[float], **rest: Any) -> "Input":
        """Return an input from repeated readings, by a Type A evaluation (GUM 4.2; JCGM 101 6.4.9).

        Args:
            name: The input's name.
            readings: Two or more independent readings.
            rest: Other attributes, such as `unit`.

        The value is the mean, and u is s/√n, with a t distribution of n − 1 degrees of freedom.
        """
        values = [float(reading) for reading in readings]
        if len(values) < 2:
            raise AnalysisError(f"{name}: a Type A evaluation needs at least two readings")
        if bad := [str(at) for at, value in enumerate(values, 1) if not math.isfinite(value)]:
            raise AnalysisError(f"{name}: reading {bad[0]} is not a finite number; leave out missing ones")
        u = statistics.stdev(values) / math.sqrt(len(values))
        return cls(name, statistics.fmean(values), u, len(values) - 1, "t", **rest)


@dataclass(frozen=True)
class Model:
    """A measurement model: the inputs, and the function that gives the outputs from them (GUM 4.1).

    Attributes:
        inputs: The input quantities, each with a different name.
        function: Takes the inputs' values by name, and returns the outputs by name. It is also called with
            arrays and with numbers that carry derivatives, so use arithmetic and `functions`, not `math`.
        units: The outputs' units by name. They are labels; nothing is converted.
        correlations: Correlation coefficients, from -1 to 1, by pair of input names.

    >>> from metrobench import Input, Model, evaluate
    >>> inputs = [Input("a", 10.0, u=0.1), Input("b", 7.0, u=0.1)]
    >>> model = Model(inputs, lambda x: {"d": x["a"] - x["b"]}, correlations={("a", "b"): 0.5})
    >>> (d,) = evaluate(model)
    >>> d.value, round(d.u, 3)
    (3.0, 0.1)
    """

    inputs: Sequence[Input]
    function: Callable[[Mapping[str, Number]], Mapping[str, Number]]
    units: Mapping[str, str] = field(default_factory=dict)
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, count in Counter(each.name for each in self.inputs).items():
            if count > 1:
                raise AnalysisError(f"two inputs are called {name!r}")
        for (first, second), r in self.correlations.items():
            if abs((other := self.correlations.get((second, first), r)) - r) > 1e-9:
                raise AnalysisError(f"r({first}, {second}) is given as both {r:g} and {other:g}; keep one")
