"""The `register` commands, for standards and customers' items."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption, RunArgument, WhoOption
from app.core.errors import InputError

if TYPE_CHECKING:
    from app.store.database import Store

IdArgument = Annotated[str, typer.Argument(metavar="ID", help="The item, as procedures name it.")]
KeysArgument = Annotated[
    list[str], typer.Argument(metavar="KEY=VALUE...", help="`metrobench register kinds` lists the keys.")
]
LISTED = ("id", "kind", "description", "certificate", "value", "U_value", "unit", "due", "status")


def register(cli: typer.Typer) -> None:
    group = typer.Typer(help="Standards and customers' items, with their certificates.", no_args_is_help=True)
    group.command("list")(list_items)
    group.command("import")(import_items)
    for command in (add, update, show, uses, adopt, take, exclude, kinds):
        group.command()(command)
    cli.add_typer(group, name="register")


def list_items(
    kind: Annotated[str, typer.Option(help="Only items of this kind.")] = "",
    due: Annotated[int | None, typer.Option(metavar="DAYS", help="Only those due by then.")] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the items, with their due dates."""
    from app.register.entries import item_rows

    _print_items(item_rows(_store(lab), kind, due), as_json)


def add(item: IdArgument, keys: KeysArgument, lab: LabOption = None, as_json: JsonOption = False) -> None:
    """Add an item, such as: add 100g kind=weight "nominal=100 g" ..."""
    from app.services.register_editing import add_item

    store = _store(lab)
    add_item(store, item, _changes(keys))
    _print_these(store, [item], as_json)


def update(item: IdArgument, keys: KeysArgument, lab: LabOption = None, as_json: JsonOption = False) -> None:
    """Change an item. Another certificate.value starts a new certificate; earlier ones stay."""
    from app.services.register_editing import update_item

    store = _store(lab)
    update_item(store, item, _changes(keys))
    _print_these(store, [item], as_json)


def import_items(
    file: Annotated[Path, typer.Argument(help="A table with the column id, and one for each key; or a DCC.")],
    kind: Annotated[str, typer.Option(help="For rows that name no kind.")] = "",
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add or update items from a table, or from a Digital Calibration Certificate."""
    from app.services.register_import import import_table
    from drivers.tables.unused import collecting

    store = _store(lab)
    with collecting() as unused:
        statuses = import_table(store, file, kind)
    _print_these(store, list(statuses), as_json, warnings=unused.warnings, assumed=unused.assumed)
    for warning in unused.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not as_json:
        for note in unused.assumed:
            print(note)
        print(
            ", ".join(
                f"{list(statuses.values()).count(each)} {each}" for each in dict.fromkeys(statuses.values())
            )
        )


def show(
    item: IdArgument,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report with charts.")] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show an item's certificates, traceability and control charts."""
    from app.cli.display import conclude
    from app.register.history import item_history

    outcome = item_history(_store(lab), item)
    if report:
        from app.report.data import ReportData
        from app.report.formats import write_report

        write_report(ReportData(outcome), report)
    conclude(outcome, None, as_json, True)


def uses(item: IdArgument, lab: LabOption = None, as_json: JsonOption = False) -> None:
    """List the runs, certificates and items that rest on an item, directly or down the chain."""
    from app.cli.display import print_json
    from app.register.impact import uses_of

    found = uses_of(_store(lab), item)
    if as_json:
        numbers = [each.number for each in found.certificates]
        runs = [row["run"] for row in found.runs]
        return print_json({"runs": runs, "certificates": numbers, "items": found.items, "uses": found.runs})
    if not found.runs:
        return print(f"No run rests on {item}.")
    _print("runs", found.runs, found.runs, False)
    for each in found.certificates:
        print(f"Certificate {each.number}, for {each.customer or 'no customer'}: {each.standing}")
    if found.items:
        print(f"Adopted from these runs: {', '.join(found.items)}")


def take(
    source: Annotated[
        str, typer.Option("--from", metavar="URL", envvar="METROBENCH_CENTRAL", help="The central database.")
    ],
    items: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="By default, all that have no other owner.")
    ] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take standards and equipment, with their certificates, from the central database."""
    from app.services.synchronising import take_standards
    from app.store.lab import Lab

    here = Lab.find(lab)
    taken, warnings = take_standards(here, source, items or [])
    _print_these(here.store, list(taken), as_json, taken=taken, warnings=warnings)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def adopt(
    run: RunArgument,
    by: WhoOption,
    results: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RESULT[=ID]]...", help="By default, all that are named after an item."),
    ] = None,
    due: Annotated[str, typer.Option(metavar="DATE", help="When to calibrate again.")] = "",
    number: Annotated[str, typer.Option(help="The certificate's number.")] = "",
    despite_checks: Annotated[bool, typer.Option("--despite-checks", help="Even if a check failed.")] = False,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Adopt a run's results as their items' new certificates."""
    from app.services import adoption
    from app.store.runs import get_run

    store = _store(lab)
    pairs = [each.partition("=") for each in results or []]
    wanted = {name: item_id or name for name, _, item_id in pairs}
    adopted = adoption.adopt(store, get_run(store, run), by, wanted, _date(due), number, despite_checks)
    _print_these(store, list(adopted), as_json)


