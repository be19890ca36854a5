"""Connects the instruments of one run to their ports."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial

from app.core.bench import InstrumentEntry
from app.engine.reservations import Busy, Reservations
from drivers.clock import Clock
from drivers.errors import LinkError, WrongInstrument
from drivers.instrument import Driver, Instrument, ManualInstrument
from drivers.link import Framing, Link
from drivers.link.address import Endpoint, open_transport, resolve
from drivers.link.transport import Transport
from drivers.link.wirelog import WireLog
from drivers.prompt import Ask
from drivers.readings import Identity
from drivers.roles import Barometer, ThermoHygrometer
from sim.device import SERIAL_PREFIX

SHORT_TRIES = 5  # at the start and the end, where someone is waiting


class Rig:
    """The drivers of one run by role, with their links. No port is opened until it is used."""

    def __init__(
        self, entries: Mapping[str, InstrumentEntry], clock: Clock, ask: Ask, log: WireLog | None = None
    ) -> None:
        self.entries = entries
        self.instruments: dict[str, Instrument] = {}
        self.links: dict[str, Link] = {}  # by role; roles on one port have one link
        self._reservations: Reservations | None = None
        self._simulator = ""
        self._refused = False
        by_endpoint: dict[Endpoint, Link] = {}
        for role, entry in entries.items():
            kind = entry.driver_class
            if issubclass(kind, ManualInstrument):
                self.instruments[role] = kind(ask, entry.driver_options())
            elif issubclass(kind, Driver):
                endpoint = resolve(entry.address)
                link = next((each for known, each in by_endpoint.items() if known.same_as(endpoint)), None)
                if link is None:
                    framing = entry.framing(kind.framing)
                    opener = partial(self._open, role, framing)
                    link = by_endpoint[endpoint] = Link(
                        f"{role} at {entry.address}", opener, framing, clock, log
                    )
                    link.on_identified = partial(self._admit, link)
                self.links[role] = link
                link.tries = entry.tries
                self.instruments[role] = kind(link, entry.driver_options())
                link.stated_serials[self.instruments[role]] = entry.serial
        barometer = self.instruments.get("barometer")
        for each in self.instruments.values():
            if isinstance(each, ThermoHygrometer) and isinstance(barometer, Barometer):
                each.barometer = barometer

    def on_fault(self, report: Callable[[Link, LinkError], None]) -> None:
        """Have every link call `report` when an exchange fails."""
        for link in self.links.values():
            link.on_fault = partial(report, link)

    def expect(self, identities: Mapping[str, Mapping[str, str]]) -> None:
        """Make each link accept only the instruments that the run began with."""
        for role, link in self.links.items():
            if role in identities:
                known = Identity(**identities[role])
                link.identities[self.instruments[role]] = self._with_serial(role, known)

    def connect(self) -> dict[str, dict[str, str]]:
        """Connect every instrument, and return the fields of each one's identity, by role."""
        try:
            with self._briefly():
                return {role: asdict(self.connect_role(role)) for role in self.instruments}
        except Busy:
            self._refused = True
            raise

    def connect_role(self, role: str) -> Identity:
        """Connect one instrument, check any serial number that bench.toml gives, and return its identity."""
        if link := self.links.get(role):
            link.connect()
            return link.identities[self.instruments[role]]
        identity = self._with_serial(role, self.instruments[role].identify())
        self._check_serial(role, identity)
        return identity

    def make_safe(self) -> dict[str, Exception]:
        """Try to put every instrument in its safe state, and return the failures by role."""
        failures: dict[str, Exception] = {}
        if self._refused:  # another run is using this bench, so nothing on it may be moved
            return failures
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
    def reserved(self, holder: str, simulator: str = "") -> Iterator[None]:
        """Reserve these instruments for the block against other runs on this PC, or raise `Busy`.

        Ports are reserved at once, and models with serial numbers as soon as they are known. `holder` names
        this run in the error that the others get. `simulator` tells apart simulated benches, whose serial
        numbers are all alike.
        """
        self._reservations, self._simulator, self._refused = Reservations(holder), simulator, False
        try:
            for role in self.links:
                self._reserve_port(role)
            for role, link in self.links.items():
                if expected := link.identities.get(self.instruments[role]):
                    self._reserve_instrument(role, expected)
            yield
        finally:
            self.close()  # first, or the next holder could find a port still open
            self._reservations.close()
            self._reservations = None

    def _open(self, role: str, framing: Framing) -> Transport:
        entry = self.entries[role]
        self._reserve_port(role)  # a host name or a replugged adapter may lead elsewhere by now
        return open_transport(entry.address, framing, entry.visa_backend)

    def _with_serial(self, role: str, identity: Identity) -> Identity:
        return replace(identity, serial=identity.serial or self.entries[role].serial)

    def _admit(self, link: Link) -> None:
        """Refuse an instrument on the link that bench.toml does not ask for, or that another run has."""
        for role in (role for role, each in self.links.items() if each is link):
            identity = link.identities[self.instruments[role]]
            self._check_serial(role, identity)
            self._reserve_instrument(role, identity)

    def _check_serial(self, role: str, identity: Identity) -> None:
        if (serial := self.entries[role].serial) and identity.serial != serial:
            raise WrongInstrument(f"{role}: bench.toml asks for serial number {serial}, but found {identity}")

    def _reserve_port(self, role: str) -> None:
        if self._reservations:
            address = self.entries[role].address
            self._reservations.take(resolve(address).ports, f"the {role} at {address}")

    def _reserve_instrument(self, role: str, identity: Identity) -> None:
        if self._reservations and re.search(r"[1-9A-Za-z]", identity.serial):  # zeros stand for no number
            bench = self._simulator if identity.serial.startswith(SERIAL_PREFIX) else ""
            self._reservations.take(
                [repr((bench, identity.model, identity.serial))], f"the {role} ({identity})"
            )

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
