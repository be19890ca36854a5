"""A wire that recovers: after any fault it reconnects, and believes nothing until identities are right."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from drivers.errors import BadReply, LinkError, LinkLost, NotReady, Unasked, WrongInstrument
from drivers.link.wire import Wire
from drivers.readings import Identity

T = TypeVar("T")
LONGEST_BACK_OFF_S = 60.0


class Attached(Protocol):
    def identify(self) -> Identity: ...

    def configure(self) -> None: ...


class Link(Wire):
    """One port, with every driver that shares it."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.tries = 10  # the back-off makes this about four minutes
        self.faults = 0
        self.on_fault: Callable[[LinkError], None] = lambda error: None
        self.on_identified: Callable[[], None] = lambda: None  # can refuse, before any setting is sent
        self.stated_serials: dict[Attached, str] = {}  # for instruments that report none
        self.identities: dict[Attached, Identity] = {}  # learnt on connecting, unless set beforehand
        self._drivers: list[Attached] = []
        self._owner = threading.RLock()
        self._inside = False
        self._trusted = False
        self._stranger: Identity | None = None

    def attach(self, driver: Attached) -> None:
        self._drivers.append(driver)
        self._trusted = False

    def connect(self) -> None:
        self.perform(lambda: None)

    def close(self) -> None:
        super().close()
        self._trusted = False

    def perform(self, action: Callable[[], T], repeat: bool = True) -> T:
        """Runs a driver's exchanges as a whole, one thread at a time. Only the outermost call retries."""
        with self._owner:
            if self._inside:
                return action()
            self._inside = True
            try:
                return self._persist(action, repeat)
            finally:
                self._inside = False

    def _persist(self, action: Callable[[], T], repeat: bool) -> T:
        begun, fault = False, None
        for failures in range(self.tries):
            if failures > 1:
                self.clock.sleep(min(2.0 ** (failures - 2), LONGEST_BACK_OFF_S))
            try:
                if not self._trusted:
                    self._synchronise()
                if begun and not repeat:
                    raise NotReady(f"{self.name}: a command may or may not have been carried out: {fault}")
                begun = True
                return action()
            except LinkError as error:
                fault, self._trusted = error, False
                self.faults += 1
                self._log("!", str(error))
                self.on_fault(error)
        self.close()
        raise LinkLost(f"{self.name}: {fault}; gave up after {self.tries} tries") from fault

    def _synchronise(self) -> None:
        self.reopen()
        self.drain()
        for driver in self._drivers:
            self._confirm(driver, self._identify(driver))
        # Replies come in order, so a late one is now either behind us or about to show.
        if extra := self.drain().strip(self._blank):
            raise Unasked("more replies came than were asked for", extra)
        self.on_identified()
        for driver in self._drivers:
            driver.configure()
        self._trusted = True

    def _identify(self, driver: Attached) -> Identity:
        found = driver.identify()
        return replace(found, serial=found.serial or self.stated_serials.get(driver, ""))

    def _confirm(self, driver: Attached, found: Identity) -> None:
        if driver not in self.identities:
            if self._identify(driver) != found:  # a stale line must not become the name that we hold it to
                raise BadReply("the instrument gave two different identities")
            self.identities[driver] = found
        known = self.identities[driver]
        if not found.same_instrument(known):
            if found == self._stranger:  # once could be a stale reply
                raise WrongInstrument(f"{self.name}: expected {known}, but found {found}")
            self._stranger = found
            raise BadReply(f"expected {known}, but found {found}")
        self._stranger = None
