"""Names the results of weights that are weighed before and after adjustment."""

from collections.abc import Set
from dataclasses import replace

from analysis.mass.design import parse_group
from analysis.outcome import Outcome

AS_FOUND, AS_LEFT = "as found", "as left"


def in_state(outcome: Outcome, state: str, own: Set[str]) -> Outcome:
    """Return the outcome with `state` after each result's name, but for the laboratory's `own` weights."""
    names = {x.name: f"{x.name} {state}" for x in outcome.results if not set(parse_group(x.name)) <= own}

    def of_check(name: str) -> str:
        weight, meets, its_class = name.partition(" meets class ")
        return names.get(weight, weight) + meets + its_class if meets else name

    return replace(
        outcome,
        results=[replace(each, name=names.get(each.name, each.name)) for each in outcome.results],
        checks=[replace(each, name=of_check(each.name)) for each in outcome.checks],
        tables={
            title: [{**x, "weight": names[x["weight"]]} if x.get("weight") in names else x for x in rows]
            for title, rows in outcome.tables.items()
        },
    )
