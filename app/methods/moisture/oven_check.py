"""The step in which the operator checks a generator's oven with a thermometer."""

from app.engine.session import Session
from app.methods.moisture.gases import GeneratorGas
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.steps import ensure_connected
from app.methods.moisture.targets import CHECK, SETTLING, TEST, THERMOMETER, Target
from drivers.errors import InstrumentError, NotReady
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.tables import parse_number

MAX_TRIES = 10
MAX_OFFSET_K = 10.0  # more is a typing error


def check_oven(parameters: MoistureParameters, target: Target, session: Session) -> None:
    """Bring the oven to its set point, and record its temperature beside a thermometer's."""
    ensure_connected(session, parameters, target.entry)
    gas, stability = GeneratorGas(session, parameters, target), parameters.stability
    tags = {"generator": target.entry.name, "phase": TEST}
    gas.set()
    deadline, waited = session.clock.monotonic() + stability.longest_s, False
    while trouble := gas.oven_trouble({**tags, "stage": SETTLING}):
        if session.clock.monotonic() > deadline:
            raise InstrumentError(f"after {stability.longest_s / 3600:.3g} h, {trouble}")
        session.wait(stability.interval_s, f"Waiting, since {trouble}")
        waited = True
    if waited:
        session.wait(stability.window * stability.interval_s, "Letting the thermometer follow the oven")
    session.record(target.entry.oven_role, _typed_temperature(session, target), **tags, stage=CHECK)
    if trouble := gas.oven_trouble({**tags, "stage": CHECK}):
        raise NotReady(trouble)


def _typed_temperature(session: Session, target: Target) -> Measurement:
    entry, complaint = target.entry, ""
    for _ in range(MAX_TRIES):
        answer = session.ask(
            Prompt(
                f"Type the reading of {entry.thermometer} in the oven of {entry.name}",
                f"{complaint}Beside the tube, once it is steady, and without its correction.",
                typed=True,
                unit="°C",
                action={"thermometer": entry.name},
            )
        )
        try:
            celsius = parse_number(answer.strip().removesuffix("°C").strip().replace(",", "."), ".")
        except ValueError:
            complaint = f"{answer!r:.40} is not a number. "
            continue
        if abs(celsius - target.oven_c) <= MAX_OFFSET_K:
            return Measurement(THERMOMETER, celsius, "degC", answer)
        complaint = f"{celsius:g} °C is over {MAX_OFFSET_K:g} K from the set point. "
    raise InstrumentError(f"{entry.thermometer} gave no usable reading: {complaint}Check the oven.")
