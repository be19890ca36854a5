"""Analyses a comparison that was logged elsewhere, with the budgets of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.moisture.solution import solve_comparison
from analysis.outcome import Outcome, Row
from app.core.errors import InputError
from app.core.items import Item
from app.core.procedure import Procedure
from app.core.settings import SettingsError, validate
from app.core.tomlfile import read_toml
from app.engine.method import Job
from app.engine.preflight import example_warnings, overdue
from app.methods.moisture.items import setup_of
from app.methods.moisture.logged_points import LoggedPoints
from app.methods.moisture.method import METHOD
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.plan import extrapolated_tubes
from app.store.lab import Lab
from app.store.register import find_item
from drivers.moisture.log_table import Log, read_log


def analyse_log(
    path: Path, procedure: Path, lab: str = "", columns: Mapping[str, str] | None = None
) -> Outcome:
    """Return the outcome of a logged comparison, whose tubes and standard a moisture procedure describes.

    With `lab`, items that the procedure does not describe come from that lab's register. `columns` has
    the log's own headers for any fields.
    """
    job = _job(procedure, lab)
    parameters, setup = job.parameters, setup_of(job)
    logged = LoggedPoints(_log(path, parameters, columns), parameters, setup)
    outcome = solve_comparison(setup, logged.points, job.title, parameters.coverage, parameters.monte_carlo)
    names = {point.generator for point in logged.points}
    entries = [each for each in parameters.generators if each.name in names]
    used = {key: job.items[key] for key in (parameters.standard, *(i for e in entries for i in e.item_ids))}
    ovens = [
        replace(generator, oven_c=round(point.oven_c))
        for generator in setup.generators
        for point in logged.points
        if point.generator == generator.name
    ]
    warnings = [
        *(
            f"The log has no row of generator {each.name}."
            for each in setup.generators
            if each.name not in names
        ),
        *logged.warnings,
        *outcome.warnings,
        *dict.fromkeys(extrapolated_tubes(ovens)),
        *overdue(used),
        *example_warnings(replace(job, items=used)),
    ]
    gas = [] if parameters.carrier_gas else ["The carrier was nitrogen, since `carrier_gas` names no other."]
    return replace(
        outcome,
        tables={**outcome.tables, "standards": [_standard_row(*each) for each in used.items()]},
        warnings=warnings,
        assumed=[*logged.assumed, *gas, *outcome.assumed],
    )


def _log(path: Path, parameters: MoistureParameters, columns: Mapping[str, str] | None) -> Log:
    required, optional = ["flow", "oven", "frost_point"], ["pressure"]
    if parameters.route == "direct":
        optional += ["level", "repeat"]
    else:
        required += ["phase", "analyser", "level", "repeat"]
    (required if len(parameters.generators) > 1 else optional).append("generator")
    if any(each.thermometer for each in parameters.generators):
        optional.append("thermometer")
    return read_log(path, required, optional, columns)


def _job(path: Path, lab: str) -> Job[MoistureParameters]:
    origin = str(path)
    procedure = validate(Procedure, read_toml(path), origin)
    if procedure.method != METHOD.name:
        raise InputError(f"{origin}: is a procedure for {procedure.method!r}, not for moisture")
    parameters = validate(MoistureParameters, procedure.parameters, origin, ("parameters",))
    items = procedure.items
    if lab and (absent := [each for each in parameters.item_ids() if each not in items]):
        items = items | _from_register(absent, lab)
    for each in parameters.item_ids():
        if each not in items:
            cause = f'is not known; describe it under [items."{each}"], or give the --lab that has it'
            raise SettingsError(origin, [(("items", each), cause)])
    return Job(METHOD, procedure, parameters, items, origin)


def _from_register(ids: Sequence[str], folder: str) -> dict[str, Item]:
    lab = Lab.find(Path(folder))
    try:
        return {each: item for each in ids if (item := find_item(lab.store, each))}
    finally:
        lab.close()


def _standard_row(item_id: str, item: Item) -> Row:
    """Return a certificate as a row of the table `standards`, by which a saved analysis is traced."""
    assert item.certificate
    known = item.certificate.model_dump(mode="json")
    shown = {key: known[key] for key in ("k", "unit", "number", "issuer", "date", "due", "run", "analysis")}
    row = {"item": item_id, "value": known["value"], "U_value": known["U"]}
    return row | {key: value for key, value in {**shown, "example": item.example}.items() if value}
