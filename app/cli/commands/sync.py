"""The `sync` command, which copies runs to the central database."""

from typing import Annotated

import typer

from app.central.address import FORM
from app.cli.options import JsonOption, LabOption
from app.core.errors import Exit


def register(cli: typer.Typer) -> None:
    cli.command()(sync)


def sync(
    url: Annotated[str, typer.Argument(metavar="URL", envvar="METROBENCH_CENTRAL", help=FORM)],
    lab: LabOption = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Do not verify again the runs that have nothing new.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Copy finished runs, issued certificates and the register to a central PostgreSQL database."""
    import contextlib
    import sys
    from collections import Counter
    from dataclasses import asdict

    from app.central.sync import COPIED, REFUSED, UPDATED, Synced
    from app.cli.display import print_json
    from app.services.synchronising import synchronise
    from app.store.lab import Lab

    def tell(run: Synced) -> None:
        if run.status in (COPIED, UPDATED) or run.detail:
            where = f", central run {run.central_number}" if run.central_number else ""
            line = f"Run {run.number}: {run.status}{where}: {run.detail}".removesuffix(": ")
            print(line, file=sys.stderr if as_json or run.status == REFUSED else sys.stdout, flush=True)

    with contextlib.closing(Lab.find(lab).store) as bench:
        found = synchronise(bench, url, quick, tell)
    done, issued, items = found.runs, found.certificates, found.items
    for one in issued:
        if one.status in (COPIED, UPDATED) or one.detail:
            line = f"Certificate {one.number}: {one.status}: {one.detail}".removesuffix(": ")
            print(line, file=sys.stderr if as_json or one.status == REFUSED else sys.stdout)
    for item in (each for each in items if each.detail):
        print(f"Item {item.id}: {item.status}: {item.detail}", file=sys.stderr)
    if (copied := sum(each.status in (COPIED, UPDATED) for each in items)) and not as_json:
        print(f"Register: {copied} of {len(items)} items copied or updated")
    counts = Counter(each.status for each in done)
    if as_json:
        copies = {"runs": list(map(asdict, done)), "certificates": list(map(asdict, issued))}
        print_json({"central": found.central, **copies, "items": list(map(asdict, items))})
    else:
        print(
            f"{found.central}: {', '.join(f'{count} {what}' for what, count in counts.items()) or 'no runs'}"
        )
    if found.refused:
        raise typer.Exit(Exit.CHECK_FAILED)
