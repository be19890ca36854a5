"""Connects the instruments of one run to their ports."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from app.core.bench import InstrumentEntry
from drivers.clock import Clock
from drivers.errors import InstrumentError, LinkError, WrongInstrument
from drivers.instrument import Driver, Instrument, ManualInstrument
from drivers.link import Link
from drivers.link.address import open_transport
from drivers.link.wirelog import WireLog
from drivers.prompt import Ask
from drivers.readings import Identity

SHORT_TRIES = 5  # at the start and the end, where someone is waiting


class Busy(InstrumentError):
    """An instrument's port is reserved by another run or check on this PC."""


class Rig:
    """The drivers of one run by role, with their links. No port is opened until it is used."""

    def __init__(
        self, entries: Mapping[str, InstrumentEntry], clock: Clock, ask: Ask, log: WireLog | None = None
    ) -> None:
        self.entries = entries
        self.instruments: dict[str, Instrument] = {}
        self.links: dict[str, Link] = {}  # by role; roles on one address have one link
        by_address: dict[str, Link] = {}
        for role, entry in entries.items():
            kind = entry.driver_class
            if issubclass(kind, ManualInstrument):
                self.instruments[role] = kind(ask, entry.driver_options())
            elif issubclass(kind, Driver):
                if entry.address not in by_address:
                    framing = entry.framing(kind.framing)
                    opener = partial(open_transport, entry.address, framing, entry.visa_backend)
                    by_address[entry.address] = Link(
                        f"{role} at {entry.address}", opener, framing, clock, log
                    )
                link = self.links[role] = by_address[entry.address]
                link.tries = entry.tries
                self.instruments[role] = kind(link, entry.driver_options())

    def on_fault(self, report: Callable[[Link, LinkError], None]) -> None:
        """Have every link call `report` when an exchange fails."""
        for link in self.links.values():
            link.on_fault = partial(report, link)

    def expect(self, identities: Mapping[str, Mapping[str, str]]) -> None:
        """Make each link accept only the instruments that the run began with."""
        for role, link in self.links.items():
            if role in identities:
                link.identities[self.instruments[role]] = Identity(**identities[role])

    def connect(self) -> dict[str, dict[str, str]]:
        """Connect every instrument, and return the fields of each one's identity, by role."""
        with self._briefly():
            return {role: asdict(self.connect_role(role)) for role in self.instruments}

    def connect_role(self, role: str) -> Identity:
        """Connect one instrument, check any serial number that bench.toml gives, and return its identity."""
        instrument, serial = self.instruments[role], self.entries[role].serial
        if link := self.links.get(role):
            link.connect()
            identity = link.identities[instrument]
        else:
            identity = instrument.identify()
        if serial and identity.serial and identity.serial != serial:
            raise WrongInstrument(f"{role}: bench.toml asks for serial number {serial}, but found {identity}")
        return Identity(identity.model, identity.serial or serial, identity.firmware)

    def make_safe(self) -> dict[str, Exception]:
        """Try to put every instrument in its safe state, and return the failures by role."""
        failures = {}
        with self._briefly():
            for role, instrument in self.instruments.items():
                try:
                    if type(instrument).safe_state is not Instrument.safe_state:
                        self.connect_role(role)  # check its identity first: a wrong one must get no commands
                        instrument.safe_state()
                except Exception as error:  # the other instruments must still be made safe
                    failures[role] = error
        return failures

    def close(self) -> None:
        """Close every port. The next operation reconnects, and checks the identities again."""
        for link in self.links.values():
            link.close()

    @contextlib.contextmanager
    def reserved(self, holder: str) -> Iterator[None]:
        """Reserve these ports for the block against other runs on this PC, from any lab folder.

        `holder` names this run in the error that the others get.
        """
        with contextlib.ExitStack() as stack:
            roles: dict[str, str] = {}
            for role in self.links:
                roles.setdefault(self.entries[role].address, role)
            for address, role in roles.items():
                stack.enter_context(_reserve(address, role, holder))
            yield

    @contextlib.contextmanager
    def _briefly(self) -> Iterator[None]:
        """Limit every link to `SHORT_TRIES` tries for the block."""
        usual = {link: link.tries for link in self.links.values()}
        for link, tries in usual.items():
            link.tries = min(tries, SHORT_TRIES)
        try:
            yield
        finally:
            for link, tries in usual.items():
                link.tries = tries


@contextlib.contextmanager
def _reserve(address: str, role: str, holder: str) -> Iterator[None]:
    port = os.path.realpath(address) if address.startswith("/") else address.upper()
    path = Path(tempfile.gettempdir()) / f"metrobench-port-{hashlib.sha256(port.encode()).hexdigest()[:16]}"
    lock = FileLock(path.with_suffix(".lock"), mode=0o666)
    try:
        lock.acquire(timeout=0.5)
    except (Timeout, PermissionError):
        other = "another run"
        with contextlib.suppress(OSError):
            other = path.read_text(encoding="utf-8")
        raise Busy(f"the {role} at {address} is in use by {other}") from None
    try:
        with contextlib.suppress(OSError):
            path.unlink(missing_ok=True)
            with path.open("x", encoding="utf-8") as file:  # "x" never follows a planted symbolic link
                file.write(holder)
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()
