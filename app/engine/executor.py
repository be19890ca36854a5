"""Executes a run from its start or a resume, until it is done, is stopped or fails."""

import contextlib
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from app.core.bench import Bench
from app.core.errors import BAD_INPUT, FAULTS, StoreError
from app.engine import host
from app.engine.control import Control
from app.engine.equipment import matched, mismatches, stored_equipment
from app.engine.evaluation import first_outcome
from app.engine.interrupts import Stopped
from app.engine.listener import Listener
from app.engine.operator import Operator, SimulatorControl
from app.engine.preflight import Preflight, example_warnings, overdue, roles_on
from app.engine.rig import Busy, Rig
from app.engine.session import Session
from app.engine.simulation import ServedSimulatorControl, Simulation, simulated_bench
from app.engine.step_runner import StepRunner
from app.engine.watched_folder import close_watch
from app.store import history, runs, steering
from app.store.analyses import add_analysis
from app.store.journal import Journal
from app.store.lab import Lab
from app.store.ownership import is_owned
from app.store.runs import Run
from app.store.schema import stamp
from app.store.verify import lost_entries
from drivers.clock import Clock, SystemClock
from drivers.errors import LinkError
from drivers.link import Link
from drivers.link.wirelog import WireLog
from sim.clock import VirtualClock
from sim.device import SERIAL_PREFIX
from sim.world import Surroundings

REFUSED = "refused"  # the event of a run whose instruments another run had
GRACE_WITH_FAULTS_S = 0.25  # each injected reply timeout costs this much real time


