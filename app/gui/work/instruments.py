"""Makes a bench, and tests its instruments for the Bench page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from app.core.bench import InstrumentEntry, Laboratory
from app.core.errors import InputError
from app.core.settings import SettingsError
from app.engine.preflight import roles_of
from app.engine.simulation import simulated_bench, stand_in
from app.methods import all_methods
from app.services.bench_editing import checked_entry, save_bench_details
from app.services.create_lab import make_lab
from app.services.diagnosis import Finding, try_instrument
from app.services.jobs import EXAMPLES, read_job
from app.store.lab import Lab
from drivers.instrument import Driver, Instrument
from sim.clock import VirtualClock
from sim.described.signals import room_signals
from sim.server import Server
from sim.world import Surroundings


def make_bench(folder: Path, methods: Sequence[str], laboratory: Laboratory) -> None:
    """Create a lab for these methods, with the laboratory's details. One that exists is refused."""
    if Lab(folder).bench_path.exists():
        raise SettingsError(str(folder), [(("folder",), "has a bench already; open that, or choose another")])
    lab = make_lab(folder, methods=methods)
    lab.close()
    save_bench_details(lab, {"laboratory": laboratory.model_dump()})


def try_entry(name: str, data: Mapping[str, Any], simulated: bool, lab: Lab | None = None) -> Finding:
    """Validate an instrument's bench entry, then test the instrument, or its simulator if `simulated`."""
    entry = checked_entry(name, data, lab)
    if not issubclass(entry.driver_class, Driver):
        return Finding(name, entry.driver, "", detail="It has no port, so there is nothing to test")
    if simulated:
        return _try_simulated(name, entry)
    if not entry.address:
        raise SettingsError(name, [(("address",), "pick its port first")])
    return try_instrument(name, entry)


def _try_simulated(name: str, entry: InstrumentEntry) -> Finding:
    """Test an instrument on the simulated bench of the first ready procedure that could use it."""
    surroundings = Surroundings(0, VirtualClock(grace_s=2.0))
    if device := stand_in(entry, name, room_signals(surroundings), surroundings):
        with Server() as server:
            address = server.serve(device).address
            served = entry.model_copy(update={"address": address, "serial": "", "terminator": None})
            return try_instrument(name, served, surroundings.clock, simulator=address)
    for example in (each for method in all_methods() for each in method.examples):
        job = read_job(EXAMPLES / example)
        for role, need in roles_of(job).items():
            if need.protocol is not Instrument and entry.driver_class.can_fill(need.protocol):
                clock = VirtualClock(grace_s=2.0)
                with simulated_bench(job, {role: entry}, Surroundings(0, clock)) as bench:
                    served = bench.entries[role]
                    return try_instrument(name, served, clock, simulator=served.address)
    raise InputError(
        f"no ready procedure has a simulated bench for {entry.driver}; try it in a simulated run"
    )
