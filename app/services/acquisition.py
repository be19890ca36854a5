"""Queues runs and acquires them. The terminal, the window and scripts all come through here."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any, NamedTuple

from app.core.bench import Bench, InstrumentEntry
from app.core.errors import InputError
from app.engine.executor import RunExecutor
from app.engine.guards import CLIMATE
from app.engine.listener import Listener, Listeners
from app.engine.logs import RunLogger
from app.engine.method import Job
from app.engine.notices import Notifier
from app.engine.preflight import Preflight, run_preflight
from app.engine.simulation import Simulation
from app.services.jobs import job_of
from app.store import runs, steering
from app.store.lab import Lab
from app.store.ownership import is_owned, own
from app.store.runs import Run
from drivers.prompt import Ask, Prompt


class _Turn(NamedTuple):
    preflight: Preflight
    left_as_prepared: bool  # whether its plan's preparation is known to be in place after it


class _Answerer(Listener):
    """Answers each prompt with what a script's function returns."""

    def __init__(self, lab: Lab, ask: Ask) -> None:
        self._store, self._ask = lab.store, ask

    def prompt(self, run: Run, number: int, prompt: Prompt) -> None:
        answer = self._ask(prompt)
        steering.answer_prompt(self._store, run.id, number, "" if answer is None else str(answer))


def prepare(lab: Lab, job: Job[Any], simulated: bool = False, at: datetime | None = None) -> Preflight:
    """Plans the job and finds its instruments, touching neither them nor the store."""
    return run_preflight(job, lab.bench(), lab.bench_path, not simulated, at.date() if at else None)


def enqueue(
    lab: Lab,
    jobs: Sequence[Job[Any]],
    simulation: Simulation | None = None,
    at: datetime | None = None,
    after: Run | None = None,
) -> list[Run]:
    """Stores a queued run for each job, or none if any is refused. Simulated runs count their seeds up."""
    bench = lab.bench()
    preflights = [prepare(lab, job, simulation is not None, at) for job in jobs]
    if simulation is None and bench.simulator:
        simulation = Simulation(served=True)
    queued: list[Run] = []
    for index, preflight in enumerate(preflights):
        job = preflight.job
        run = runs.create_run(
            lab.store,
            job.method.name,
            job.title,
            _in_full(job),
            job.text,
            bench={
                "instruments": {
                    role: entry.model_dump(exclude_none=True) for role, entry in preflight.entries.items()
                },
                "laboratory": bench.laboratory.model_dump(),
            },
            simulation=asdict(replace(simulation, seed=simulation.seed + index)) if simulation else None,
            not_before=at,
            after_run=after.id if after else None,
            queue=queued[0].queue if queued else None,
        )
        queued.append(run)
    return queued


def left_unfinished(lab: Lab) -> list[Run]:
    """The newest unfinished run that nobody is acquiring, with what else is left of its queue."""
    free = [run for run in runs.list_runs(lab.store, unfinished=True) if not is_owned(lab.store, run)]
    if not free:
        raise InputError("there is no run to resume: each is either done or being acquired")
    return [run for run in free if run.queue == free[-1].queue]


def acquire(
    lab: Lab,
    queue: Sequence[Run],
    listener: Listener | None = None,
    interrupt: threading.Event | None = None,
    speed: float | None = None,
    ready: bool = False,
    ask: Ask | None = None,
) -> list[Run]:
    """Starts or resumes each in turn. One that fails leaves the rest to go on; a stop ends the queue.

    `ready` says that the bench is set up already, so that nobody need confirm it.
    """
    bench, interrupt = lab.bench(), interrupt or threading.Event()
    notifier = Notifier(bench.notify.urls, lab.store)
    answered_here = bool(ask or (listener and type(listener).prompt is not Listener.prompt))
    answerer = _Answerer(lab, ask) if ask else Listener()
    listener = Listeners(RunLogger(answered_here), listener or Listener(), notifier, answerer)
    ended: list[Run] = []
    turns: list[_Turn] = []
    with contextlib.ExitStack() as stack:
        claims = [stack.enter_context(contextlib.ExitStack()) for _ in queue]
        for claim, run in zip(claims, queue, strict=True):
            claim.enter_context(own(lab.store, run))
            runs.update_run(lab.store, run.id, request=steering.CONTINUE)
        preflights = [None if run.status == runs.DONE else _preflight_again(lab, bench, run) for run in queue]
        halted, pause = False, ""
        for claim, run, preflight in zip(claims, queue, preflights, strict=True):
            run = runs.get_run(lab.store, run.id)
            if run.request == steering.STOP:  # taken out of the queue before its turn
                runs.update_run(lab.store, run.id, status=runs.STOPPED, message="stopped before its turn")
                run = runs.get_run(lab.store, run.id)
            elif preflight and run.status != runs.DONE and not halted:
                if pause:
                    steering.request(lab.store, run, pause)
                prepared = _is_prepared(preflight, turns, ready, resuming=bool(run.started))
                executor = RunExecutor(lab, bench, run, preflight, listener, interrupt, prepared, speed)
                run = executor.execute()
                turns.append(_Turn(preflight, executor.set_up and not preflight.plan.attended))
                # What came too late for this run, as during its analysis, still holds for the queue.
                halted = (
                    run.status == runs.STOPPED
                    or executor.pending_request == steering.STOP
                    or interrupt.is_set()
                )
                pause = executor.pending_request if executor.pending_request in steering.PAUSES else ""
            claim.close()
            ended.append(run)
    if lost := notifier.finish():
        listener.event(
            ended[-1], "caution", f"{lost} notices were not delivered; check [notify] in bench.toml."
        )
    return ended


def _in_full(job: Job[Any]) -> dict[str, Any]:
    """With defaults and the register's items written in, so that later changes to either leave it be."""
    return job.procedure.model_dump(mode="json") | {
        "parameters": job.parameters.model_dump(mode="json", by_alias=True),
        "items": {item_id: item.model_dump(mode="json") for item_id, item in job.items.items()},
    }


def _preflight_again(lab: Lab, bench: Bench, run: Run) -> Preflight:
    """A real run takes today's addresses, since a port may have moved; identities are checked later."""
    job = job_of(run)
    start = datetime.fromisoformat(run.not_before).date() if run.not_before else None
    if run.simulation and not run.simulation["served"]:
        stored = run.bench["instruments"]
        names = {role: job.procedure.roles.get(role, role) for role in stored}
        bench = Bench(instruments={names[role]: InstrumentEntry(**entry) for role, entry in stored.items()})
        return run_preflight(job, bench, lab.bench_path, False, start)
    return run_preflight(job, bench, lab.bench_path, True, start)


def _is_prepared(preflight: Preflight, earlier: Sequence[_Turn], ready: bool, resuming: bool) -> bool:
    """`ready` cannot vouch for two set-ups of one instrument, so the second is asked for all the same."""
    instruments = _handled_instruments(preflight)
    sharing = [each for each in earlier if _handled_instruments(each.preflight) & instruments]
    if not sharing:
        return ready
    last = sharing[-1]
    if not last.left_as_prepared or last.preflight.plan.preparation != preflight.plan.preparation:
        return False
    if resuming:
        return ready and not preflight.plan.attended
    return ready or (last is earlier[-1] and _handled_instruments(last.preflight) == instruments)


def _handled_instruments(preflight: Preflight) -> set[str]:
    """By their names in bench.toml. Nothing is set up on a room's sensor."""
    return {preflight.job.procedure.roles.get(role, role) for role in preflight.entries if role != CLIMATE}
