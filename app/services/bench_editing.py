"""Changes a lab's bench.toml, keeping its comments."""

from collections.abc import Mapping
from typing import Any

from app.core.atomic_write import write_text
from app.core.bench import Bench, InstrumentEntry, with_description
from app.core.settings import validate
from app.core.toml_editing import _without_none, toml_text
from app.core.tomlfile import parse_toml, read_toml_text
from app.services.create_lab import chosen_methods, usual_instruments
from app.store.lab import Lab
from drivers.catalogue import all_drivers


def checked_entry(name: str, data: Mapping[str, Any], lab: Lab | None = None) -> InstrumentEntry:
    """Validate one instrument's entry, with its driver's options and any description in `lab`."""
    entry = validate(InstrumentEntry, with_description(dict(data), lab.bench_path, ()) if lab else data, name)
    validate(entry.driver_class.options_model, entry.options, name, ("options",))
    return entry


def save_instrument(lab: Lab, name: str, data: Mapping[str, Any] | None) -> None:
    """Add or replace one instrument of bench.toml, or remove it if `data` is None."""
    entry = None if data is None else checked_entry(name, data, lab)
    text, bench = _bench_file(lab)
    bench["instruments"] = {**bench.get("instruments", {}), name: data}
    text = toml_text(bench, text)
    if entry:  # the comment that a new bench has beside a driver would go on naming the earlier one
        line = f'driver = "{entry.driver}" # '
        for each in all_drivers().values():
            text = text.replace(
                f"{line}{each.title}\n", f"{line}{' '.join(entry.driver_class.title.split())}\n"
            )
    write_text(lab.bench_path, text)


def save_bench_details(lab: Lab, details: Mapping[str, Any]) -> None:
    """Replace the tables of bench.toml that `details` names. A value of None removes the table.

    If that changes the bench's methods, it gets the usual instruments of the new ones, and loses those of
    the others that were never set up.
    """
    validate(Bench, _without_none(details), lab.bench_path.name)
    text, bench = _bench_file(lab)
    before, after = chosen_methods(lab), details.get("methods") or []
    if "methods" in details and set(before) != set(after):
        bench["instruments"] = _instruments_for(bench.get("instruments", {}), before, after)
    write_text(lab.bench_path, toml_text({**bench, **details}, text))


def _instruments_for(held: Mapping[str, Any], before: list[str], after: list[str]) -> dict[str, Any]:
    old, new = (
        {name: {"driver": entry.driver, "address": ""} for name, entry in usual_instruments(each).items()}
        for each in (before, after)
    )
    kept = {name: entry for name, entry in held.items() if name in new or entry != old.get(name)}
    return kept | {name: entry for name, entry in new.items() if name not in held and name not in old}


def _bench_file(lab: Lab) -> tuple[str, dict[str, Any]]:
    text = read_toml_text(lab.bench_path) if lab.bench_path.exists() else ""
    return text, parse_toml(text, str(lab.bench_path))
