"""Sets up a run's own simulated bench, or connects to one that `sim serve` offers."""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.core.bench import InstrumentEntry
from app.core.errors import InputError
from app.core.settings import suggestion
from app.engine import roles
from app.engine.method import Job
from app.engine.preflight import BAROMETER
from drivers.clock import SystemClock
from drivers.described.driver import Described
from drivers.instrument import Driver
from drivers.link import Framing
from drivers.link.address import open_transport
from drivers.link.wire import Wire
from sim.climate.ptb330 import Ptb330Barometer
from sim.described.device import DescribedDevice, TableDevice
from sim.described.signals import room_signals
from sim.device import Device
from sim.room import Room
from sim.server import Server
from sim.shared import GUARD_DRIVER, room_sensor
from sim.world import Signals, SimulationError, Surroundings, World

_ON_THE_BENCH = (
    roles.Comparator,
    roles.Hygrometer,
    roles.MoistureAnalyser,
    roles.Picoammeter,
    roles.PowerMonitor,
)


@dataclass(frozen=True)
class Simulation:
    """The settings for running a procedure on a simulated bench.

    They are kept in `Run.simulation`, so that a simulated run also resumes as one.

    Attributes:
        seed: The seed of the simulator's random numbers.
        speed: How many times faster than real time the clock runs. None is as fast as possible.
        faults: The probability of an injected link fault in each exchange, from 0 to 1.
        confirm: Whether a person answers the prompts. The simulated operator still does the handling.
        served: Whether the instruments are those of `sim serve`, at the addresses in bench.toml.
        defect: The name of something that is wrong with the bench, from `metrobench sim defects`.
        start: The time at which the clock starts, in ISO 8601 with its zone. By default it is the present.

    >>> from metrobench import Simulation, make_lab, run_procedure
    >>> lab = make_lab("lab")
    >>> run_procedure(lab, "abba", Simulation(seed=7)).simulated
    True
    >>> lab.close()
    """

    seed: int = 0
    speed: float | None = None
    faults: float = 0.0
    confirm: bool = False
    served: bool = False
    defect: str = ""
    start: str = ""

    @property
    def clock_speed(self) -> float:
        """The speed as a number, which is infinite for as fast as possible."""
        return math.inf if self.speed is None else self.speed


@dataclass(frozen=True)
class SimulatedBench:
    """A simulated bench that runs in this process, with the server of its instruments."""

    world: World
    server: Server
    entries: dict[str, InstrumentEntry]  # by role, at the simulators' addresses

    def operate(self, action: Mapping[str, Any]) -> str:
        """Have the simulated operator carry out a prompt's action, and return the answer."""
        with self.server.bench_lock:
            try:
                return self.world.operate(action)
            except SimulationError as error:
                raise InputError(str(error)) from error

    def truth(self) -> Mapping[str, float]:
        """Return the simulator's true values, by the name of the result."""
        return self.world.truth()


class _NoWorld(World):
    """The bench of a method that has no simulator: it knows no truth, and has no devices of its own."""

    def device(self, driver: str, role: str) -> Device | None:
        return None

    def truth(self) -> Mapping[str, float]:
        return {}


def build_world(job: Job[Any], surroundings: Surroundings) -> World:
    """Build the job's simulated bench, refusing a defect that it cannot have."""
    known = {each.name: each for each in job.method.defects}
    if (name := surroundings.defect) and name not in known:
        advice = suggestion(name, list(known)) if known else "it has none"
        raise InputError(f"the simulated {job.method.name} bench has no defect {name!r}; {advice}")
    if job.method.simulate is None:
        return _NoWorld()
    try:
        return job.method.simulate(job, surroundings)
    except SimulationError as error:
        advice = f"; the ready procedure {known[name].procedure} shows this defect" if name else ""
        raise InputError(f"{job.origin}: {error}{advice}") from error