@dataclass
class RunExecutor:
    """One execution of a run, whose lock the caller must hold.

    However it ends, the instruments are put in their safe state, and an unfinished run can be resumed.
    """

    lab: Lab
    bench: Bench
    run: Run
    preflight: Preflight
    listener: Listener = field(default_factory=Listener)
    interrupt: threading.Event = field(default_factory=threading.Event)
    prepared: bool = False  # whether the plan's preparation is in place, and need not be asked for
    speed: float | None = None  # in place of the simulation's own
    set_up: bool = field(default=False, init=False)  # whether the plan's preparation has been confirmed
    pending_request: str = field(default="", init=False)  # the request that was pending at the end
    _clock: Clock = field(default_factory=SystemClock, init=False)

    def execute(self) -> Run:
        """Start or resume the run, and return it as it is stored afterwards.

        A stop, a fault or bad input sets the run's status and message, and is not raised.
        """
        self.listener.began(self.run)
        self.set_up = self.prepared
        try:
            with contextlib.ExitStack() as stack:
                self._open(stack)
                self._measure(stack)
            return self._end(runs.DONE)
        except Stopped as reason:
            self._analyse_if_endless()
            return self._end(runs.STOPPED, str(reason))
        except Busy as error:
            self._event_if_possible(REFUSED, "Its instruments are in use.")
            return self._end(runs.FAILED, str(error))
        except (*FAULTS, *BAD_INPUT) as error:
            return self._end(runs.FAILED, str(error))
        except KeyboardInterrupt:  # in a script, which has no handler for it
            self._end(runs.STOPPED, "Ctrl-C")
            raise
        except Exception as error:
            self._end(runs.FAILED, f"a fault in Metrobench: {error!r}")
            raise

    def _open(self, stack: contextlib.ExitStack) -> None:
        """Open the journal, clear what an earlier execution left unfinished, and mark the run as running."""
        store, run = self.lab.store, self.run
        self._simulation = Simulation(**run.simulation) if run.simulation else None
        self._journal = stack.enter_context(contextlib.closing(Journal(store, run)))
        self._journal.abandon_open_attempts(run.message or "the process ended")
        steering.withdraw_prompts(store, run.id)
        self._clock = self._make_clock()
        self.control = Control(run, self._journal, self._clock, self.listener, self.interrupt)
        self.control.longest_prompt_s = self.preflight.job.procedure.guards.longest_prompt_s
        self.control.live.total = self.preflight.plan.count or 1
        self.control.live.seconds_left = self.preflight.plan.seconds
        runs.update_run(store, run.id, status=runs.RUNNING, message="", ended=None, sittings=run.sittings + 1)
        if host.is_on_network(self.lab.folder):
            self.control.event("caution", "The store is on a network share, where SQLite can lose data.")
        for finding in lost_entries(store):
            self.control.event("caution", f"{finding[0].upper()}{finding[1:]}.")
        if self._clock.real_seconds(1.0) == 1.0:
            stack.enter_context(host.kept_awake(lambda message: self.control.event("caution", message)))

    def _measure(self, stack: contextlib.ExitStack) -> None:
        """Connect the instruments, do the remaining steps, and store the analysis."""
        control, job, plan = self.control, self.preflight.job, self.preflight.plan
        entries, simulator = self.preflight.entries, self._served_simulator()
        if self._simulation and isinstance(self._clock, VirtualClock) and not self._simulation.served:
            surroundings = Surroundings(
                self._simulation.seed, self._clock, self.run.sittings, self._simulation.defect
            )
            self.simulated = stack.enter_context(
                simulated_bench(job, entries, surroundings, self._simulation.faults)
            )
            entries, simulator = self.simulated.entries, self.simulated
        operator = Operator(control, simulator, bool(self._simulation and self._simulation.confirm))
        log = stack.enter_context(contextlib.closing(self._wire_log()))
        rig = stack.enter_context(contextlib.closing(Rig(entries, control, operator.ask, log)))
        rig.on_fault(self._note_fault)
        control.on_gap = rig.close  # after sleep, a handle may be dead, or lead to another instrument
        control.on_pause = lambda: self._make_safe(rig)  # people handle the bench during a pause
        rig.expect(self.run.identities)
        self._await_turn()
        with self._reserved(rig):
            try:
                self._begin(rig, operator)
                plan = self.preflight.plan  # with the equipment that was found
                session = Session(self.lab, control, rig, operator, job.procedure.guards)
                session.confirmed = self.prepared or not self.run.started
                StepRunner(plan, job.procedure.guards, control, session).run()
                self.set_up |= session.has_measured  # after a resume, a step has asked first
                if plan.watch:
                    close_watch(session, plan.watch)
            finally:
                self._make_safe(rig)
        control.live.state, control.live.activity = steering.ANALYSING, ""
        control.publish()  # from here on a redo is refused, so none is dropped silently
        request, reason = steering.pending_request(self.lab.store, self.run.id)
        if request == steering.REDO:
            control.event("warning", f"A redo came too late, so the last step is still used: {reason}.")
        if simulator:
            runs.update_run(self.lab.store, self.run.id, truth=dict(simulator.truth()))
        outcome = first_outcome(self.lab.store, runs.get_run(self.lab.store, self.run.id), self.preflight.job)
        add_analysis(self.lab.store, self.run.id, outcome)

    def _analyse_if_endless(self) -> None:
        """Store the results so far of a run that has no end, since a stop is how it usually ends."""
        store = self.lab.store
        with contextlib.suppress(StoreError):  # the readings are safe, and a resume analyses them
            if not self.preflight.plan.count and history.last_reading(store, self.run.id):
                outcome = first_outcome(store, runs.get_run(store, self.run.id), self.preflight.job)
                add_analysis(store, self.run.id, outcome)

    def _begin(self, rig: Rig, operator: Operator) -> None:
        """Connect the instruments; for a new run, also ask for the preparation and wait for the start time.

        Connecting comes before the delay, so that a wrong port shows while someone is still there.
        """
        control, run, plan = self.control, self.run, self.preflight.plan
        identities = rig.connect()
        simulated = run.simulated or any(
            each["serial"].startswith(SERIAL_PREFIX) for each in identities.values()
        )
        runs.update_run(
            self.lab.store, run.id, identities={**identities, **run.identities}, simulated=simulated
        )
        for error in rig.make_safe().values():  # a crash, or the last user, may have left it otherwise
            raise error
        if run.started:
            control.event("resumed", self._describe_gap())
            return
        serials = {role: each["serial"] for role, each in identities.items()}
        late = self._match_equipment(serials)
        job = self.preflight.job
        real = [] if simulated else [*example_warnings(job), *mismatches(job, serials)]
        for warning in dict.fromkeys([*plan.warnings, *late, *real]):
            control.event("warning", warning)
        if plan.preparation and not self.prepared:
            operator.ask(plan.preparation)
        self.set_up = True
        if (
            run.not_before
            and (delay := (datetime.fromisoformat(run.not_before) - control.now()).total_seconds()) > 0
        ):
            control.live.state, control.live.activity = "scheduled", "Waiting for the start"
            control.sleep(delay)
            control.live.state = "running"
        runs.update_run(self.lab.store, run.id, started=stamp(control.now()))
        control.event("started", f"Started: {plan.count} steps." if plan.count else "Started.")

    def _match_equipment(self, serials: Mapping[str, str]) -> list[str]:
        """Add the equipment that only the instruments' own serial numbers find, and return its warnings."""
        before = self.preflight.job
        job = matched(before, roles_on(before, self.bench), serials, self.lab.store)
        if job is before or self._journal.seq:
            return []
        plan = job.method.plan(job)
        self._journal.redefine({**self.run.procedure, **stored_equipment(job)})
        self.preflight = replace(self.preflight, job=job, plan=plan)
        return [*plan.warnings, *overdue(job.equipment)]

    def _reserved(self, rig: Rig) -> contextlib.AbstractContextManager[None]:
        if self._simulation and not self._simulation.served:  # no other run can reach its own bench
            return contextlib.nullcontext()
        return rig.reserved(f"run {self.run.number} of {self.lab.folder.resolve()}", self.bench.served_at)

    def _await_turn(self) -> None:
        if self.run.after_run and not self.run.started:
            store, live = self.lab.store, self.control.live
            while is_owned(store, ahead := runs.get_run(store, self.run.after_run)):
                live.state, live.activity = "scheduled", f"Waiting for run {ahead.number}"
                self.control.idle()
            live.state = "running"

    def _make_safe(self, rig: Rig) -> None:
        self.control.closing = True
        for role, error in rig.make_safe().items():
            self._event_if_possible("warning", f"The {role} could not be put in its safe state: {error}.")
        self.control.closing = False

    def _note_fault(self, link: Link, error: LinkError) -> None:
        self._event_if_possible("fault", f"{link.name}: {error}")

    def _event_if_possible(self, kind: str, message: str) -> None:
        """Report an event, to the listener alone if the store fails.

        A full disk must not keep an instrument from being made safe.
        """
        try:
            self.control.event(kind, message)
        except StoreError:
            self.listener.event(self.run, kind, message)

    def _end(self, status: str, message: str = "") -> Run:
        store = self.lab.store
        now = self._clock.now()
        try:
            with contextlib.closing(Journal(store, self.run)) as journal:
                journal.abandon_open_attempts(message)
                journal.add_event(now, status, f"{status.capitalize()}: {message}" if message else "Done.")
            runs.update_run(store, self.run.id, status=status, message=message, ended=stamp(now))
            self.pending_request = steering.pending_request(store, self.run.id)[0]
            steering.clear_request(store, self.run.id, self.pending_request)
            ended = runs.get_run(store, self.run.id)
        except StoreError as error:  # the store then shows it as interrupted, and it resumes all the same
            ended = replace(self.run, status=runs.FAILED, message=message or str(error))
        self.listener.ended(ended)
        return ended

    def _last_active(self) -> datetime | None:
        last = history.last_reading(self.lab.store, self.run.id)
        return last.time if last else datetime.fromisoformat(self.run.started) if self.run.started else None

    def _describe_gap(self) -> str:
        now = self.control.now()
        since = self._last_active() or now
        gap = timedelta(seconds=round((now - since).total_seconds()))
        why = self.run.message or "its process ended"
        return (
            f"The run was interrupted ({why}) and resumed: a gap of {gap} "
            f"from {since:%Y-%m-%d %H:%M:%S} UTC. Any unfinished step was done again."
        )

    def _make_clock(self) -> Clock:
        if self._simulation is None:
            return SystemClock()
        speed = self.speed or self._simulation.clock_speed
        given = self._simulation.start
        start = datetime.fromisoformat(given).astimezone(UTC) if given else datetime.now(UTC)
        if last := self._last_active():  # simulated time has run ahead of real time, and never goes back
            start = max(start, last + timedelta(minutes=1))
        if self._simulation.served:  # its devices follow the server's clock, so match that speed
            served = self.bench.simulator.speed if self.bench.simulator else None
            return VirtualClock(served or math.inf, start)
        return VirtualClock(speed, start, GRACE_WITH_FAULTS_S if self._simulation.faults else 5.0)

    def _served_simulator(self) -> SimulatorControl | None:
        served = self._simulation and self._simulation.served and self.bench.simulator
        return ServedSimulatorControl(served.operator) if served else None

    def _wire_log(self) -> WireLog:
        path = self.lab.wire_log_path(self.run.number)
        try:
            path.parent.mkdir(exist_ok=True)
            return WireLog(path)
        except OSError as error:
            self.control.event("caution", f"There is no wire log: {path}: {error.strerror}.")
            return WireLog()
