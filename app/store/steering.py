"""Lets any process control a run through the store, with requests to its engine and answers to prompts."""

from dataclasses import asdict

from sqlalchemy import select

from app.core.errors import InputError
from app.store.database import Store, append
from app.store.ownership import is_owned
from app.store.runs import Run
from app.store.schema import events, prompts, runs, stamp
from drivers.prompt import Prompt

CONTINUE = ""
PAUSE = "pause"  # once the current step is done
PAUSE_NOW = "pause now"  # the current step is repeated afterwards
STOP = "stop"
FINISH = "finish"  # skip the remaining steps, and analyse what there is
REDO = "redo"  # the current step if it has measured anything, else the one before
PAUSES = (PAUSE, PAUSE_NOW)
ANALYSING = "analysing"  # the live state of a run whose steps are over

OPEN, ANSWERED, WITHDRAWN = "open", "answered", "withdrawn"


def request(store: Store, run: Run, what: str, reason: str = "") -> None:
    """Ask the process that is acquiring a run to pause, continue, stop, finish or redo a step.

    The request replaces a pending one, except that nothing replaces a stop, and a continue does not cancel
    a redo.
    """
    if not is_owned(store, run):
        raise InputError(f"run {run.number} is not being acquired; `metrobench status` shows what is")
    if what == REDO and not reason.strip():
        raise InputError("give a reason for doing the step again; it is kept with the readings")
    with store.write() as connection:
        now = connection.execute(select(runs).filter_by(id=run.id)).one()
        if what == REDO and now.live.get("state") == ANALYSING:
            raise InputError(
                f"run {run.number} has done its steps; use `metrobench exclude` once it has ended"
            )
        if now.request == STOP or (now.request, what) == (REDO, CONTINUE):
            return
        if now.request == REDO and what != REDO:  # a run holds one request at a time
            lost = f"A redo was not carried out, since a request to {what} replaced it: {now.request_reason}."
            append(connection, events, run.id, time=stamp(), kind="warning", message=lost)
        change = runs.update().filter_by(id=run.id)
        connection.execute(change.values(request=what, request_reason=reason.strip()))


def pending_request(store: Store, run_id: str) -> tuple[str, str]:
    """Return a run's pending request and its reason. The request is `CONTINUE` if there is none."""
    with store.read() as connection:
        row = connection.execute(
            select(runs.c.request, runs.c.request_reason).where(runs.c.id == run_id)
        ).one()
    return row.request, row.request_reason


def clear_request(store: Store, run_id: str, what: str) -> None:
    """Clear the request if it still equals `what`."""
    with store.write() as connection:
        connection.execute(runs.update().filter_by(id=run_id, request=what).values(request=CONTINUE))


def post_prompt(store: Store, run_id: str, prompt: Prompt) -> int:
    """Store an open prompt for the operator, and return its number."""
    with store.write() as connection:
        return append(connection, prompts, run_id, time=stamp(), prompt=asdict(prompt), status=OPEN)


def open_prompt(store: Store, run_id: str) -> tuple[int, Prompt] | None:
    """Return the number and content of the prompt that awaits an answer, or None."""
    query = select(prompts).filter_by(run_id=run_id).order_by(prompts.c.number.desc()).limit(1)
    with store.read() as connection:
        row = connection.execute(query).first()
    if row is None or row.status != OPEN:
        return None
    return row.number, Prompt(**{**row.prompt, "choices": tuple(row.prompt["choices"])})


def answer_prompt(store: Store, run_id: str, number: int, answer: str = "") -> bool:
    """Store the answer to a prompt, and return whether that prompt was still open.

    The prompt is given by number, because a second key press must not confirm the next load.
    """
    waiting = open_prompt(store, run_id)
    if waiting is None or waiting[0] != number:
        return False
    prompt, answer = waiting[1], answer.strip()
    if prompt.choices and answer not in prompt.choices:
        raise InputError(f"answer with one of: {', '.join(prompt.choices)}")
    if prompt.typed and not answer:
        raise InputError("this prompt needs a typed answer")
    change = prompts.update().filter_by(run_id=run_id, number=number, status=OPEN)
    with store.write() as connection:
        return bool(connection.execute(change.values(status=ANSWERED, answer=answer, ended=stamp())).rowcount)


def answer_to(store: Store, run_id: str, number: int) -> str | None:
    """Return the answer to a prompt, or None if it has not been answered."""
    with store.read() as connection:
        answer: str | None = connection.scalar(
            select(prompts.c.answer).filter_by(run_id=run_id, number=number)
        )
    return answer


def withdraw_prompts(store: Store, run_id: str) -> None:
    """Close a run's open prompts without an answer."""
    change = prompts.update().filter_by(run_id=run_id, status=OPEN)
    with store.write() as connection:
        connection.execute(change.values(status=WITHDRAWN, ended=stamp()))
