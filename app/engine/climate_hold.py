"""Holds a run while the room's climate is out of limits."""

from app.core.procedure import Guards
from app.engine.control import Control
from app.engine.guards import CLIMATE, out_of_limits
from app.engine.session import Session
from app.store.history import MONITORING
from drivers.errors import InstrumentError, NotReady
from drivers.roles import ClimateSensor, ThermoHygrometer


def hold_for_climate(guards: Guards, control: Control, session: Session) -> None:
    """Read the climate, and if it is out of limits, wait until it has been within them for the settling time.

    Raises `InstrumentError` if that takes more than the longest hold.
    """
    if not guards.climate:
        return
    control.journal.begin_attempt(control.now(), "climate guard", MONITORING)
    if not (trouble := _trouble(guards, session, with_margin=False)):
        return
    control.event("held", f"Holding: {trouble}.")
    control.live.state = "holding"
    since = last_bad = control.monotonic()
    settled = False
    while not settled:
        if control.monotonic() - since > guards.longest_hold_s:
            raise InstrumentError(f"the room did not settle within {guards.longest_hold_s:g} s: {trouble}")
        session.wait(guards.poll_s, f"Holding: {trouble}")
        if still := _trouble(guards, session, with_margin=True):
            trouble, last_bad = still, control.monotonic()
        settled = not still and control.monotonic() - last_bad >= guards.settle_s
    control.live.state = "running"
    control.event("released", f"The room has settled, after {(control.monotonic() - since) / 60:.0f} min.")


def _trouble(guards: Guards, session: Session, with_margin: bool) -> str:
    """Read and record the climate, and return what is wrong with it, or an empty string."""
    sensor: ClimateSensor = session.instrument(CLIMATE, ClimateSensor)
    try:
        if isinstance(sensor, ThermoHygrometer) and sensor.barometer is None:
            climate = sensor.read_air()
        else:
            climate = list(sensor.read_climate())
    except NotReady as error:
        return str(error)
    session.record(CLIMATE, *climate)
    return out_of_limits(guards.climate, climate, with_margin)
