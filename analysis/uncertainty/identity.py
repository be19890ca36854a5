"""Tells apart the sources of different models, whose inputs may have the same names."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analysis.outcome import LOCAL, Outcome, Source


class LocalId(str):
    """The id of a source within its own model, which also remembers the input or run that it came from.

    It is stored and printed as plain text, so results stay the same from one evaluation to the next.
    """

    owner: str

    @classmethod
    def of(cls, name: str, owner: str) -> "LocalId":
        made = cls(LOCAL + name)
        made.owner = owner
        return made


def unique(sources: Sequence[Source], otherwise: str) -> list[Source]:
    """Return the sources with ids that mean the same in any model. `otherwise` owns those with no owner."""

    def place(name: str) -> str:
        owner = getattr(name, "owner", otherwise)
        return f"{owner}/{name.removeprefix(LOCAL)}" if name.startswith(LOCAL) else name

    return [replace(each, id=place(each.id), ensemble=place(each.ensemble)) for each in sources]


def adding_up_to(sources: Sequence[Source], whole: Source) -> list[Source]:
    """Return the sources, made to add up to the u of `whole`. Any shortfall is a source with its id."""
    total, u = math.hypot(*(each.contribution for each in sources)), whole.contribution
    if total > u * (1 + 1e-6):
        return [replace(each, contribution=each.contribution * u / total) for each in sources]
    if total < u * (1 - 1e-6):
        return [*sources, replace(whole, contribution=math.sqrt(u * u - total * total) if total else u)]
    return list(sources)


def owned_by(outcome: Outcome, owner: str) -> Outcome:
    """Return a stored outcome with its local sources marked as those of `owner`, its run."""

    def mark(name: str) -> str:
        return LocalId.of(name.removeprefix(LOCAL), owner) if name.startswith(LOCAL) else name

    results = [
        replace(each, sources=[replace(s, id=mark(s.id), ensemble=mark(s.ensemble)) for s in each.sources])
        for each in outcome.results
    ]
    return replace(outcome, results=results)
