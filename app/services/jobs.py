"""From a procedure file, or a stored run, to a checked `Job`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from app.core.items import Item
from app.core.procedure import Procedure
from app.core.settings import SettingsError, suggestion, validate
from app.core.tomlfile import parse_toml, read_toml_text
from app.engine.method import Job, Method
from app.methods import find_method, method_names
from app.store import register
from app.store.database import Store
from app.store.runs import Run

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "procedures"


def read_job(path: Path | str, store: Store | None = None) -> Job[Any]:
    text = read_toml_text(Path(path))
    return make_job(parse_toml(text, str(path)), str(path), store, text)


def make_job(data: Mapping[str, Any], origin: str, store: Store | None = None, text: str = "") -> Job[Any]:
    """Items that the procedure does not describe itself come from `store`'s register."""
    procedure = validate(Procedure, data, origin)
    method = _method(procedure.method, origin)
    parameters = validate(method.parameters, procedure.parameters, origin, ("parameters",))
    items: dict[str, Item] = {}
    for item_id in method.item_ids(parameters):
        item = procedure.items.get(item_id) or (register.find_item(store, item_id) if store else None)
        if item is None:
            cause = f'is not known; add it to the register, or describe it under [items."{item_id}"]'
            raise SettingsError(origin, [(("items", item_id), cause)])
        items[item_id] = item
    return Job(method, procedure, parameters, items, origin, text)


def job_of(run: Run) -> Job[Any]:
    """As it was when the run was made, whatever has happened to the file or the register since."""
    return make_job(run.procedure, f"run {run.number}", text=run.procedure_text)


def _method(name: str, origin: str) -> Method[Any]:
    if method := find_method(name):
        return method
    raise SettingsError(
        origin, [(("method",), f"there is no method {name!r}; {suggestion(name, method_names())}")]
    )
