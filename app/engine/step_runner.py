"""Executes a plan's steps in order, skipping those that the store records as done."""

from collections.abc import Collection, Sequence

from app.core.procedure import Guards
from app.engine.climate_hold import hold_for_climate
from app.engine.control import Control
from app.engine.host import require_space
from app.engine.interrupts import PlanComplete, Redo, StartAgain
from app.engine.plan import Plan, Step
from app.engine.session import Session
from app.store import history
from drivers.errors import InstrumentError, NotReady

MAX_INVALID_ATTEMPTS = 15  # in a row, at one step


class StepRunner:
    """Executes the remaining steps of a plan, and repeats those that are invalid, rejected or redone."""

    def __init__(self, plan: Plan, guards: Guards, control: Control, session: Session) -> None:
        self._steps, self._further, self._guards = plan.steps, plan.further, guards
        self._control, self._session = control, session
        self._estimate = Estimate(plan.steps)
        attempts = history.attempts_of(control.store, control.run.id)
        self._done = {each.step for each in attempts if each.status == history.DONE}
        self._rejected = [each.step for each in attempts if each.status == history.REJECTED]
        self._invalid = 0

    def run(self) -> None:
        """Do each remaining step, first acting on a pause and checking the disk space and the climate."""
        control = self._control
        try:
            control.stepping = True
            while step := self._next():
                control.pause_if_asked()
                require_space(self._session.lab.folder)
                hold_for_climate(self._guards, control, self._session)
                self._attempt(step)
        except PlanComplete as reason:
            control.journal.abandon_open_attempts(str(reason))
            if len(self._done) < len(self._steps):
                self._session.warn(f"Only {len(self._done)} of {len(self._steps)} steps were done: {reason}.")
        finally:
            control.stepping = False

    def _next(self) -> Step | None:
        step = next((step for step in self._steps if step.key not in self._done), None)
        live = self._control.live
        live.done, live.total = len(self._done), max(len(self._steps), len(self._done))
        live.seconds_left = self._estimate.seconds_left(self._done)
        if self._further and (found := self._further(self._session, live.done)):
            step, left = step or found[0], found[1]
            live.total, live.seconds_left = live.done + left, left * step.seconds
        live.step, live.activity = step.title if step else "", ""
        self._control.checkpoint()
        return step

    def _attempt(self, step: Step) -> None:
        control, journal = self._control, self._control.journal
        start = control.monotonic()
        journal.begin_attempt(control.now(), step.key)
        self._session.begin(step)
        try:
            control.in_step = True
            control.checkpoint(at_once=True)  # a redo asked for between steps means the one before
            step.action(self._session)
        except Redo as reason:
            self._redo(step, str(reason), has_readings=self._session.has_measured)
        except (NotReady, StartAgain) as reason:
            self._abandon(step, reason)
        else:
            self._estimate.learn(step, control.monotonic() - start)
            self._judge(step)
        finally:
            control.in_step = False

    def _abandon(self, step: Step, reason: Exception) -> None:
        self._set_aside(step, history.ABANDONED, str(reason))
        if isinstance(reason, NotReady):
            self._invalid += 1
            if self._invalid >= MAX_INVALID_ATTEMPTS:
                raise InstrumentError(f"{step.title} failed {self._invalid} times in a row: {reason}")

    def _judge(self, step: Step) -> None:
        """Accept a completed attempt, unless the step rejected it and has repeats left."""
        self._invalid = 0
        rejections, repeats = "; ".join(self._session.rejections), self._rejected.count(step.key)
        if rejections and repeats < self._guards.repeats:
            self._rejected.append(step.key)
            self._set_aside(step, history.REJECTED, rejections)
            return
        if rejections:  # ahead of the attempt's end, so that no crash can keep the step and lose the warning
            self._session.warn(
                f"{step.title} is used, though still out of limits after {repeats} repeats: {rejections}."
            )
        self._control.journal.end_attempt(self._control.now(), history.DONE)
        self._done.add(step.key)

    def _set_aside(self, step: Step, status: str, reason: str) -> None:
        self._control.journal.end_attempt(self._control.now(), status, reason)
        self._control.event("repeated", f"{step.title} will be done again: {reason}.")

    def _redo(self, step: Step, reason: str, has_readings: bool) -> None:
        journal = self._control.journal
        journal.end_attempt(
            self._control.now(), history.REDONE if has_readings else history.ABANDONED, reason
        )
        key = step.key if has_readings else journal.take_back_last_step(reason) or step.key
        self._done.discard(key)
        title = next((each.title for each in self._steps if each.key == key), key.capitalize())
        self._control.event("redone", f"{title} will be done again at the operator's request: {reason}.")


class Estimate:
    """An estimate of the time left: the planned times, scaled by the ratio of actual to planned so far."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self._planned = self._taken = 0.05 * sum(step.seconds for step in steps) + 1  # damps early changes

    def learn(self, step: Step, seconds: float) -> None:
        """Update the ratio with the time that a step actually took."""
        self._planned += step.seconds
        self._taken += min(seconds, 5 * step.seconds)  # an operator's break must not skew the estimate

    def seconds_left(self, done: Collection[str]) -> float:
        """Return the expected duration of the steps whose keys are not in `done`."""
        return sum(step.seconds for step in self._steps if step.key not in done) * self._taken / self._planned
