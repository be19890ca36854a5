"""The commands that amend and reanalyse a finished run: `exclude`, `correct` and `reanalyse`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption, ReasonOption, RunArgument, WhoOption

if TYPE_CHECKING:
    from app.store.amendments import Amendment


def register(cli: typer.Typer) -> None:
    cli.command()(exclude)
    cli.command(context_settings={"ignore_unknown_options": True})(correct)  # a value can be negative
    cli.command()(reanalyse)


def exclude(
    run: RunArgument,
    step: Annotated[str, typer.Argument(help="Its key, from `show RUN --steps`.")],
    by: WhoOption,
    reason: ReasonOption,
    undo: Annotated[bool, typer.Option("--undo", help="Include it again.")] = False,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Leave a step out, and analyse the run again."""
    from app.store.amendments import EXCLUDE, INCLUDE, Amendment

    _analyse(lab, run, Amendment(INCLUDE if undo else EXCLUDE, step, by, reason), as_json)


def correct(
    run: RunArgument,
    target: Annotated[str, typer.Argument(help="A reading's seq, or a key such as items.1mg.certificate.U.")],
    value: str,
    by: WhoOption,
    reason: ReasonOption,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct a reading or an input, and analyse the run again."""
    from app.store.amendments import CORRECT_INPUT, CORRECT_READING, Amendment

    kind = CORRECT_READING if target.isdecimal() else CORRECT_INPUT
    _analyse(lab, run, Amendment(kind, target, by, reason, _typed(value)), as_json)


def reanalyse(run: RunArgument, lab: LabOption = None, as_json: JsonOption = False) -> None:
    """Analyse a run again with this version; earlier analyses stay."""
    _analyse(lab, run, None, as_json)


def _typed(text: str) -> Any:
    """Return the text parsed as JSON (such as a number, true or a list), or unchanged if it is not JSON."""
    import json

    try:
        value = json.loads(text)
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return text
    return value


def _analyse(lab: Path | None, run: str, amendment: "Amendment | None", as_json: bool) -> None:
    from app.cli.display import conclude
    from app.services.reanalysis import analyse_again
    from app.store.issued import ISSUED, issued_for
    from app.store.lab import Lab
    from app.store.runs import get_run

    store = Lab.find(lab).store
    stored = get_run(store, run)
    outcome = analyse_again(store, stored, amendment)
    for each in issued_for(store, stored.id):
        if each.status == ISSUED:
            remedy = "`metrobench certificate issue --replaces` brings it up to date"
            print(f"Warning: certificate {each.number} states an earlier analysis; {remedy}", file=sys.stderr)
    conclude(outcome, stored, as_json)
