"""Elementary functions for use in a `Model`, in place of those of `math` and NumPy.

Each takes floats, arrays of Monte Carlo draws and numbers that carry derivatives. They are `exp`, `log`
(natural), `log10`, `sqrt`, `sin`, `cos`, `tan`, `asin`, `acos`, `atan`, `atan2(y, x)`, `sinh`, `cosh`,
`tanh`, `minimum`, `maximum` and `magnitude`. Angles are in radians. The built-in `abs` works too.

>>> from metrobench import Input, Model, evaluate, functions
>>> (side,) = evaluate(Model([Input("area", 4.0, u=0.04)], lambda x: {"side": functions.sqrt(x["area"])}))
>>> side.value, round(side.u, 3)
(2.0, 0.01)
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from analysis.uncertainty import taylor
from analysis.uncertainty.model import Number


def _function(name: str, on_arrays: Callable[..., Any]) -> Callable[..., Number]:
    def function(*arguments: Number) -> Number:
        if all(isinstance(x, float | int | np.ndarray | np.number) for x in arguments):
            return on_arrays(*arguments)
        if any(isinstance(x, taylor.Taylor) for x in arguments):
            return taylor.apply(name, *arguments)
        from analysis.uncertainty.derivatives import apply  # GTC is slow to import

        return apply(name, *arguments)

    return function


exp = _function("exp", np.exp)
log = _function("log", np.log)
log10 = _function("log10", np.log10)
sqrt = _function("sqrt", np.sqrt)
sin = _function("sin", np.sin)
cos = _function("cos", np.cos)
tan = _function("tan", np.tan)
asin = _function("asin", np.arcsin)
acos = _function("acos", np.arccos)
atan = _function("atan", np.arctan)
atan2 = _function("atan2", np.arctan2)
sinh = _function("sinh", np.sinh)
cosh = _function("cosh", np.cosh)
tanh = _function("tanh", np.tanh)
magnitude = _function("magnitude", np.abs)


def estimate(x: Number) -> Number:
    """Return a number without the derivatives that it carries."""
    return x.value if isinstance(x, taylor.Taylor) else getattr(x, "x", x)


def maximum(*arguments: Number) -> Number:
    """Return the largest argument."""
    if any(isinstance(x, np.ndarray) for x in arguments):
        return functools.reduce(np.maximum, arguments)
    largest = max(arguments, key=estimate)
    tied = [x for x in arguments if estimate(x) == estimate(largest)]
    if len(tied) > 1 and any(x is not estimate(x) for x in tied):
        raise ValueError("the largest or smallest of equal quantities has no slope")
    return largest


def minimum(*arguments: Number) -> Number:
    """Return the smallest argument."""
    return -maximum(*(-x for x in arguments))
