"""The interface of a method, through which the engine, store, terminal, reports and forms use it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from analysis.outcome import Figure, Outcome, Row
from app.core.items import Item
from app.core.procedure import Procedure
from app.core.settings import Settings, validate
from app.engine.plan import Plan
from drivers.tables.unused import collecting

if TYPE_CHECKING:
    from app.store.record import Record
    from sim.world import Defect, Surroundings, World

P = TypeVar("P", bound=Settings)
ItemKind = TypeVar("ItemKind", bound=Item)


@dataclass(frozen=True)
class Role:
    """A method's need for one instrument, such as a balance.

    Attributes:
        protocol: The class or runtime-checkable protocol that the instrument's driver must satisfy.
        driver: The name of the usual driver. `init` writes it, and `--sim` uses it where bench.toml names
            none.
        item_kind: The kind of the register's item that holds the instrument's certificate, if there is one;
            or several such kinds.
        item: The id of the item that the parameters say the instrument is. Its serial number is checked.
    """

    protocol: type
    driver: str
    item_kind: str | tuple[str, ...] = ""
    item: str = ""

    @property
    def item_kinds(self) -> tuple[str, ...]:
        """The kinds of item that can hold the instrument's certificate."""
        return tuple(filter(None, [self.item_kind] if isinstance(self.item_kind, str) else self.item_kind))


@dataclass(frozen=True)
class Job(Generic[P]):
    """A validated procedure, with its method and every item that it names.

    `read_job` and `make_job` return one.

    Attributes:
        method: The method that the procedure names.
        procedure: The procedure's contents, such as its operator, customer and guards.
        parameters: Its `[parameters]`, as an instance of the method's model.
        items: The items that it uses, by id, from the procedure or the register.
        origin: The name of its file or other source, for messages.
        text: The file as it was written.
        equipment: The items that hold its instruments' certificates, by id.
        stated: Its parameters without what they took from `equipment`, if there is any.
    """

    method: "Method[P]"
    procedure: Procedure
    parameters: P
    items: Mapping[str, Item]
    origin: str
    text: str = ""
    equipment: Mapping[str, Item] = field(default_factory=dict)
    stated: P | None = None

    @property
    def title(self) -> str:
        """The procedure's title, or else one that the method makes of the parameters, or its own."""
        made = self.method.run_title(self.parameters) if self.method.run_title else ""
        return self.procedure.title or made or self.method.title

    @property
    def standard_ids(self) -> set[str]:
        """The ids of the items whose certificates the measurement relies on."""
        return set((self.method.standard_ids or self.method.item_ids)(self.parameters))

    @property
    def relied_on(self) -> dict[str, Item]:
        """The standards and the equipment, by id."""
        ids = self.standard_ids
        return {**{name: item for name, item in self.items.items() if name in ids}, **self.equipment}

    def item(self, item_id: str, kind: type[ItemKind]) -> ItemKind:
        """Return one of the job's items as the subclass `kind`, or raise `InputError` if it is not valid."""
        data = self.items[item_id].model_dump(exclude_unset=True)
        return validate(kind, data, self.origin, ("items", item_id))


@dataclass(frozen=True)
class NamedJob:
    """A piece of work that the window offers by name, such as "Calibrate a weight".

    Attributes:
        name: What the operator wants done, in a few words.
        detail: A line that says how it is done.
        parameters: The parameters that its form starts with.
        analyser: The kind of analysis, if the job starts from files and not from instruments.
        editor: The name of a form of its own in the window, if it has one.
        method: The name of its method. It is filled in when the jobs are listed.
    """

    name: str
    detail: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    analyser: str = ""
    editor: str = ""
    method: str = ""


