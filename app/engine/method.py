"""What a method is. The engine, store, terminal, reports and forms know methods only through this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from analysis.outcome import Figure, Outcome
from app.core.items import Item
from app.core.procedure import Procedure
from app.core.settings import Settings, validate
from app.engine.plan import Plan

if TYPE_CHECKING:
    from app.store.record import Record
    from sim.world import Surroundings, World

P = TypeVar("P", bound=Settings)
ItemKind = TypeVar("ItemKind", bound=Item)


@dataclass(frozen=True)
class Role:
    protocol: type  # what the driver must offer
    driver: str  # the usual one: `init` writes it, and `--sim` uses it where bench.toml names none


@dataclass(frozen=True)
class Job(Generic[P]):
    """A procedure that has been checked, with every item that it names."""

    method: "Method[P]"
    procedure: Procedure
    parameters: P
    items: Mapping[str, Item]
    origin: str  # the file, for messages
    text: str = ""  # the file as it was written

    @property
    def title(self) -> str:
        return self.procedure.title or self.method.title

    @property
    def standard_ids(self) -> set[str]:
        return set((self.method.standard_ids or self.method.item_ids)(self.parameters))

    def item(self, item_id: str, kind: type[ItemKind]) -> ItemKind:
        data = self.items[item_id].model_dump(exclude_unset=True)
        return validate(kind, data, self.origin, ("items", item_id))


@dataclass(frozen=True)
class Method(Generic[P]):
    name: str
    title: str
    parameters: type[P]
    item_ids: Callable[[P], Iterable[str]]
    roles: Callable[[P], Mapping[str, Role]]
    plan: Callable[[Job[P]], Plan]  # refuses what cannot work, before anything moves
    analyse: Callable[[Job[P], "Record"], Outcome]
    simulate: Callable[[Job[P], "Surroundings"], "World"]
    examples: Sequence[str]  # files in app/examples/procedures; `demo` runs the first
    item_kinds: Mapping[str, type[Item]] = field(default_factory=dict)
    standard_ids: Callable[[P], Iterable[str]] | None = None  # whose certificates count; by default all
    # Plots of the steps done so far, for the window, beside its own of readings against time.
    live_figures: Callable[[Job[P], "Record"], Sequence[Figure]] | None = None


@dataclass(frozen=True)
class Analyser(Generic[P]):
    """One KIND of `metrobench analyse`: files in, an outcome out. Each option becomes a flag.

    An option called `lab` gets the lab's folder, as text.
    """

    kind: str
    summary: str
    options: type[P]
    analyse: Callable[[Sequence[Path], P], Outcome]
    recognises: Callable[[Path], bool] = lambda path: False  # for a file dropped on the window

    def run(self, paths: Sequence[Path], options: P) -> Outcome:
        outcome = self.analyse(paths, options)
        return replace(outcome, method=outcome.method or self.summary)
