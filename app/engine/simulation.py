"""A run's simulated bench: its own, or one that `sim serve` offers."""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.core.bench import InstrumentEntry
from app.core.errors import InputError
from app.engine.method import Job
from drivers.clock import SystemClock
from drivers.instrument import Driver
from drivers.link import Framing
from drivers.link.address import open_transport
from drivers.link.wire import Wire
from sim.server import Server
from sim.shared import GUARD_DRIVER, room_sensor
from sim.world import SimulationError, Surroundings, World


@dataclass(frozen=True)
class Simulation:
    """Kept in `Run.simulation`, so that a simulated run resumes as one."""

    seed: int = 0
    speed: float | None = None  # None is as fast as it goes
    faults: float = 0.0  # the chance of one, per exchange
    confirm: bool = False  # the simulated operator does the handling, but a person answers the prompts
    served: bool = False  # by `sim serve`, at the addresses in bench.toml

    @property
    def clock_speed(self) -> float:
        return math.inf if self.speed is None else self.speed


@dataclass(frozen=True)
class SimulatedBench:
    world: World
    server: Server
    entries: dict[str, InstrumentEntry]  # by role, at the simulators' addresses

    def operate(self, action: Mapping[str, Any]) -> str:
        with self.server.bench_lock:
            try:
                return self.world.operate(action)
            except SimulationError as error:
                raise InputError(str(error)) from error

    def truth(self) -> Mapping[str, float]:
        return self.world.truth()


@contextlib.contextmanager
def simulated_bench(
    job: Job[Any],
    entries: Mapping[str, InstrumentEntry],
    surroundings: Surroundings,
    faults: float = 0.0,
    pty: bool = False,
) -> Iterator[SimulatedBench]:
    world = job.method.simulate(job, surroundings)
    with Server(faults, f"{surroundings.seed} {surroundings.resumes}") as server:
        served = {}
        for role, entry in entries.items():
            address, device = "", world.device(entry.driver, role)
            if device is None and role not in job.method.roles(job.parameters):
                # Only the guards want it, so the method's bench has no room; any sensor will do.
                entry, device = InstrumentEntry(driver=GUARD_DRIVER), room_sensor(surroundings)
            if issubclass(entry.driver_class, Driver):
                if device is None:
                    raise InputError(f"the simulated {job.method.name} bench has no {entry.driver}")
                device.match(entry.options)
                address = server.serve(device, pty).address
            # The real bench's port settings and serial numbers do not hold here.
            served[role] = InstrumentEntry(driver=entry.driver, address=address, options=entry.options)
        yield SimulatedBench(world, server, served)


class ServedSimulatorControl:
    """The client of `sim.control.ControlDevice`."""

    def __init__(self, address: str) -> None:
        self._address = address

    def operate(self, action: Mapping[str, Any]) -> str:
        return str(self._call({"operate": action}))

    def truth(self) -> Mapping[str, float]:
        return dict(self._call({"truth": True}))

    def _call(self, request: Mapping[str, Any]) -> Any:
        framing = Framing(timeout_s=600)  # the operator's handling takes the bench's time
        wire = Wire(
            "simulated operator", lambda: open_transport(self._address, framing), framing, SystemClock()
        )
        with contextlib.closing(wire):
            wire.reopen()
            reply = json.loads(wire.query(json.dumps(request)))
        if "error" in reply:
            raise InputError(f"{reply['error']}; give `sim serve` the procedure that you run")
        return reply["answer"]