@contextlib.contextmanager
def simulated_bench(
    job: Job[Any],
    entries: Mapping[str, InstrumentEntry],
    surroundings: Surroundings,
    faults: float = 0.0,
    pty: bool = False,
) -> Iterator[SimulatedBench]:
    """Build a job's simulated bench, and serve its instruments for the duration of the block.

    `faults` is the probability of a fault in each exchange. `pty` serves on pseudo-terminals, not on TCP.
    """
    world = build_world(job, surroundings)
    with Server(faults, f"{surroundings.seed} {surroundings.resumes}") as server:
        served = {}
        for role, entry in entries.items():
            address = ""
            entry, device = simulated_instrument(job, role, entry, world, surroundings)
            if device and issubclass(entry.driver_class, Driver):
                device.match(entry.options)
                address = server.serve(device, pty).address
            # The real bench's port settings and serial numbers do not apply here.
            served[role] = InstrumentEntry(
                driver=entry.driver, address=address, options=entry.options, description=entry.description
            )
        yield SimulatedBench(world, server, served)


def simulated_instrument(
    job: Job[Any], role: str, entry: InstrumentEntry, world: World, surroundings: Surroundings
) -> tuple[InstrumentEntry, Device | None]:
    """Return the entry to use in a role and its device, or raise `InputError` if it cannot be simulated."""
    need = job.method.roles(job.parameters).get(role)
    device = world.device(entry.driver, role)
    # What these read follows from the bench, so an invented value would only mislead.
    if device is None and not (need and need.protocol in _ON_THE_BENCH and job.method.simulate):
        device = stand_in(entry, role, world.signals(role) or room_signals(surroundings), surroundings)
    elif device is None and issubclass(entry.driver_class, Described) and (signals := world.signals(role)):
        device = stand_in(entry, role, signals, surroundings)
    if device is None and need is None:  # the method simulates no room, so use a standard one
        if role == BAROMETER:
            return InstrumentEntry(driver="vaisala-ptb330"), Ptb330Barometer(Room(surroundings), surroundings)
        return InstrumentEntry(driver=GUARD_DRIVER), room_sensor(surroundings)
    if device is None and issubclass(entry.driver_class, Driver):
        if job.method.simulate is None:
            raise InputError(
                f"the {job.method.name} method has no simulator, nor has {entry.driver}; run it without --sim"
            )
        raise InputError(f"the simulated {job.method.name} bench has no {entry.driver}")
    return entry, device


def stand_in(
    entry: InstrumentEntry, role: str, signals: Signals, surroundings: Surroundings
) -> Device | None:
    """Return a device made from an instrument's description or its `simulated_replies`, if it has either."""
    kind = entry.driver_class
    if not issubclass(kind, Described):
        return (
            TableDevice(kind.simulated_replies)
            if issubclass(kind, Driver) and kind.simulated_replies
            else None
        )
    meanings = {quantity: meaning for meaning, quantity in kind.sources.items()}
    try:
        return DescribedDevice(kind.description.model_dump(), meanings, signals, surroundings, role)
    except SimulationError as error:
        raise InputError(str(error)) from error


class ServedSimulatorControl:
    """The `SimulatorControl` of a bench that `sim serve` offers: a client of `sim.control.ControlDevice`."""

    def __init__(self, address: str) -> None:
        self._address = address

    def operate(self, action: Mapping[str, Any]) -> str:
        return str(self._call({"operate": action}))

    def truth(self) -> Mapping[str, float]:
        return dict(self._call({"truth": True}))

    def _call(self, request: Mapping[str, Any]) -> Any:
        framing = Framing(timeout_s=600)  # the reply waits for the simulated handling
        wire = Wire(
            "simulated operator", lambda: open_transport(self._address, framing), framing, SystemClock()
        )
        with contextlib.closing(wire):
            wire.reopen()
            reply = json.loads(wire.query(json.dumps(request)))
        if "error" in reply:
            raise InputError(f"{reply['error']}; give `sim serve` the procedure that you run")
        return reply["answer"]
