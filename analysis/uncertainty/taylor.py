"""Numbers that carry the exact derivatives which the GUM's second-order terms need (5.1.2, note)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

Derivatives = tuple[float, float, float, float]  # a function's value and its first three


def _arcsine(x: float) -> Derivatives:
    rest = 1 - x * x
    return math.asin(x), rest**-0.5, x * rest**-1.5, (1 + 2 * x * x) * rest**-2.5


def _tangent(value: float, sign: int) -> Derivatives:
    slope = 1 + sign * value * value
    return value, slope, 2 * sign * value * slope, 2 * sign * slope * (1 + 3 * sign * value * value)


_RULES: dict[str, Callable[[float], Derivatives]] = {
    "exp": lambda x: (math.exp(x),) * 4,
    "log": lambda x: (math.log(x), 1 / x, -(x**-2), 2 * x**-3),
    "sin": lambda x: (math.sin(x), math.cos(x), -math.sin(x), -math.cos(x)),
    "cos": lambda x: (math.cos(x), -math.sin(x), -math.cos(x), math.sin(x)),
    "tan": lambda x: _tangent(math.tan(x), 1),
    "asin": _arcsine,
    "atan": lambda x: (math.atan(x), 1 / (s := 1 + x * x), -2 * x / s**2, (6 * x * x - 2) / s**3),
    "sinh": lambda x: (math.sinh(x), math.cosh(x), math.sinh(x), math.cosh(x)),
    "cosh": lambda x: (math.cosh(x), math.sinh(x), math.cosh(x), math.sinh(x)),
    "tanh": lambda x: _tangent(math.tanh(x), -1),
    "magnitude": lambda x: (abs(x), x / abs(x), 0.0, 0.0),
}


@dataclass(frozen=True, eq=False)
class Taylor:
    """A number with its first, second and contracted third derivatives.

    The derivatives are with respect to inputs scaled to u = 1, whose correlation matrix is C.
    """

    value: float
    correlation: np.ndarray
    gradient: np.ndarray
    hessian: Any = 0.0  # a matrix, or 0 while the number is linear
    third: Any = 0.0  # Σ_jk f_ijk·C_jk

    def __add__(self, other: Any) -> "Taylor":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Taylor):
            return replace(self, value=self.value + other)
        parts = self.gradient + other.gradient, self.hessian + other.hessian, self.third + other.third
        return Taylor(self.value + other.value, self.correlation, *parts)

    def __mul__(self, other: Any) -> "Taylor":
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Taylor):
            parts = self.gradient * other, self.hessian * other, self.third * other
            return Taylor(self.value * other, self.correlation, *parts)
        linear = self * other.value + other * self.value
        cross = np.outer(self.gradient, other.gradient)
        third = linear.third + self._bend(other.gradient) + other._bend(self.gradient)
        hessian = linear.hessian + cross + cross.T
        return Taylor(self.value * other.value, self.correlation, linear.gradient, hessian, third)

    def __pow__(self, power: Any) -> "Taylor":
        if isinstance(power, Taylor):
            return apply("exp", power * apply("log", self))
        factors = 1, power, power * (power - 1), power * (power - 1) * (power - 2)
        return self.through(*(c and c * math.pow(self.value, power - n) for n, c in enumerate(factors)))

    def __rpow__(self, base: float) -> "Taylor":
        return apply("exp", self * math.log(base))

    def __neg__(self) -> "Taylor":
        return self * -1.0

    def __sub__(self, other: Any) -> "Taylor":
        return self + -other

    def __rsub__(self, other: Any) -> "Taylor":
        return -self + other

    def __truediv__(self, other: Any) -> "Taylor":
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> "Taylor":
        return self**-1.0 * other

    __radd__, __rmul__ = __add__, __mul__

    def through(self, value: float, first: float, second: float, third: float) -> "Taylor":
        """Apply a function to this number by the chain rule, given its value and first three derivatives."""
        g = self.gradient
        thirds = first * self.third + second * self._bend(g) + third * (g @ self.correlation @ g) * g
        hessian = first * self.hessian + second * np.outer(g, g)
        return Taylor(value, self.correlation, first * g, hessian, thirds)

    def _bend(self, gradient: np.ndarray) -> Any:
        if not np.ndim(self.hessian):
            return 0.0
        trace = np.vdot(self.hessian, self.correlation)
        return trace * gradient + 2 * self.hessian @ (self.correlation @ gradient)


def apply(function: str, x: Any, *more: Any) -> Taylor:
    """Apply the elementary function of that name, such as "sqrt", to a `Taylor` number."""
    if function == "atan2":
        rise, run = (getattr(each, "value", each) for each in (x, *more))
        turn = apply("atan", x / more[0]) if abs(run) > abs(rise) else -apply("atan", more[0] / x)
        return replace(turn, value=math.atan2(rise, run))
    if function == "sqrt":
        return x**0.5
    if function == "log10":
        return apply("log", x) / math.log(10)
    if function == "acos":
        return math.pi / 2 - apply("asin", x)
    return x.through(*_RULES[function](x.value))
