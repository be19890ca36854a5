"""The roles and steps of a log."""

from functools import partial

from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.engine.session import Session
from app.methods.log.parameters import LogParameters
from app.methods.log.steps import sampler_of
from drivers.instrument import Instrument


def roles(parameters: LogParameters) -> dict[str, Role]:
    """Return a role for each instrument, under its name in bench.toml."""
    return {name: Role(Instrument, "vaisala-ptu300") for name in parameters.instruments}


def plan(job: Job[LogParameters]) -> Plan:
    """Return a plan in which each sample is a step, so that a crash loses no earlier one."""
    parameters = job.parameters
    last = parameters.last_slot
    length = "until the run is stopped" if last is None else f"{last + 1} times"
    return Plan(
        [_sample(parameters, 1)],
        [f"{', '.join(parameters.instruments)}: read every {parameters.every_s:g} s, {length}."],
        further=partial(_further, parameters),
        further_count=last or 0,
    )


def _sample(parameters: LogParameters, number: int) -> Step:
    def action(session: Session) -> None:
        sampler_of(session, parameters).sample()

    return Step(f"sample {number}", f"Sample {number}", action, parameters.every_s)


def _further(parameters: LogParameters, session: Session, done: int) -> tuple[Step, int] | None:
    last = parameters.last_slot
    left = 1 if last is None else last + 1 - sampler_of(session, parameters).slot
    return (_sample(parameters, done + 1), left) if left > 0 else None
