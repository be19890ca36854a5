"""Takes a log's samples on time, and sends its notices."""

import contextlib
import math
from collections.abc import Iterator

from analysis.log.summary import limits_text, outside
from analysis.units import unit_text
from app.core.errors import InputError
from app.core.settings import suggestion
from app.engine.session import Session
from app.methods.log.parameters import LogParameters
from app.store.history import DONE
from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Instrument
from drivers.moisture.roles import usable
from drivers.readings import Measurement

QUIET_S = 900.0  # between two notices of one thing; also the longest rest of an instrument that has failed
LATE = 0.25  # of an interval; a sample that is later than this waits for the next slot
TRIES = 3  # at one reading, while other instruments are waiting
REST = 20  # one whose tries keep delaying the others is left alone for this many times as long
MISSES = 5  # samples in a row with no valid reading, before a notice


class Sampler:
    """The state of a log since it was started or resumed.

    A slot is one interval of logging. Time for which the run was interrupted takes up none.
    """

    def __init__(self, session: Session, parameters: LogParameters) -> None:
        self._session, self._parameters = session, parameters
        self.slot, self._due = 0, session.clock.monotonic()
        self._misses = dict.fromkeys(parameters.instruments, 0)
        self._failed: dict[str, float] = {}  # when each is to be tried again
        self._given_up: set[str] = set()  # those that have used all their tries since anything answered
        self._alerted: dict[str, float] = {}
        self._standing: set[str] = set()
        latest = (session.last_reading(name) for name in parameters.instruments)
        if taken := [each for each in latest if each and "slot" in each.tags]:
            last = max(taken, key=lambda each: each.seq)
            self.slot = last.tags["slot"] + (last.status == DONE)
            since = session.clock.now().timestamp() - last.tags["due"]
            self._due += -since % parameters.every_s  # in step with the earlier samples

    def sample(self) -> None:
        """Wait for the next slot, and read every instrument."""
        session, clock = self._session, self._session.clock
        self._skip_missed_slots()
        session.wait(self._due - clock.monotonic(), "Waiting for the next sample")
        due = round(clock.now().timestamp() - (clock.monotonic() - self._due), 3)
        for name in sorted(self._parameters.instruments, key=self._failed.__contains__):  # the slow ones last
            readings = self._read(name)
            if readings:
                session.record(name, *readings, slot=self.slot, due=due)
                self._watch(name, readings)
            self._misses[name] = 0 if any(map(usable, readings)) else self._misses[name] + 1
            silent = name in self._failed or self._misses[name] >= MISSES
            self._notify(name, f"{name} gives no valid reading; the log goes on." if silent else "")
        self.slot, self._due = self.slot + 1, self._due + self._parameters.every_s

    def _skip_missed_slots(self) -> None:
        every = self._parameters.every_s
        missed = max(0, math.ceil((self._session.clock.monotonic() - self._due) / every - LATE))
        self.slot, self._due = self.slot + missed, self._due + missed * every

    def _read(self, name: str) -> list[Measurement]:
        """Return an instrument's readings, or none if it has none just now. The others must not suffer."""
        session, names = self._session, set(self._parameters.instruments)
        start, alone = session.clock.monotonic(), names - {name} <= self._failed.keys()
        if not alone and start < self._failed.get(name, -math.inf):
            return []
        instrument: Instrument = session.instrument(name, Instrument)
        try:
            with contextlib.nullcontext() if alone else _few_tries(instrument):
                readings = instrument.live()
        except NotReady as reason:
            readings = []
            if not self._misses[name]:
                session.note(f"{name} has no valid reading: {reason}.")
        except InstrumentError as error:
            if name not in self._failed:
                session.warn(f"{name} failed: {error}.")
            now = session.clock.monotonic()
            delays = name in self._failed and now - start > self._parameters.every_s / 2
            self._failed[name] = now + (min(QUIET_S, REST * (now - start)) if delays else 0.0)
            self._given_up |= {name} if alone else set()
            if self._given_up == names:
                raise
            return []
        self._failed.pop(name, None)
        self._given_up.clear()
        return [each for each in readings if math.isfinite(each.value)]

    def _watch(self, name: str, readings: list[Measurement]) -> None:
        found = {each.quantity: each for each in readings}
        for limit in (each for each in self._parameters.limits if each.instrument == name):
            if (reading := found.get(limit.quantity)) is None:
                if self.slot == 0:  # while someone is still there
                    advice = suggestion(limit.quantity, list(found))
                    raise InputError(
                        f"a limit is on {limit.quantity!r}, which {name} does not read; {advice}"
                    )
            elif usable(reading):
                what = f"{name}: {limit.quantity}"
                message = (
                    f"{what} is {reading.value:.12g} {unit_text(reading.unit)}, and should be "
                    f"{limits_text(limit.low, limit.high, reading.unit)}."
                )
                self._notify(what, message if outside(reading.value, limit.low, limit.high) else "")

    def _notify(self, what: str, trouble: str) -> None:
        """Send one notice for each spell of trouble, but not a stream of them for a value on its limit."""
        now = self._session.clock.monotonic()
        if not trouble:
            self._standing.discard(what)
        elif what not in self._standing and now >= self._alerted.get(what, -math.inf) + QUIET_S:
            self._standing.add(what)
            self._alerted[what] = now
            self._session.alert(trouble)


@contextlib.contextmanager
def _few_tries(instrument: Instrument) -> Iterator[None]:
    if not isinstance(instrument, Driver):
        yield
        return
    link, usual = instrument.link, instrument.link.tries
    link.tries = min(usual, TRIES)
    try:
        yield
    finally:
        link.tries = usual


def sampler_of(session: Session, parameters: LogParameters) -> Sampler:
    """Return the session's sampler, which is made at the first call."""
    if "sampler" not in session.memory:
        session.memory["sampler"] = Sampler(session, parameters)
    sampler: Sampler = session.memory["sampler"]
    return sampler
