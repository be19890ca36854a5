"""Converts outcomes to and from JSON's types. An infinite `dof` and a missing number are both null."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from analysis.outcome import (
    BudgetLine,
    Check,
    Figure,
    Image,
    MonteCarloSummary,
    Outcome,
    Result,
    Series,
    Source,
)


def plain(thing: Any) -> Any:
    """Convert data classes, mappings, sequences and arrays to JSON's types, and NaN or ∞ to None."""
    if isinstance(thing, float):
        return float(thing) if math.isfinite(thing) else None
    if is_dataclass(thing):
        return {field.name: plain(getattr(thing, field.name)) for field in fields(thing)}
    if isinstance(thing, Mapping):
        return {str(key): plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [plain(value) for value in thing]
    return plain(thing.tolist()) if hasattr(thing, "tolist") else thing


def outcome_from(data: Mapping[str, Any]) -> Outcome:
    """Rebuild an outcome from the data that `plain` made of it."""
    parts: dict[str, Any] = {
        "results": [_result(result) for result in data["results"]],
        "checks": [Check(**check) for check in data["checks"]],
        "figures": [_figure(figure) for figure in data["figures"]],
    }
    return Outcome(**{**data, **parts})


def source_from(data: Mapping[str, Any]) -> Source:
    """Rebuild a source from the data that `plain` made of it."""
    return Source(**_with_dof(data))


def _with_dof(data: Mapping[str, Any]) -> dict[str, Any]:
    return {**data, "dof": math.inf if data.get("dof") is None else data["dof"]}


def _numbers(values: list[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]


def _result(data: Mapping[str, Any]) -> Result:
    result = _with_dof(data)
    result["budget"] = [BudgetLine(**_with_dof(line)) for line in data["budget"]]
    result["sources"] = [source_from(source) for source in data["sources"]]
    if mc := data["mc"]:
        intervals = {name: tuple(mc[name]) for name in ("symmetric", "shortest")}
        result["mc"] = MonteCarloSummary(**{**mc, **intervals})
    return Result(**result)


def _figure(data: Mapping[str, Any]) -> Figure:
    figure = dict(data)
    figure["series"] = [
        Series(**{**series, **{axis: _numbers(series[axis]) for axis in ("x", "y", "error")}})
        for series in data["series"]
    ]
    if image := data["image"]:
        figure["image"] = Image(**{**image, "pixels": [_numbers(row) for row in image["pixels"]]})
    return Figure(**figure)