def exclude(
    item: IdArgument,
    run: RunArgument,
    by: WhoOption,
    reason: Annotated[str, typer.Option(help="Why; the history shows it.")],
    undo: Annotated[bool, typer.Option("--undo", help="Count it again.")] = False,
    lab: LabOption = None,
) -> None:
    """Leave a run out of an item's control charts."""
    from app.register.history import exclude_run
    from app.store.runs import get_run

    store = _store(lab)
    exclude_run(store, item, get_run(store, run), by, reason, undo)
    print(f"Run {run} {'counts again' if undo else 'no longer counts'} in the charts of {item}.")


def kinds(as_json: JsonOption = False) -> None:
    """List the kinds of item, and the keys of each."""
    from app.services.register_editing import item_kinds
    from app.services.register_import import fields_of

    rows = [
        {
            "kind": name,
            "key": ".".join(place),
            "needed": field.is_required(),
            "meaning": ". ".join(filter(None, [field.title, field.description])),
        }
        for name, kind in item_kinds().items()
        for place, field in fields_of(kind)
    ]
    _print("keys", rows, rows, as_json)


def _store(lab: Path | None) -> "Store":
    from app.store.lab import Lab

    return Lab.find(lab).store


def _changes(keys: list[str]) -> dict[str, Any]:
    """Parse KEY=VALUE arguments into nested changes to an item.

    An empty value resets the key to its default; a list or a table is written as in JSON.
    """
    import json

    from app.services.register_import import nested

    values: dict[tuple[str, ...], Any] = {}
    for each in keys:
        name, equals, text = each.partition("=")
        place = tuple(name.strip().split("."))
        if not equals or place in values:
            raise InputError(f'{each!r}: write each key once, as KEY=VALUE, such as "nominal=100 g"')
        try:
            values[place] = json.loads(text) if text.startswith(("[", "{")) else text or None
        except (ValueError, RecursionError):
            values[place] = text
    return nested(values)


def _date(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"--due {text}: write a date such as 2028-01-31") from None


def _print_these(store: "Store", ids: list[str], as_json: bool, **more: Any) -> None:
    from app.register.entries import item_rows

    wanted = set(ids)
    _print_items([row for row in item_rows(store) if row["id"] in wanted], as_json, **more)


def _print_items(rows: list[Any], as_json: bool, **more: Any) -> None:
    marked = [row | {"status": row["status"] + (", EXAMPLE" if row["example"] else "")} for row in rows]
    _print("items", rows, [{key: row[key] for key in LISTED} for row in marked], as_json, **more)


def _print(name: str, rows: list[Any], shown: list[Any], as_json: bool, **more: Any) -> None:
    from app.cli.display import console, print_json, print_table
    from app.report.formatting import table_text

    if as_json:
        print_json({name: rows, **more})
    elif rows:
        print_table(console(), *table_text(shown), right=False)
    else:
        print("There are none.")
