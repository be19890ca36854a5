"""The step that measures one point, which is one repeat of one generator at one level."""

import contextlib
from functools import partial

from analysis.moisture.comparison import UNIT, Standard
from analysis.moisture.humidity import FROST_POINTS_C, ZERO_C, moisture_at
from analysis.moisture.stability import Trend
from app.engine.guards import CLIMATE
from app.engine.session import Session
from app.methods.moisture.gases import Gas, GeneratorGas, ReferenceGas, Tags, flagged, require_pressure
from app.methods.moisture.options import GeneratorEntry
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.phase import Phase, Unstable
from app.methods.moisture.targets import (
    AFTER,
    AMBIENT,
    ANALYSER,
    BEFORE,
    HYGROMETER,
    TEST,
    UNUSED,
    VALVE,
    Target,
)
from drivers.errors import InstrumentError, NotReady
from drivers.instrument import ManualInstrument
from drivers.moisture.roles import Hygrometer, MoistureAnalyser, Position, Valve, usable
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.roles import ClimateSensor


def connection_prompt(entry: GeneratorEntry) -> Prompt:
    """Return the prompt that asks the operator to connect a generator."""
    return Prompt(
        f"Connect generator {entry.name}, with {entry.tube}.",
        "Keep dry gas flowing through every generator, and leave their ovens on.",
        action={"generator": entry.name},
    )


def measure_point(
    parameters: MoistureParameters, standard: Standard, target: Target, repeat: int, session: Session
) -> None:
    """Measure one repeat of one generator at one level, directly or by substitution.

    If the gas does not become stable, the point is skipped or the run stops, as `on_timeout` says.
    A repeat beyond the procedure's number is a closing one.
    """
    ensure_connected(session, parameters, target.entry)
    tags = {"generator": target.entry.name, "level": target.level, "repeat": repeat}
    if repeat > parameters.repeats:
        tags["closing"] = True
    _record_climate(session, tags, first=(target.level, repeat) == (parameters.levels[0], 1))
    generator = GeneratorGas(session, parameters, target)
    generator.set()
    try:
        if parameters.route == "direct":
            read = partial(_read_hygrometer, session, parameters, standard)
            Phase(session, parameters, generator, read, {**tags, "phase": TEST}).run()
        else:
            _substitute(session, parameters, generator, ReferenceGas(session, parameters, target), tags)
    except Unstable as reason:
        point = f"{target.entry.name} at {target.level:g} {UNIT}, repeat {repeat}"
        if parameters.stability.on_timeout == "stop":
            raise InstrumentError(f"{point}: {reason}") from None
        session.warn(f"{point} has no value: {reason}.")


def ensure_connected(session: Session, parameters: MoistureParameters, entry: GeneratorEntry) -> None:
    """Ask the operator for the generator, unless the last reading or the preparation shows it connected."""
    last = session.last_reading(HYGROMETER if parameters.route == "direct" else ANALYSER)
    connected = last.tags["generator"] if last else parameters.generators[0].name
    session.ensure("generator", entry.name, connected, connection_prompt(entry))


def _record_climate(session: Session, tags: Tags, first: bool) -> None:
    """Record the room's climate if the run has a sensor; the operator is asked only at a first point."""
    if session.has(CLIMATE):
        sensor: ClimateSensor = session.instrument(CLIMATE, ClimateSensor)
        if first or not isinstance(sensor, ManualInstrument):
            with contextlib.suppress(NotReady):  # no result needs it
                session.record(CLIMATE, *sensor.read_climate(), **tags, phase=AMBIENT, stage=AMBIENT)


def _substitute(
    session: Session, parameters: MoistureParameters, generator: Gas, reference: Gas, tags: Tags
) -> None:
    """Measure the reference, the generator and the reference again with the analyser."""
    valve: Valve = session.instrument(VALVE, Valve)
    ours = parameters.generator_position
    theirs: Position = "B" if ours == "A" else "A"
    reference.set()

    def measure(phase: str, gas: Gas, position: Position, settled: Trend | None = None) -> Trend:
        valve.select(position)
        read = partial(_read_analyser, session)
        trend = Phase(session, parameters, gas, read, {**tags, "phase": phase}).run(settled)
        if valve.read_position() != position:
            raise NotReady(f"the valve left position {position}")
        return trend

    # The last repeat ended on the same gas, so unless time has passed there is nothing to wait for.
    cell = tags["generator"], tags["level"]
    last_cell, when, trend = session.memory.pop("reference", (None, 0.0, None))
    recent = last_cell == cell and session.clock.monotonic() - when < parameters.stability.interval_s
    measure(BEFORE, reference, theirs, trend if recent else None)
    measure(TEST, generator, ours)
    trend = measure(AFTER, reference, theirs)
    session.memory["reference"] = cell, session.clock.monotonic(), trend


def _read_analyser(session: Session, tags: Tags) -> float:
    analyser: MoistureAnalyser = session.instrument(ANALYSER, MoistureAnalyser)
    reading = analyser.read_moisture()
    _keep(session, ANALYSER, tags, reading)
    return reading.value


def _read_hygrometer(
    session: Session, parameters: MoistureParameters, standard: Standard, tags: Tags
) -> float:
    """Read and record the frost point and the pressure, and return the moisture in nL/L."""
    hygrometer: Hygrometer = session.instrument(HYGROMETER, Hygrometer)
    try:
        if not session.memory.get("measuring"):
            hygrometer.start_measuring()
        frost_point, pressure = hygrometer.read_frost_point()
        if usable(frost_point) and not FROST_POINTS_C[0] < frost_point.value < FROST_POINTS_C[1]:
            session.record(HYGROMETER, pressure, frost_point, **{**tags, "stage": UNUSED})
            raise NotReady(f"the hygrometer shows {frost_point.value:g} °C, which is not a frost point")
        _keep(session, HYGROMETER, tags, pressure, frost_point)
    except NotReady:
        session.memory["measuring"] = False  # a power cut switches its control off
        raise
    session.memory["measuring"] = True
    require_pressure(parameters, pressure)
    kelvin = standard.corrected(frost_point.value) + ZERO_C
    return float(moisture_at(kelvin, pressure.value, standard.formula))


def _keep(session: Session, role: str, tags: Tags, *readings: Measurement) -> None:
    """Record the readings; if any is stale or invalid, tag them as unused and raise `NotReady`."""
    session.record(role, *readings, **(tags if usable(*readings) else {**tags, "stage": UNUSED}))
    if not usable(*readings):
        raise NotReady(flagged(readings[-1]))
