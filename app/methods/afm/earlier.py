"""Copies tables of earlier runs into this run, so that it can always be analysed again as it was."""

from collections.abc import Sequence
from functools import partial

from analysis.outcome import Row
from analysis.plain import plain
from app.core.errors import InputError
from app.engine.plan import Step
from app.engine.session import Session
from app.methods.afm.parameters import AfmParameters
from app.store.analyses import find_analysis
from app.store.record import Record
from app.store.runs import get_run
from drivers.readings import Measurement

ROLE = "earlier run"
PRIOR, CALIBRATION = "prior", "calibration"
_TABLES = {PRIOR: ("posterior",), CALIBRATION: ("calibration", "curve")}


def _wanted(parameters: AfmParameters) -> dict[str, int | None]:
    return {PRIOR: parameters.model.prior_run, CALIBRATION: parameters.calibration_run}


def steps(parameters: AfmParameters) -> list[Step]:
    """Return a step for each earlier run that supplies the prior or the calibration."""
    return [
        Step(use, f"Take the {use} from run {number}", partial(_copy, use, number), 0)
        for use, number in _wanted(parameters).items()
        if number
    ]


def _copy(use: str, number: int, session: Session) -> None:
    run = get_run(session.lab.store, str(number))
    analysis = find_analysis(session.lab.store, run)
    if run.method != "afm" or analysis is None or not set(_TABLES[use]) <= set(analysis.outcome.tables):
        raise InputError(f"run {number} is not a finished AFM run that has a {_TABLES[use][0]} table")
    if run.simulation and not session.run.simulation:
        raise InputError(f"run {number} was simulated, so a real run cannot take its {use}")
    if not analysis.outcome.passed:
        session.warn(f"The {use} is from run {number}, in which a check failed.")
    tables = {name: plain(analysis.outcome.tables[name]) for name in _TABLES[use]}
    session.record(ROLE, Measurement(use, number, "", run.id), analysis=analysis.number, tables=tables)


def copied(parameters: AfmParameters, record: Record, use: str) -> dict[str, Sequence[Row]]:
    """Return the tables copied from an earlier run for `use`, which is `PRIOR` or `CALIBRATION`.

    The result is empty if the procedure names no such run.
    """
    number = _wanted(parameters)[use]
    readings = [each for each in record.readings if each.role == ROLE and each.quantity == use]
    if number and readings and readings[0].value == number:
        return dict(readings[0].tags["tables"])
    if number:
        raise InputError(f"this run holds no {use} from run {number}; that is only taken when a run starts")
    return {}
