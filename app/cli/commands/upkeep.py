"""The commands that create and maintain a lab: `init`, `check`, `verify` and `backup`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import JsonOption, LabOption, OptionalRun
from app.core.errors import Exit, InputError
from app.core.shell import quoted


def register(cli: typer.Typer) -> None:
    for command in (init, check, verify, backup, restore):
        cli.command()(command)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    as_json: JsonOption = False,
    new_store: Annotated[
        bool, typer.Option("--new-store", help="Begin again where the store is lost.")
    ] = False,
) -> None:
    """Make a lab folder: bench.toml, a store and example procedures."""
    from app.cli.display import print_json
    from app.engine.host import is_on_network
    from app.services.create_lab import make_lab

    lab = make_lab(folder, new_store)
    names = sorted(path.name for path in lab.procedures.glob("*.toml"))
    if as_json:
        return print_json({"lab": str(folder), "store": str(lab.store_path), "procedures": names})
    print(f"{folder} is ready, with bench.toml, a store and these procedures: {', '.join(names)}")
    print(f"Try one on simulated instruments: metrobench run abba --sim --lab {quoted(folder)}")
    if is_on_network(folder):
        print("Warning: this folder is on a network share, where SQLite can lose data. Use a local disk.")


def check(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[INSTRUMENT]...", help="By default all.")
    ] = None,
    lab: LabOption = None,
    wire: Annotated[bool, typer.Option("--wire", help="Show every byte exchanged.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Try each instrument of bench.toml, and say what is likely to be wrong."""
    from analysis.plain import plain
    from analysis.units import unit_text
    from app.cli.display import print_json
    from app.core.settings import suggestion
    from app.services.diagnosis import Finding, try_instrument
    from app.store.lab import Lab

    here = Lab.find(lab)
    bench = here.bench()
    entries = bench.instruments
    unusable = {name: error for name, error in bench.unusable.items() if not names or name in names}
    for name in set(names or ()) - entries.keys() - unusable.keys():
        raise InputError(f"{here.bench_path} has no instrument {name}; {suggestion(name, list(entries))}")
    chosen = {
        name: entry for name, entry in entries.items() if entry.address and (not names or name in names)
    }
    if unusable and not chosen:
        raise InputError("\n".join(map(str, unusable.values())))
    if not chosen:
        raise InputError(f"{here.bench_path}: no instrument to try has an address yet; fill them in")
    findings = [Finding(name, "", "", "driver", str(error)) for name, error in unusable.items()]
    for each in findings:
        print(f"metrobench: {each.detail}", file=sys.stderr)
    for name, entry in chosen.items():
        findings.append(found := try_instrument(name, entry, simulator=bench.served_at))
        if not as_json:
            verdict = f"FAILED, likely cause: {found.cause}" if found.cause else "ok"
            values = ", ".join(f"{each.value:.12g} {unit_text(each.unit)}" for each in found.values)
            lines = [found.detail, values, found.remedy, *(found.wire if wire else ())]
            print(
                "\n  ".join([f"{name} ({entry.driver} at {entry.address}): {verdict}", *filter(None, lines)])
            )
    if as_json:
        print_json(
            {
                "instruments": [
                    plain(each) | {"ok": not each.cause, "remedy": each.remedy} for each in findings
                ]
            }
        )
    if any(each.cause for each in findings):
        raise typer.Exit(Exit.BAD_INPUT if unusable else Exit.STOPPED_BY_FAULT)


def verify(
    run: OptionalRun = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
    mend_triggers: Annotated[
        bool, typer.Option("--mend-triggers", help="Put back the triggers that guard the store.")
    ] = False,
) -> None:
    """Look for anything in the store that has been altered, added or removed."""
    from app.cli.display import conclude
    from app.services.integrity import integrity_of
    from app.store import verify
    from app.store.lab import Lab

    store = Lab.find(lab).store
    if mend_triggers:
        verify.mend_triggers(store)
    conclude(integrity_of(store, run), None, as_json)


def backup(
    path: Annotated[Path, typer.Argument(help="A new file, or a folder to put one in.")],
    lab: LabOption = None,
) -> None:
    """Copy the store, consistently, even during a run."""
    from app.services.backups import backup_name
    from app.store.backup import back_up
    from app.store.lab import Lab

    target = path / backup_name() if path.is_dir() else path
    back_up(Lab.find(lab).store, target)
    print(f"Wrote {target}")


def restore(
    backup: Annotated[Path, typer.Argument(metavar="BACKUP", help="A copy of the store.")],
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Put a backup in place of the store, keeping what it replaces."""
    from app.cli.display import print_json
    from app.services.backups import restore_lab, restored_text

    done = restore_lab(lab, backup)
    if as_json:
        return print_json({**vars(done), "kept": done.kept and str(done.kept)})
    print(restored_text(done))
