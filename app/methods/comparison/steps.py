"""What is done at one point of a comparison: set it, wait until it is stable, and read every instrument."""

import contextlib
from collections import deque

from analysis.comparison.points import conversion, converted
from analysis.moisture.stability import StabilityLimits, trend_of
from analysis.units import unit_text
from app.core.errors import InputError
from app.core.settings import suggestion
from app.engine.guards import CLIMATE
from app.engine.session import Session
from app.methods.comparison.budget import other_quantity
from app.methods.comparison.options import Stability
from app.methods.comparison.parameters import FROST_POINT, ComparisonParameters
from drivers.errors import NotReady
from drivers.instrument import Instrument
from drivers.moisture.roles import FrostPointGenerator, Hygrometer, Oven, usable
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.roles import ClimateSensor
from drivers.tables import parse_number

PATIENCE_S = 1800.0  # for a valid reading, which outlasts a mirror check


def point_text(parameters: ComparisonParameters, at: int) -> str:
    """Return a point's nominal value with its unit."""
    return f"{parameters.points[at]:.12g} {unit_text(parameters.unit)}".strip()


def measure_point(parameters: ComparisonParameters, indicated_unit: str, at: int, session: Session) -> None:
    """Do the whole of one point. `indicated_unit` is that in which the budget takes an indication."""
    _set(session, parameters, at)
    wired = [role for role, meter in parameters.meters.items() if meter.instrument]
    for role in wired:
        instrument: Instrument = session.instrument(role, Instrument)
        if isinstance(instrument, Hygrometer):
            instrument.start_measuring()
        if at == 0:
            _try_reading(session, parameters, role, indicated_unit)
    session.wait(parameters.soak_s, "Soaking")
    settled = None
    if parameters.stability:
        settled = _await_stability(session, parameters, parameters.stability, wired)
    elif not parameters.soak_s:
        text = f"Confirm when the readings are stable at {point_text(parameters, at)}"
        session.ask(Prompt(text, action={"settle": True}))
    if parameters.record_climate:
        session.record(CLIMATE, *session.instrument(CLIMATE, ClimateSensor).read_climate())
    for pair in range(parameters.readings):
        if pair or parameters.stability:
            session.wait(parameters.interval_s, f"Reading {pair + 1} of {parameters.readings}")
        tags = {"point": at, "nominal": parameters.points[at], "pair": pair, "settled": settled}
        for role, reading in _valid_readings(session, parameters, wired).items():
            session.record(role, reading, **tags)
        for role in (role for role in parameters.meters if role not in wired):
            session.record(role, _typed(session, parameters, role, pair), **tags)


def _set(session: Session, parameters: ComparisonParameters, at: int) -> None:
    nominal = parameters.points[at]
    if not parameters.source:
        text = f"Set the {parameters.quantity} to {point_text(parameters, at)}"
        session.ask(
            Prompt(text, "Approach it from the last point, without overshoot.", action={"set": nominal})
        )
        return
    (celsius,) = converted([nominal], parameters.unit, "degC", "a point")
    if parameters.quantity == FROST_POINT:
        session.instrument(parameters.source, FrostPointGenerator).generate(celsius)
    else:
        session.instrument(parameters.source, Oven).set_temperature(celsius)


def _try_reading(session: Session, parameters: ComparisonParameters, role: str, indicated_unit: str) -> None:
    """Refuse an instrument that reads the wrong quantity now, and not after the soak or the run."""
    with contextlib.suppress(NotReady):
        unit = _read(session, parameters, role).unit
        if role != parameters.reference_role and not conversion(unit, indicated_unit):
            raise InputError(other_quantity(role, unit, indicated_unit))


def _await_stability(
    session: Session, parameters: ComparisonParameters, stability: Stability, wired: list[str]
) -> bool:
    """Read until every instrument in the points' quantity is stable; return False if time runs out."""
    limits, start = StabilityLimits(stability.slope_per_h, stability.scatter), session.clock.monotonic()
    windows: dict[str, deque[tuple[float, float]]] = {}
    while True:
        for role, reading in _valid_readings(session, parameters, wired).items():
            session.record(role, reading, settling=True)
            if to := conversion(reading.unit, parameters.unit):
                window = windows.setdefault(role, deque(maxlen=stability.window))
                window.append((session.clock.monotonic(), to[0] * reading.value))
        if not windows:
            raise InputError(f"no wired instrument reads in {parameters.unit}; use soak_s, not stability")
        moving = [
            role
            for role, window in windows.items()
            if len(window) < stability.window or not limits.admit(trend_of(*zip(*window, strict=True)))
        ]
        if not moving or session.clock.monotonic() - start >= stability.longest_s:
            return not moving
        session.wait(parameters.interval_s, f"Waiting for {' and '.join(moving)} to settle")


def _valid_readings(
    session: Session, parameters: ComparisonParameters, wired: list[str]
) -> dict[str, Measurement]:
    """Return a reading from each wired instrument, all taken together and all valid."""
    deadline = session.clock.monotonic() + PATIENCE_S
    while True:
        try:
            return {role: _read(session, parameters, role) for role in wired}
        except NotReady as reason:
            if session.clock.monotonic() >= deadline:
                raise
            session.wait(parameters.interval_s, f"Waiting: {reason}")


def _read(session: Session, parameters: ComparisonParameters, role: str) -> Measurement:
    instrument: Instrument = session.instrument(role, Instrument)
    found = {each.quantity: each for each in instrument.live()}
    if not found:
        raise NotReady(f"{role} gives no reading")
    named = parameters.meters[role].quantity
    wanted = named or parameters.quantity
    reading = found.get(wanted) or found.get(wanted.replace(" ", "_"))
    if reading is None and (named or len(found) > 1):
        raise InputError(f"{role} reads no {wanted!r}; as its quantity, {suggestion(wanted, list(found))}")
    reading = reading or next(iter(found.values()))
    if role == parameters.reference_role:
        converted([reading.value], reading.unit, parameters.unit, role)  # refuse it now, not after the run
    if not usable(reading) or "moving" in reading.flags:
        session.record(role, reading, settling=True)
        raise NotReady(f"the reading of {role} is {', '.join(reading.flags)}")
    return reading


def _typed(session: Session, parameters: ComparisonParameters, role: str, pair: int) -> Measurement:
    meter = parameters.meters[role]
    unit, detail = meter.unit or parameters.unit, f"Reading {pair + 1} of {parameters.readings}."
    while True:
        prompt = Prompt(f"Read {meter.item or role}", detail, True, unit_text(unit), action={"read": role})
        answer = session.ask(prompt)
        try:
            return Measurement(meter.quantity or parameters.quantity, parse_number(answer), unit, answer)
        except ValueError as error:
            detail = f"{error}. Type the number alone."
