"""Analyses each sample of an export on its own, and sets the outcomes together as one."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.epma.homogeneity import MAX_FIGURES, filled
from analysis.epma.recovery import Recovery, matrix_terms, recoveries, recovery_checks
from analysis.errors import AnalysisError
from analysis.outcome import LOCAL, Outcome, Row
from app.methods.epma.files.grouping import split
from app.methods.epma.files.imported import Imported
from app.methods.epma.files.oxides import oxide_checks, share, with_oxides_named
from app.methods.epma.items import Material
from app.methods.epma.options import ImportSettings
from drivers.epma.records import Export, cation

_MAX_NAMED = 4
_OF_THE_FILE = ("standards", "agreement", "predictions")  # tables that belong to no one sample


def by_sample(
    export: Export,
    settings: ImportSettings,
    materials: Mapping[str, Material],
    analyse: Callable[[Imported], Outcome],
    quantify: bool = True,
) -> Outcome:
    """Return the outcome of `analyse` for each sample, with the recoveries of those among `materials`.

    With several samples, every table has a column `sample`, and each result's name begins with its sample's.
    """
    samples = split(with_oxides_named(export), settings.group_by, settings.sample, settings.blank)
    parts, blank = samples.exports, None
    if settings.blank:
        name = next((each for each in parts if each.casefold() == settings.blank.casefold()), None)
        if name is None or len(parts) < 2:
            raise AnalysisError(
                f"the blank {settings.blank!r} should be one of several samples: {', '.join(parts)}"
            )
        blank = Imported(parts.pop(name), settings, materials, quantify=False)
    known = {name.casefold(): each for name, each in materials.items()}
    outcomes, failures = dict[str, Outcome](), dict[str, AnalysisError]()

    def attempt(name: str, u_matrix_of: Mapping[str, float]) -> None:
        try:
            outcome = analyse(Imported(parts[name], settings, materials, quantify, blank, u_matrix_of))
            outcomes[name] = replace(outcome, checks=[*oxide_checks(parts[name].entries), *outcome.checks])
        except AnalysisError as error:
            failures[name] = error

    found: list[Recovery] = []
    for name in (name for name in parts if name.casefold() in known):
        attempt(name, {})
        if outcome := outcomes.get(name):
            its, warnings = _recoveries(name, outcome, known[name.casefold()])
            found += its
            outcomes[name] = replace(outcome, warnings=[*outcome.warnings, *warnings])
    own_terms = matrix_terms(found) if settings.use_recoveries else {}
    if settings.use_recoveries and not own_terms:
        raise AnalysisError("use_recoveries needs a sample whose reference values state their uncertainties")
    for name in (name for name in parts if name.casefold() not in known):
        attempt(name, own_terms)
    if not outcomes:
        name, error = next(iter(failures.items()))
        if len(parts) == 1:
            raise error
        raise AnalysisError(
            f"none of the {len(parts)} samples can be analysed ({name}: {error}); if they are one material, "
            "give --group-by none"
        )
    ordered = {name: outcomes[name] for name in parts if name in outcomes}
    whole = _merged(ordered) if len(parts) > 1 or settings.sample else next(iter(ordered.values()))
    left_out = _by_text({name: [f"Not analysed, since {error}."] for name, error in failures.items()}, 0)
    return replace(
        whole,
        tables={**whole.tables, **({"recoveries": [each.row() for each in found]} if found else {})},
        checks=[*whole.checks, *recovery_checks(found)],
        warnings=[*samples.warnings, *left_out, *whole.warnings],
        assumed=[*samples.assumed, *whole.assumed],
    )


def _recoveries(name: str, outcome: Outcome, material: Material) -> tuple[list[Recovery], list[str]]:
    """Compare the results with the material's composition; or, without budgets, the file's own means.

    Warnings name what the material holds but the file marks as below detection.
    """
    if outcome.results:
        return recoveries(name, outcome.results, material.wt_pct), []
    found, warnings = [], []
    for row in outcome.tables.get("means", ()):
        species = row["element"]
        if cation(species) and (known := material.wt_pct.get(cation(species))) and known[0]:
            if row["wt_pct"] is None:
                stated = f"{known[0] / share(species):.3g} wt%"
                warnings.append(
                    f"{species} is below detection, so its reference value of {stated} is not checked."
                )
                continue
            u = None if known[1] is None else known[1] / share(species)
            found.append(
                Recovery(name, species, row["wt_pct"], row["interval_of_mean"], known[0] / share(species), u)
            )
    return found, warnings


def _merged(outcomes: Mapping[str, Outcome]) -> Outcome:
    first, several = next(iter(outcomes.values())), len(outcomes) > 1
    tables: dict[str, list[Row]] = defaultdict(list)
    for name, outcome in outcomes.items():
        for table, rows in outcome.tables.items():
            # Every sample's export has the readings on the standards.
            tables[table] += [
                row if table in _OF_THE_FILE else {"sample": name, **row}
                for row in rows
                if not row.get("on_standard")
            ]
            tables[table] += [row for row in rows if row.get("on_standard") and outcome is first]
    if "standards" in tables:
        tables["standards"] = list({tuple(row.items()): row for row in tables["standards"]}.values())

    def named(kind: str, key: str) -> list[Any]:
        return [
            replace(each, **{key: f"{name}: {getattr(each, key)}"}) if several else each
            for name, outcome in outcomes.items()
            for each in getattr(outcome, kind)
        ]

    results = [
        replace(
            result, sources=[each.scoped(LOCAL + result.name.rpartition(": ")[0]) for each in result.sources]
        )
        if several
        else result
        for result in named("results", "name")
    ]
    figures = named("figures", "title")
    cut = [f"The first {MAX_FIGURES} plots are shown; --sample picks others."] * (len(figures) > MAX_FIGURES)
    return replace(
        first,
        results=results,
        tables={name: filled(rows) for name, rows in tables.items()},
        checks=named("checks", "name"),
        warnings=_by_text({name: each.warnings for name, each in outcomes.items()}, len(outcomes)),
        figures=figures[:MAX_FIGURES],
        conditions=_conditions(list(outcomes.values())),
        method=next((each.method for each in outcomes.values() if each.method), ""),
        assumed=[*_by_text({name: each.assumed for name, each in outcomes.items()}, len(outcomes)), *cut],
    )


def _conditions(outcomes: Sequence[Outcome]) -> dict[str, str]:
    texts: dict[str, dict[str, None]] = defaultdict(dict)
    for outcome in outcomes:
        for name, text in outcome.conditions.items():
            texts[name][text] = None
    return {name: "; or ".join(each) for name, each in texts.items()}


def _by_text(sentences: Mapping[str, Sequence[str]], every: int) -> list[str]:
    """Return each sentence once, after the names of its samples unless it holds for `every` one."""
    names = defaultdict(list)
    for name, texts in sentences.items():
        for text in dict.fromkeys(texts):
            names[text].append(name)

    def prefix(its: Sequence[str]) -> str:
        more = f" and {len(its) - _MAX_NAMED} more" if len(its) > _MAX_NAMED else ""
        return "" if len(its) == every else f"{', '.join(its[:_MAX_NAMED])}{more}: "

    return [prefix(its) + text for text, its in names.items()]
