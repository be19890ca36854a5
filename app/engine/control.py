"""Acts on requests to a run, so that every wait can be cancelled and no exchange is cut short."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime

from app.engine.host import GapWatch
from app.engine.interrupts import PlanComplete, Redo, StartAgain, Stopped
from app.engine.listener import Listener
from app.engine.progress import Live
from app.store import steering
from app.store.journal import Journal
from app.store.runs import Run, update_run
from app.store.schema import stamp
from drivers.clock import Clock
from drivers.errors import InstrumentError
from drivers.prompt import Prompt

POLL_S = 0.1  # in real time
UNANSWERED_S = 900.0  # in real time


class Control:
    """A run's clock, prompts, progress and handling of requests, within the acquiring process.

    Drivers get it as their clock, so that a stop also ends their waits and back-offs.
    """

    def __init__(
        self, run: Run, journal: Journal, clock: Clock, listener: Listener, interrupt: threading.Event
    ) -> None:
        self.run, self.journal, self.listener = run, journal, listener
        self.store = journal.store
        self.live = Live()
        self.gaps = GapWatch()
        self.on_pause: Callable[[], None] = lambda: None
        self.on_gap: Callable[[], None] = lambda: None
        self.longest_prompt_s: float | None = None  # in real time
        self.stepping = False
        self.in_step = False  # between steps, a pause or a redo does not interrupt
        self.closing = False  # while the instruments are being made safe, nothing interrupts
        self._clock, self._interrupt = clock, interrupt
        self._polled = 0.0
        self._published = Live(state="")

    def now(self) -> datetime:
        return self._clock.now()

    def monotonic(self) -> float:
        return self._clock.monotonic()

    def real_seconds(self, seconds: float) -> float:
        return self._clock.real_seconds(seconds)

    def timeout(self, seconds: float) -> float:
        return self._clock.timeout(seconds)

    def sleep(self, seconds: float) -> None:
        """Wait for `seconds` on the run's clock, showing a countdown and checking for requests."""
        end = self.monotonic() + seconds
        try:
            while (left := end - self.monotonic()) > 1e-6:
                self.live.countdown_s = round(left)
                self.checkpoint()
                with self.gaps.waiting(POLL_S):
                    self._clock.sleep(left * POLL_S / max(self.real_seconds(left), POLL_S))
        finally:
            self.live.countdown_s = None

    def event(self, kind: str, message: str) -> None:
        """Store an event, and pass it to the listener."""
        self.journal.add_event(self.now(), kind, message)
        self.listener.event(self.run, kind, message)

    def checkpoint(self, at_once: bool = False) -> str:
        """Publish progress, and raise the exception for any request or time gap that interrupts now.

        Returns any request that must wait, such as a pause at the step's end. The store is read at most every
        `POLL_S`, unless `at_once` is set.
        """
        if self.closing:
            return steering.CONTINUE
        if self._interrupt.is_set():
            raise Stopped("Ctrl-C, or a signal to end")
        if not at_once and time.monotonic() - self._polled < POLL_S:
            return steering.CONTINUE
        self._polled = time.monotonic()
        self.publish()
        request, reason = steering.pending_request(self.store, self.run.id)
        if request == steering.STOP:
            raise Stopped(reason or "stopped on request")
        if request == steering.FINISH and self.stepping:
            raise PlanComplete(reason or "finished on request")
        if (gap := self.gaps.gap()) is not None:
            self.event("gap", f"Time jumped by {gap:+.0f} s: the PC slept, or its clock was set.")
            self.on_gap()
            if self.in_step:
                raise StartAgain("time jumped")
        if self.in_step and request == steering.PAUSE_NOW:
            raise StartAgain("paused")
        if self.in_step and request == steering.REDO:
            steering.clear_request(self.store, self.run.id, request)
            raise Redo(reason)
        return request

    def idle(self) -> str:
        """Wait briefly in real time, as for a person, and return what `checkpoint` does."""
        with self.gaps.waiting(POLL_S):
            time.sleep(POLL_S / 2)
        return self.checkpoint(at_once=True)

    def pause_if_asked(self) -> None:
        """Call `on_pause` and wait until the run is continued, if a pause has been requested."""
        if steering.pending_request(self.store, self.run.id)[0] not in steering.PAUSES:
            return
        self.on_pause()
        self.event("paused", "Paused.")
        self.live.state = "paused"
        while self.idle() in steering.PAUSES:
            pass
        self.live.state = "running"
        self.event("continued", "Continued.")

    def ask(self, prompt: Prompt) -> str:
        """Post a prompt in the store, wait until any process answers it, and return the answer.

        Raises `InstrumentError` if there is none within `longest_prompt_s`.
        """
        number = steering.post_prompt(self.store, self.run.id, prompt)
        before, self.live.state = self.live.state, "prompting"
        try:
            self.publish()
            self.listener.prompt(self.run, number, prompt)
            asked = time.monotonic()
            overdue, limit = asked + UNANSWERED_S, self.longest_prompt_s or math.inf
            while (answer := steering.answer_to(self.store, self.run.id, number)) is None:
                if time.monotonic() - asked > limit:
                    raise InstrumentError(f'nobody answered "{prompt.text}" within {limit:g} s')
                if time.monotonic() > overdue:
                    self.event("unanswered", f"Still waiting for the operator: {prompt.text}")
                    overdue = math.inf
                self.idle()
        except Exception:
            steering.withdraw_prompts(self.store, self.run.id)
            raise
        finally:
            self.live.state = before
        return answer

    def publish(self) -> None:
        """Write the progress to the store and pass it to the listener, if it has changed."""
        if self.live != self._published:
            self.live.now = stamp(self.now())
            self._published = Live(**asdict(self.live))
            update_run(self.store, self.run.id, live=asdict(self.live))
            self.listener.progress(self.run, self.live)
