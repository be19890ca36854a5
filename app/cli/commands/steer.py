"""The commands that monitor and control a run from another process."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import JsonOption, LabOption, OptionalRun
from app.core.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from app.store.database import Store
    from app.store.runs import Run


def register(cli: typer.Typer) -> None:
    for command in (status, pause, stop, finish, redo, answer):
        cli.command()(command)
    cli.command("continue")(go_on)


def status(run: OptionalRun = None, lab: LabOption = None, as_json: JsonOption = False) -> None:
    """Show what each unfinished run is doing."""
    from dataclasses import asdict

    from app.cli.display import print_json
    from app.engine.summary import overview
    from app.report.formatting import duration_text
    from app.store import ownership, runs, steering
    from app.store.lab import Lab

    store = Lab.find(lab).store
    found: list[dict[str, Any]] = []
    for each in [runs.get_run(store, run)] if run else runs.list_runs(store, unfinished=True):
        owned = ownership.is_owned(store, each)
        waiting = steering.open_prompt(store, each.id) if owned else None
        found.append(
            overview(store, each)
            | {"owned": owned, "live": each.live, "prompt": waiting and asdict(waiting[1])}
        )
    if as_json:
        return print_json({"runs": found})
    for row in found:
        live = row["live"]
        print(f"Run {row['number']}, {row['title']}: {row['status']}, {row['readings']} readings")
        if row["owned"] and live:
            doing = " · ".join(filter(None, [live["step"], live["activity"]]))
            print(
                f"  {live['done']}/{live['total']} steps, {duration_text(live['seconds_left'])} left. {doing}"
            )
        if row["prompt"]:
            print(f"  Waiting for: {row['prompt']['text']}")
        if not row["owned"] and row["status"] != runs.DONE:
            why = f"Why: {row['message']}. " if row["message"] else ""
            print(f"  {why}To continue: metrobench resume {row['number']}")
    if not found:
        print("No run is in progress, and none is unfinished.")


def pause(
    run: OptionalRun = None,
    lab: LabOption = None,
    now: Annotated[bool, typer.Option("--now", help="At once; the current step is repeated later.")] = False,
) -> None:
    """Pause a run once the current step is done."""
    from app.store.steering import PAUSE, PAUSE_NOW

    _request(lab, run, PAUSE_NOW if now else PAUSE, "pause")


def go_on(run: OptionalRun = None, lab: LabOption = None) -> None:
    """Continue a paused run."""
    from app.store.steering import CONTINUE

    _request(lab, run, CONTINUE, "continue")


def stop(run: OptionalRun = None, lab: LabOption = None) -> None:
    """Stop a run and its queue; `resume` continues them."""
    from app.store.steering import STOP

    _request(lab, run, STOP, "stop")


def finish(run: OptionalRun = None, lab: LabOption = None) -> None:
    """End a run early, and analyse the steps that are done."""
    from app.store.steering import FINISH

    _request(lab, run, FINISH, "finish")


def redo(
    reason: Annotated[str, typer.Option(help="Kept with the readings.")],
    run: OptionalRun = None,
    lab: LabOption = None,
) -> None:
    """Repeat the last step."""
    from app.store.steering import REDO

    _request(lab, run, REDO, "repeat its last step", reason)


def answer(
    run: OptionalRun = None,
    lab: LabOption = None,
    text: Annotated[str, typer.Option(help="The reading or choice, where the prompt wants one.")] = "",
) -> None:
    """Confirm or answer the prompt that a run is waiting at."""
    from app.store.steering import answer_prompt, open_prompt

    store, chosen = _acquiring(lab, run)
    waiting = open_prompt(store, chosen.id)
    if not (waiting and answer_prompt(store, chosen.id, waiting[0], text)):
        raise InputError(f"run {chosen.number} is not waiting for an answer")
    print(f"Answered: {waiting[1].text}")


def _request(lab: "Path | None", run: str | None, what: str, wording: str, reason: str = "") -> None:
    from app.store.steering import request

    store, chosen = _acquiring(lab, run)
    request(store, chosen, what, reason)
    print(f"Run {chosen.number} has been asked to {wording}.")


def _acquiring(lab: "Path | None", run: str | None) -> tuple["Store", "Run"]:
    """Return the store and the run named, or else the only run in progress."""
    from app.store import runs
    from app.store.lab import Lab
    from app.store.ownership import is_owned

    store = Lab.find(lab).store
    if run:
        return store, runs.get_run(store, run)
    going = [
        each for each in runs.list_runs(store, True) if each.status == runs.RUNNING and is_owned(store, each)
    ]
    if len(going) != 1:
        numbers = ", ".join(str(each.number) for each in going)
        raise InputError(f"runs {numbers} are in progress; name one" if going else "no run is in progress")
    return store, going[0]