@dataclass(frozen=True)
class Method(Generic[P]):
    """A measurement method: its parameters, and the functions that plan, analyse and simulate a run.

    A folder of `app/methods` offers one as `METHOD` in its `method.py`, and a plug-in by an entry point;
    see docs/extending.md.

    Attributes:
        name: Its name in a procedure's `method`, which for our own is also the folder's name.
        title: Its name, for people.
        parameters: The `Settings` model of a procedure's `[parameters]`.
        item_ids: Returns the ids of all the items that the parameters name.
        roles: Returns the instruments that the parameters need, as a `Role` by name.
        plan: Returns a job's `Plan`. It refuses what cannot work, before anything moves.
        analyse: Returns the `Outcome` of a job, from its run's `Record`.
        simulate: Returns the simulated bench for a job. Without it, `--sim` needs instruments that are
            described, or that have `simulated_replies`.
        examples: The names of its files in app/examples/procedures, or a plug-in's full paths. `init` copies
            them, and `demo` runs the first.
        item_kinds: Its subclasses of `Item`, by their `kind`.
        standard_ids: Returns the ids of the items whose certificates are relied on. By default, all are.
        live_figures: Returns plots of the steps done so far. The window shows them beside its own plot of
            readings against time.
        defects: The ways in which its simulated bench can break the analysis's assumptions.
        equip: Returns the parameters with what they take from the instruments' certificates. It gets the id
            and the item of each role that has one, and the job's origin.
        with_files: Returns the parameters with the content of each file that they name in place of its name,
            so that a run keeps a copy. It is given the folders to look in.
        jobs: The `NamedJob`s that the window offers for it. By default there is one, named by `title`.
        live_rows: Returns a table with a row for each step done so far, which the window shows during a run.
        run_title: Returns the title of a run whose procedure has none, or "" for the method's.
    """

    name: str
    title: str
    parameters: type[P]
    item_ids: Callable[[P], Iterable[str]]
    roles: Callable[[P], Mapping[str, Role]]
    plan: Callable[[Job[P]], Plan]
    analyse: Callable[[Job[P], "Record"], Outcome]
    simulate: Callable[[Job[P], "Surroundings"], "World"] | None = None
    examples: Sequence[str] = ()
    item_kinds: Mapping[str, type[Item]] = field(default_factory=dict)
    standard_ids: Callable[[P], Iterable[str]] | None = None
    live_figures: Callable[[Job[P], "Record"], Sequence[Figure]] | None = None
    defects: Sequence["Defect"] = ()
    equip: Callable[[P, Mapping[str, tuple[str, Item]], str], P] | None = None
    with_files: Callable[[P, Sequence[Path]], P] | None = None
    jobs: Sequence[NamedJob] = ()
    live_rows: Callable[[Job[P], "Record"], Sequence[Row]] | None = None
    run_title: Callable[[P], str] | None = None


@dataclass(frozen=True)
class Analyser(Generic[P]):
    """One KIND of `metrobench analyse`, which computes an outcome from files that were measured elsewhere.

    Attributes:
        kind: Its name in the command.
        summary: A line on what it does, for the command's help.
        options: The `Settings` model of its options, each of which becomes a flag. An option called `lab`
            gets the lab's folder, as text.
        analyse: Returns the `Outcome`, given the paths and the options.
        recognises: Tells whether a file that is dropped on the window is of this kind.
        describe: Returns what a run that saves these files should record of them, as a procedure's keys:
            `customer`, `date`, `items` and so on; and under `subjects`, the ids of the items measured. A TOML
            job gives its other keys as `parameters`, so that they can be corrected.
        title: Its name in the window. By default, `kind`.
    """

    kind: str
    summary: str
    options: type[P]
    analyse: Callable[[Sequence[Path], P], Outcome]
    recognises: Callable[[Path], bool] = lambda path: False
    describe: Callable[[Sequence[Path], P], Mapping[str, Any]] = lambda paths, options: {}
    title: str = ""

    def run(self, paths: Sequence[Path], options: P) -> Outcome:
        """Analyse the files, and return the outcome with `summary` as its method if it names none."""
        with collecting() as unused:
            outcome = self.analyse(paths, options)
        return replace(unused.added_to(outcome), method=outcome.method or self.summary)
