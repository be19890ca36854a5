"""Fits a mixed model to any nested or crossed table, for `metrobench analyse mixed`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import model_validator

from analysis.errors import AnalysisError
from analysis.outcome import Outcome, Row
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.errors import InputError
from app.core.settings import setting
from app.methods.statistics.options import ColumnOptions, check_interactions, listed
from drivers.tables import Column, read_table
from drivers.tables.text import read_text


class MixedOptions(ColumnOptions):
    """The options of `metrobench analyse mixed`."""

    column_keys = ("response", "nest", "crossed", "fixed")

    response: str = setting(title="Response", help="The column of values", min_length=1)
    nest: str = setting(
        "",
        title="Nested effects",
        help="Columns from the outermost inwards, such as day,position,image",
        main=True,
    )
    crossed: str = setting(
        "",
        title="Crossed effects",
        help="Random effects whose labels mean the same in every group",
        main=True,
    )
    keep_nested: bool = setting(
        False, title="Keep nested", help="Never take labels that recur in several parents for crossed"
    )
    fixed: str = setting("", title="Fixed factors", help="Columns, such as probe,speed", main=True)
    interactions: str = setting("", title="Interactions", help="Such as probe:speed", when={"fixed": True})
    alpha: float = setting(
        0.05, title="Significance level", help="A term with a larger p is dropped; 1 keeps all", gt=0, le=1
    )
    prior: Path | None = setting(None, title="Prior", help="An earlier analysis's results, as JSON")
    prior_mean: bool = setting(
        False,
        title="Prior for the mean too",
        help="Only for more data on the same measurand",
        when={"prior": True},
    )
    prior_scale: float | None = setting(
        None, title="Prior scale", help="Of the half-t priors, in the response's unit", gt=0
    )
    draws: int = setting(20_000, title="Posterior draws", ge=4000, le=200_000)
    seed: int = setting(0, title="Seed", help="Of the posterior's draws", ge=0)
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "nest" not in self.model_fields_set and not self.crossed:
            raise ValueError("name the random effects, with --nest or --crossed")
        nest = listed(self.nest)
        crossed = [name for name in listed(self.crossed) if name not in nest[1:]]
        names = [name.casefold() for name in (self.response, *nest, *crossed, *listed(self.fixed))]
        if len(set(names)) < len(names):
            raise ValueError("a column can be named only once among the response, random and fixed effects")
        if self.prior_mean and not self.prior:
            raise ValueError("a prior for the mean needs --prior")
        check_interactions(listed(self.interactions), listed(self.fixed))
        return self


def analyse_tables(paths: Sequence[Path], options: MixedOptions) -> Outcome:
    """Read the files as one table, and return the outcome of its mixed model."""
    from analysis.statistics.mixed.crossing import design_of
    from analysis.statistics.mixed.priors import Knowledge, knowledge_from
    from analysis.statistics.mixed.study import Choices, mixed_outcome

    nest, crossed, fixed = listed(options.nest), listed(options.crossed), listed(options.fixed)
    effects = list(dict.fromkeys([*nest, *crossed, *fixed]))
    values, labels, response, warnings = _read(paths, options.response, effects)
    if not values:
        raise AnalysisError(f"{response.header!r} has no values")
    interactions = [listed(each, ":") for each in listed(options.interactions)]
    design, assumed = design_of(values, labels, nest, crossed, fixed, interactions, not options.keep_nested)
    known = Knowledge(scale=options.prior_scale)
    if options.prior:
        try:
            known = knowledge_from(
                _prior_rows(options.prior, response.unit), options.prior_mean, options.prior_scale
            )
        except AnalysisError as error:
            raise InputError(f"{options.prior}: {error}") from None
    choices = Choices(options.alpha, options.draws, options.seed, known)
    outcome = mixed_outcome(design, choices, response.name, response.unit, options.coverage)
    return replace(outcome, warnings=[*warnings, *outcome.warnings], assumed=[*outcome.assumed, *assumed])


def _read(
    paths: Sequence[Path], response: str, effects: Sequence[str]
) -> tuple[list[float], dict[str, list[str]], Column, list[str]]:
    """Read the files as one table, and return its values, their labels, the response column and warnings.

    A row with no value is a measurement that was not made, and is left out.
    """
    values: list[float] = []
    labels: dict[str, list[str]] = {name: [] for name in effects}
    columns, warnings = [], []
    for path in paths:
        table = read_table(path, (response, *effects))
        columns.append(column := table.column(response))
        if column.unit != columns[0].unit:
            raise InputError(f"{path}: has {column.header!r}, where {paths[0]} has {columns[0].header!r}")
        numbers = column.optional_numbers()
        values += [number for number in numbers if number is not None]
        for name in effects:
            texts = table.column(name).texts(dates=True)
            labels[name] += [text for text, number in zip(texts, numbers, strict=True) if number is not None]
        if empty := [str(row) for row, number in zip(column.rows, numbers, strict=True) if number is None]:
            warnings.append(f"{path.name}: {len(empty)} of its rows have no value, such as row {empty[0]}.")
    return values, labels, columns[0], [*warnings, *_spellings(labels)]


def _spellings(labels: dict[str, list[str]]) -> list[str]:
    warnings = []
    for name, texts in labels.items():
        first: dict[str, str] = {}
        for text in dict.fromkeys(texts):
            if (other := first.setdefault(text.casefold().lstrip("0").removesuffix(".0"), text)) != text:
                warnings.append(f"{name} has both {other!r} and {text!r}, which count as two levels.")
                break
    return warnings


def _prior_rows(path: Path, unit: str) -> list[Row]:
    text = read_text(path)
    try:
        earlier = json.loads(text)
        rows, earlier_unit = (
            [dict(row) for row in earlier["tables"]["posterior"]],
            earlier["results"][0]["unit"],
        )
    except (ValueError, RecursionError, LookupError, TypeError):
        raise AnalysisError("is not the --json output of a mixed model") from None
    if unit != earlier_unit:
        raise AnalysisError(
            f"its unit is {earlier_unit or 'not stated'}, and the response's is {unit or 'not stated'}"
        )
    # In an AFM run's table, the gratings' rows follow the sample's.
    return [row for row in rows if row.get("sample") == rows[0].get("sample")]
