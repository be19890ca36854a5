"""Makes a validated `Job` from a procedure file, a mapping or a stored run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.core.items import Item
from app.core.procedure import Procedure
from app.core.settings import SettingsError, suggestion, validate
from app.core.tomlfile import parse_toml, read_toml_text
from app.engine.equipment import with_equipment
from app.engine.method import Job, Method
from app.methods import find_method, method_names
from app.store import register
from app.store.database import Store
from app.store.runs import Run

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "procedures"


def read_job(path: Path | str, store: Store | None = None) -> Job[Any]:
    """Read and validate a procedure file, and return its `Job`.

    Args:
        path: The TOML file.
        store: The store, `lab.store`, whose register supplies the items that the file does not describe.

    Raises `FileError` if the file cannot be read, and `InputError` if it is not valid.

    >>> from metrobench import make_lab, read_job
    >>> lab = make_lab("lab")
    >>> job = read_job("lab/procedures/abba.toml", lab.store)
    >>> job.method.name, job.parameters.cycles
    ('mass', 6)
    >>> lab.close()
    """
    text = read_toml_text(Path(path))
    return make_job(parse_toml(text, str(path)), str(path), store, text)


def make_job(data: Mapping[str, Any], origin: str, store: Store | None = None, text: str = "") -> Job[Any]:
    """Validate a procedure that is given as a mapping, and return its `Job`.

    Args:
        data: The keys and tables of a procedure file.
        origin: A name for the procedure in error messages.
        store: The store, `lab.store`, whose register supplies the items that `data` does not describe.
        text: The procedure as it was written, if there is such a text, to be kept with the run.

    Raises `InputError` if the procedure is not valid, or names an unknown item.

    >>> import tomllib
    >>> from metrobench import make_job, make_lab
    >>> lab = make_lab("lab")
    >>> data = tomllib.loads((lab.procedures / "abba.toml").read_text(encoding="utf-8"))
    >>> data["parameters"]["cycles"] = 10
    >>> make_job(data, "ten cycles", lab.store).parameters.cycles
    10
    >>> lab.close()
    """
    procedure = validate(Procedure, data, origin)
    method = _method(procedure.method, origin)
    parameters = validate(method.parameters, procedure.parameters, origin, ("parameters",))
    if method.with_files:
        lab = [store.path.parent / "procedures", store.path.parent] if store and store.path else []
        beside = [Path(origin).parent] if Path(origin).is_file() else []
        parameters = method.with_files(parameters, [*beside, *lab])

    def find(item_id: str) -> Item:
        item = procedure.items.get(item_id) or (register.find_item(store, item_id) if store else None)
        if item is None:
            cause = f'is not known; add it to the register, or describe it under [items."{item_id}"]'
            raise SettingsError(origin, [(("items", item_id), cause)])
        kind = method.item_kinds.get(item.kind, Item)
        if kind.completed is Item.completed or not (store and store.path):
            return item
        own = validate(kind, item.model_dump(exclude_unset=True), origin, ("items", item_id))
        whole = own.completed(store.path.parent)
        return item if whole is own else Item(**whole.model_dump(exclude_unset=True))

    items = {item_id: find(item_id) for item_id in method.item_ids(parameters)}
    job = Job(method, procedure, parameters, items, origin, text)
    return with_equipment(job, {role: (name, find(name)) for role, name in procedure.equipment.items()})


def job_of(run: Run) -> Job[Any]:
    """Return a run's job as it was when the run was made, whatever has changed in the file or register."""
    return make_job(run.procedure, f"run {run.number}", text=run.procedure_text)


def _method(name: str, origin: str) -> Method[Any]:
    if method := find_method(name):
        return method
    cause = f"there is no method {name!r}; {suggestion(name, method_names())} (or install its plug-in)"
    raise SettingsError(origin, [(("method",), cause)])
