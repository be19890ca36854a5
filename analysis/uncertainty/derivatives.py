"""Exact sensitivity coefficients, by GTC's automatic differentiation. No other module imports GTC."""

from contextvars import ContextVar
from typing import Any

import GTC
import numpy as np
from GTC.lib import UncertainComplex, UncertainReal

from analysis.errors import AnalysisError
from analysis.uncertainty.model import Model

_in_model = ContextVar("in_model", default=False)
_gtc_abs = UncertainReal.__abs__


def _abs(x: Any) -> Any:
    """Return |x| with its derivatives inside a model. GTC's own `abs`, kept elsewhere, drops them."""
    return (-x if x.x < 0 else x) if _in_model.get() else _gtc_abs(x)


UncertainReal.__abs__ = _abs


def linearise(model: Model) -> dict[str, tuple[float, dict[str, float]]]:
    """Return each output's value, and its partial derivative with respect to each uncertain input."""
    # With u = 1, a component of uncertainty is the derivative itself.
    varied = {each.name: GTC.ureal(each.value, 1.0) for each in model.inputs if each.u}
    token = _in_model.set(True)
    try:
        with np.errstate(all="ignore"):
            outputs = model.function({each.name: varied.get(each.name, each.value) for each in model.inputs})
        if not hasattr(outputs, "items"):
            raise AnalysisError('a model returns its outputs by name, such as {"y": 2 * x["x"]}')
        return {name: _expand(output, varied) for name, output in outputs.items()}
    except AnalysisError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise AnalysisError(f"the model has no value or no slope at these inputs: {error}") from error
    except (TypeError, AttributeError) as error:
        if "UncertainReal" not in str(error) and "ufunc" not in str(error):
            raise
        raise AnalysisError(
            "the functions of math and NumPy, and float(), cannot carry an uncertainty; use those of "
            "metrobench.functions, such as functions.exp for math.exp or np.exp"
        ) from error
    finally:
        _in_model.reset(token)


def apply(function: str, *arguments: Any) -> Any:
    """Call the GTC function of that name, such as "sqrt", on uncertain numbers."""
    return getattr(GTC, function)(*arguments)


def _expand(output: Any, varied: dict[str, Any]) -> tuple[float, dict[str, float]]:
    if isinstance(output, UncertainReal):
        return float(output.x), {name: float(output.u_component(x)) for name, x in varied.items()}
    if isinstance(output, complex | UncertainComplex) or output is NotImplemented:
        raise AnalysisError("the model gives a complex number at these inputs")
    return float(output), {}
