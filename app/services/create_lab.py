"""Makes a lab folder."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import tomlkit

from app.core.bench import InstrumentEntry, Laboratory
from app.core.errors import BAD_INPUT, InputError
from app.core.tomlfile import read_toml
from app.engine.preflight import roles_of
from app.methods import PLUGINS, all_methods
from app.services.jobs import EXAMPLES, read_job
from app.store.lab import Lab
from app.store.opening import StoreLost
from app.store.restore import set_aside
from drivers.link.address import ADDRESS_FORMS

HEADING = f"""\
# Give each instrument that you have its address:
# {ADDRESS_FORMS}.
# Instruments on one port get the same address. `metrobench check` then tries them.
# Those with no address are left alone, and `--sim` needs none.

"""


def make_lab(folder: Path | str, new_store: bool = False, methods: Sequence[str] = ()) -> Lab:
    """Create a lab folder with a bench.toml, the example procedures and a store, as `metrobench init` does.

    Args:
        folder: The folder. If it exists, what is missing is added and nothing is overwritten.
        new_store: Whether to begin a new store if the lab's own is lost. Its remains are kept.
        methods: The names of the methods that a new bench is for. It then gets only their instruments and
            examples. By default it is for all.

    Returns the `Lab`, with its store open.

    >>> from metrobench import make_lab
    >>> lab = make_lab("lab")
    >>> (lab.procedures / "abba.toml").is_file()
    True
    >>> lab.close()
    """
    lab = Lab(Path(folder))
    examples = _examples(chosen_methods(lab) if lab.bench_path.exists() else methods)
    try:
        lab.procedures.mkdir(parents=True, exist_ok=True)
        for example in examples:
            if not (lab.procedures / example.name).exists():
                (lab.procedures / example.name).write_bytes(example.read_bytes())
        if not lab.bench_path.exists():
            head = {"methods": list(methods)} if methods else {}
            details = tomlkit.dumps(head | {"laboratory": Laboratory().model_dump()})
            instruments = instruments_toml(usual_instruments(methods))
            lab.bench_path.write_text(f"{HEADING}{details}\n{instruments}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be made: {error.strerror}") from error
    try:
        _ = lab.store
    except StoreLost:
        if not new_store:
            raise
        set_aside(lab.store_path)
        _ = lab.store
    return lab


def chosen_methods(lab: Lab) -> list[str]:
    """Return the methods that a bench is for; none if it is for all, or if its file is unreadable."""
    try:
        methods = read_toml(lab.bench_path).get("methods")
    except BAD_INPUT:
        return []
    return [str(each) for each in methods] if isinstance(methods, list) else []


def usual_instruments(methods: Sequence[str]) -> dict[str, InstrumentEntry]:
    """Return the instruments that the examples of these methods need, or of all if none is named."""
    entries: dict[str, InstrumentEntry] = {}
    for example in _examples(methods):
        if example.is_relative_to(EXAMPLES):
            entries |= _usual_entries(example)
        else:
            entries |= (PLUGINS.attempt(str(example), partial(_usual_entries, example)) or {}) | entries
    return entries


def _examples(methods: Sequence[str]) -> list[Path]:
    wanted = [method for method in all_methods() if not methods or method.name in methods]
    return [EXAMPLES / name for method in wanted for name in method.examples]


def _usual_entries(example: Path) -> dict[str, InstrumentEntry]:
    return {name: InstrumentEntry(driver=role.driver) for name, role in roles_of(read_job(example)).items()}


def instruments_toml(entries: Mapping[str, InstrumentEntry]) -> str:
    """Return the `[instruments.NAME]` tables of bench.toml, with each driver's title as a comment."""
    instruments = tomlkit.table(is_super_table=True)
    for name, entry in entries.items():
        table = tomlkit.table()
        table.update(
            {"driver": entry.driver, "address": entry.address}
            | entry.model_dump(exclude_defaults=True, exclude={"description"})
        )
        table["driver"].comment(" ".join(entry.driver_class.title.split()))
        instruments[name] = table
    return tomlkit.dumps({"instruments": instruments})
