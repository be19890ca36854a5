"""Queues runs and acquires them, for the terminal, the window and scripts alike."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any, NamedTuple

from app.core.bench import Bench, read_bench
from app.core.errors import InputError, StoreError
from app.core.settings import validate
from app.engine.background import Background
from app.engine.equipment import matched, stored_equipment
from app.engine.executor import REFUSED, RunExecutor
from app.engine.guards import CLIMATE
from app.engine.listener import Listener, Listeners
from app.engine.logs import RunLogger
from app.engine.method import Job
from app.engine.notices import Notifier, load_services
from app.engine.preflight import Preflight, roles_on, run_preflight
from app.engine.simulation import Simulation, build_world, simulated_instrument
from app.register.impact import superseded
from app.services.backups import back_up_automatically
from app.services.jobs import job_of
from app.store import runs, steering
from app.store.history import events_of
from app.store.lab import Lab
from app.store.ownership import clear_locks, is_owned, own
from app.store.runs import Run
from app.store.verify import altered_items
from drivers.prompt import Ask, Prompt
from sim.world import Surroundings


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
    """Plan a job and find its instruments, with their certificates, without touching them."""
    bench = lab.bench()
    load_services(bench.notify.urls, str(lab.bench_path))
    roles = roles_on(job, bench)
    entries = {role: bench.instruments.get(job.procedure.roles.get(role, role)) for role in roles}
    job = matched(job, roles, {role: entry.serial for role, entry in entries.items() if entry}, lab.store)
    preflight = run_preflight(job, bench, lab.bench_path, not simulated, at.date() if at else None)
    return _with_superseded(lab, preflight)


def _with_superseded(lab: Lab, preflight: Preflight) -> Preflight:
    job = preflight.job
    altered = [f"{each}." for each in altered_items(lab.store, {*job.items, *job.equipment})]
    warnings = [*preflight.plan.warnings, *superseded(lab.store, job.relied_on), *altered]
    return replace(preflight, plan=replace(preflight.plan, warnings=warnings))


def enqueue(
    lab: Lab,
    jobs: Sequence[Job[Any]],
    simulation: Simulation | None = None,
    at: datetime | None = None,
    after: Run | None = None,
) -> list[Run]:
    """Check the jobs against the bench, and store a queued run for each, or none if any job is refused.

    Args:
        lab: The lab whose instruments and store are used.
        jobs: The jobs, from `read_job` or `make_job`, in the order in which they are to run.
        simulation: Runs them on the simulated bench. Its seed goes up by 1 from each run to the next.
        at: The earliest time for the start. Without a time zone, it is the PC's local time.
        after: A run that these wait for, if it is still being acquired.

    Returns the queued runs. Nothing is measured until they are given to `acquire`.

    >>> from metrobench import Simulation, enqueue, make_lab, read_job
    >>> lab = make_lab("lab")
    >>> job = read_job("lab/procedures/abba.toml")
    >>> [(run.number, run.status) for run in enqueue(lab, [job, job], Simulation(seed=1))]
    [(1, 'queued'), (2, 'queued')]
    >>> lab.close()
    """
    bench = lab.bench()
    preflights = [prepare(lab, job, simulation is not None, at) for job in jobs]
    if simulation and simulation.defect:
        for job in jobs:
            build_world(job, Surroundings(defect=simulation.defect))
    for each in preflights if simulation and not simulation.served else ():
        if each.job.method.simulate is None:  # refuse it before a run is stored
            for role, entry in each.entries.items():
                simulated_instrument(
                    each.job, role, entry, build_world(each.job, Surroundings()), Surroundings()
                )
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
    """Return the newest unfinished run that nobody is acquiring, with the others like it in its queue.

    They come oldest first. A run that was refused its instruments is passed over, and one that has readings
    to save comes before one that failed to start. Raises `InputError` if there is none.
    """
    free = [run for run in runs.list_runs(lab.store, unfinished=True) if not is_owned(lab.store, run)]
    if not free:
        raise InputError("there is no run to resume: each is either done or being acquired")
    wanted = [run for run in free if not _was_refused(lab, run)]
    if not wanted:
        raise InputError(
            f"there is no run to resume. Run {free[-1].number} was refused ({free[-1].message}); "
            f"to start it now: metrobench resume {free[-1].number}"
        )
    newest = ([run for run in wanted if run.started or run.status != runs.FAILED] or wanted)[-1]
    return [run for run in wanted if run.queue == newest.queue]


def queued_behind(lab: Lab, run: Run) -> list[Run]:
    """Return the later runs of a run's queue that still wait for their turn, and that nobody is acquiring."""
    return [
        each
        for each in runs.list_runs(lab.store, unfinished=True)
        if each.queue == run.queue
        and each.number > run.number
        and each.status == runs.QUEUED
        and not is_owned(lab.store, each)
    ]


