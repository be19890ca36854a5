"""The steps of a scattering run, any of which can be the first to run after a crash."""

from app.engine.session import Session
from app.methods.scattering.parameters import BLANK, ScatteringParameters
from drivers.errors import InstrumentError, NotReady
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.scattering.roles import PhotonCounter, PlateRotator, PowerMonitor, RotaryStage, Shutter

SHUTTER, STAGE, COUNTER = "laser_shutter", "goniometer", "photon_counter"
MONITOR, ROTATOR = "laser_monitor", "polarisation_rotator"
DARK = "dark"  # in place of a polarisation
REPEAT = "repeat"  # tags the count that ends a scan at its first angle


def filling_prompt(parameters: ScatteringParameters, filling: int) -> Prompt:
    """Return the prompt that asks the operator to load the blank or a sample."""
    what = "the clean medium" if filling == BLANK else f"sample {filling} of {parameters.spheres}"
    verb = "Fill the cell with" if parameters.optics.suspension else "Load"
    return Prompt(f"{verb} {what}", "Then close the enclosure.", action={"cell": filling})


def home(parameters: ScatteringParameters, session: Session) -> None:
    """Home the stage with the shutter closed, unless it is homed already."""
    _ensure_homed(session)


def count_dark(parameters: ScatteringParameters, filling: int, session: Session) -> None:
    """Close the shutter, have the cell filled if necessary, and record a dark count."""
    _shutter(session).set_open(False)
    _ensure_filled(parameters, filling, session)
    session.doing("Counting in the dark")
    counts = _counter(session).count(parameters.dark_s)
    session.record(COUNTER, counts, sample=filling, polarisation=DARK, seconds=parameters.dark_s)
    if _shutter(session).is_open():
        raise NotReady("the shutter opened during the dark count")


def count_at(
    parameters: ScatteringParameters,
    filling: int,
    polarisation: str,
    angle_deg: float,
    session: Session,
    repeat: bool = False,
) -> None:
    """Turn to an angle and record a count, with the laser's power before and after if it is monitored."""
    bench, shutter = parameters.goniometer, _shutter(session)
    tags = {"sample": filling, "polarisation": polarisation, "angle_deg": angle_deg}
    tags |= {REPEAT: True} if repeat else {}
    _ensure_filled(parameters, filling, session)
    _ensure_homed(session)
    rotator: PlateRotator | None = session.instrument(ROTATOR, PlateRotator) if bench.rotator else None
    if rotator:
        rotator.set_plate(bench.plate_for(polarisation))
    session.doing(f"Turning to {angle_deg:g}°")
    stage: RotaryStage = session.instrument(STAGE, RotaryStage)
    session.record(STAGE, stage.turn_to(bench.position_of(angle_deg), bench.approach_deg), **tags)
    shutter.set_open(True)  # only now, since the way from home leads through the beam
    session.wait(parameters.settle_s, "Settling")
    powers = []
    if bench.monitor:
        _monitor(session).tune(parameters.optics.vacuum_wavelength_nm)
        powers.append(_power(session, tags))
    session.doing(f"Counting at {angle_deg:g}°")
    counts = _counter(session).count(parameters.count_s)
    session.record(COUNTER, counts, **tags, seconds=parameters.count_s)
    if bench.monitor:
        powers.append(_power(session, tags))
    # A power failure resets the shutter and the rotator, and the count itself would not show it.
    if not shutter.is_open():
        raise NotReady("the shutter closed during the count")
    if rotator and not rotator.plate_is_at(bench.plate_for(polarisation)):
        raise NotReady("the polarisation changed during the count")
    if powers:
        _judge_power(parameters, powers, session)


def _shutter(session: Session) -> Shutter:
    return session.instrument(SHUTTER, Shutter)


def _counter(session: Session) -> PhotonCounter:
    return session.instrument(COUNTER, PhotonCounter)


def _monitor(session: Session) -> PowerMonitor:
    return session.instrument(MONITOR, PowerMonitor)


def _power(session: Session, tags: dict[str, object]) -> Measurement:
    power = _monitor(session).read_power()
    session.record(MONITOR, power, **tags)
    return power


def _judge_power(parameters: ScatteringParameters, powers: list[Measurement], session: Session) -> None:
    """Raise an error if the laser was off, or reject the count if its power changed too much."""
    bench, (low, high) = parameters.goniometer, sorted(each.value for each in powers)
    if high < bench.least_power_w:
        raise InstrumentError(f"the monitor reads {high:.3g} W with the shutter open; is the laser on?")
    if low < bench.least_power_w:
        raise NotReady("the laser was off for part of the count")
    if (change := 100 * (high / low - 1)) > bench.power_change_pct:
        session.reject(f"the laser's power changed by {change:.1f} % across the count")


def _ensure_homed(session: Session) -> None:
    stage: RotaryStage = session.instrument(STAGE, RotaryStage)
    if not stage.is_homed():
        _shutter(session).set_open(False)
        session.doing("Homing the stage")
        stage.home()


def _ensure_filled(parameters: ScatteringParameters, filling: int, session: Session) -> None:
    """Ask the operator for the filling, unless the last reading or the preparation shows it in the cell."""
    if session.memory.get("cell") != filling:
        _shutter(session).set_open(False)
        last = session.last_reading(COUNTER)
        filled = last.tags["sample"] if last else parameters.fillings[0]
        session.ensure("cell", filling, filled, filling_prompt(parameters, filling))
