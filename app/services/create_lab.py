"""Makes a lab folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import tomlkit

from app.core.bench import InstrumentEntry, Laboratory
from app.core.errors import InputError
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


def make_lab(folder: Path | str, new_store: bool = False) -> Lab:
    """Create a lab folder with a bench.toml, the example procedures and a store, as `metrobench init` does.

    Args:
        folder: The folder. If it exists, what is missing is added and nothing is overwritten.
        new_store: Whether to begin a new store if the lab's own is lost. Its remains are kept.

    Returns the `Lab`, with its store open.

    >>> from metrobench import make_lab
    >>> lab = make_lab("lab")
    >>> (lab.procedures / "abba.toml").is_file()
    True
    >>> lab.close()
    """
    lab = Lab(Path(folder))
    examples = [EXAMPLES / name for method in all_methods() for name in method.examples]
    try:
        lab.procedures.mkdir(parents=True, exist_ok=True)
        for example in examples:
            if not (lab.procedures / example.name).exists():
                (lab.procedures / example.name).write_bytes(example.read_bytes())
        if not lab.bench_path.exists():
            entries: dict[str, InstrumentEntry] = {}
            for example in examples:
                if example.is_relative_to(EXAMPLES):
                    entries |= _usual_entries(example)
                else:
                    entries |= (
                        PLUGINS.attempt(str(example), partial(_usual_entries, example)) or {}
                    ) | entries
            laboratory = tomlkit.dumps({"laboratory": Laboratory().model_dump()})
            lab.bench_path.write_text(f"{HEADING}{laboratory}\n{instruments_toml(entries)}", encoding="utf-8")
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