def _was_refused(lab: Lab, run: Run) -> bool:
    return not run.started and any(event.kind == REFUSED for event in events_of(lab.store, run.id)[-2:])


def acquire(
    lab: Lab,
    queue: Sequence[Run],
    listener: Listener | None = None,
    interrupt: threading.Event | None = None,
    speed: float | None = None,
    ready: bool = False,
    ask: Ask | None = None,
) -> list[Run]:
    """Start or resume each run in turn, in this process, and return the runs as they ended.

    Args:
        lab: The lab that holds the runs.
        queue: The runs, from `enqueue` or `get_run`. Any that is already done is left as it is.
        listener: Is told of each run's readings, events, progress and prompts.
        interrupt: An event that another thread can set to stop the run and the queue.
        speed: For simulated runs, the clock's speed as a multiple of real time, in place of their own.
        ready: Whether the bench is set up already, so that nobody need confirm it.
        ask: Takes each `Prompt` to the operator and returns the answer. Without it, a prompt waits for the
            listener, the window or `metrobench answer`.

    A run that fails is returned with `status` "failed", and the rest go on. A stop ends the queue.

    >>> from metrobench import Simulation, acquire, enqueue, make_lab, read_job
    >>> lab = make_lab("lab")
    >>> queue = enqueue(lab, [read_job("lab/procedures/abba.toml")], Simulation(seed=1))
    >>> [run.status for run in acquire(lab, queue)]
    ['done']
    >>> lab.close()
    """
    bench, interrupt = lab.bench(), interrupt or threading.Event()
    notifier = Notifier(bench.notify.urls, lab.store)
    answered_here = bool(ask or (listener and type(listener).prompt is not Listener.prompt))
    answerer = _Answerer(lab, ask) if ask else Listener()
    logger = RunLogger(answered_here, Background("log"))
    listener = Listeners(logger, listener or Listener(), notifier, answerer)
    ended: list[Run] = []
    turns: list[_Turn] = []
    with contextlib.ExitStack() as stack:
        claims = [stack.enter_context(contextlib.ExitStack()) for _ in queue]
        for claim, run in zip(claims, queue, strict=True):
            claim.enter_context(own(lab.store, run))
            runs.update_run(lab.store, run.id, request=steering.CONTINUE)
        preflights = [
            None if run.status == runs.DONE else _with_superseded(lab, _preflight_again(lab, bench, run))
            for run in queue
        ]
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
                # A request that came too late for this run, as in its analysis, still applies to the queue.
                halted = (
                    run.status == runs.STOPPED
                    or executor.pending_request == steering.STOP
                    or interrupt.is_set()
                )
                pause = executor.pending_request if executor.pending_request in steering.PAUSES else ""
            claim.close()
            ended.append(run)
    with contextlib.suppress(StoreError):
        clear_locks(lab.store)
    if ended and (warning := back_up_automatically(lab)):
        listener.event(ended[-1], "caution", warning)
        notifier.send("Metrobench: the backup failed", warning)
    if lost := notifier.finish():
        listener.event(
            ended[-1], "caution", f"{lost} notices were not delivered; check [notify] in bench.toml."
        )
    logger.flush()
    return ended


def _in_full(job: Job[Any]) -> dict[str, Any]:
    """Return the job's procedure with the defaults and the register's items written in.

    Later changes to either then do not affect the run.
    """
    return job.procedure.model_dump(mode="json") | {
        "parameters": (job.stated or job.parameters).model_dump(mode="json", by_alias=True),
        **stored_equipment(job),
    }


def _preflight_again(lab: Lab, bench: Bench, run: Run) -> Preflight:
    """Repeat the preflight of a stored run.

    A real run takes the bench's current addresses, since a port may have moved; identities are checked later.
    It keeps its own copies of descriptions.
    """
    job = job_of(run)
    start = datetime.fromisoformat(run.not_before).date() if run.not_before else None
    stored = run.bench.get("instruments", {})
    if run.simulation and not run.simulation["served"]:
        names = {role: job.procedure.roles.get(role, role) for role in stored}
        entries = {names[role]: entry for role, entry in stored.items()}
        bench = validate(Bench, {"instruments": entries}, job.origin)
        return run_preflight(job, bench, lab.bench_path, False, start, stored=True)
    if kept := {each["driver"]: each["description"] for each in stored.values() if "description" in each}:
        bench = read_bench(lab.bench_path, kept)
    return run_preflight(job, bench, lab.bench_path, True, start)


def _is_prepared(preflight: Preflight, earlier: Sequence[_Turn], ready: bool, resuming: bool) -> bool:
    """Tell whether a run's set-up is known to be in place, so that the operator need not be asked for it.

    `ready` cannot confirm two different set-ups of one instrument, so the second is still asked for.
    """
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
    """Return the bench.toml names of a run's instruments, except the climate sensor: it needs no set-up."""
    return {preflight.job.procedure.roles.get(role, role) for role in preflight.entries if role != CLIMATE}
