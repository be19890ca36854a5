"""Plans an EPMA run, with a step for each point, visit to a standard, beam current or export."""

from collections.abc import Iterator
from functools import partial

from analysis.epma.deadtime import FEWEST_CURRENTS
from analysis.epma.matrix import Conditions
from analysis.epma.quantify import Quantifier
from analysis.epma.xrays import excited_line
from analysis.errors import AnalysisError
from app.core.settings import Problem, SettingsError
from app.engine.method import Job, Role
from app.engine.plan import Plan, Step
from app.engine.session import Session
from app.engine.watched_folder import take_export
from app.methods.epma.files.watched import read_points
from app.methods.epma.items import materials_of
from app.methods.epma.options import overlap_pairs
from app.methods.epma.parameters import COUNTER_INPUTS, EpmaParameters
from app.methods.epma.steps import COUNTER, PICOAMMETER, Visit
from drivers.epma.roles import Picoammeter, XrayCounter
from drivers.prompt import Prompt

_EXPORT_S = 300.0  # expected, for each point


def roles(parameters: EpmaParameters) -> dict[str, Role]:
    """Return the instrument roles: a counter and a picoammeter, or none when watching a folder."""
    if parameters.task == "watch":
        return {}
    return {COUNTER: Role(XrayCounter, "ortec-974"), PICOAMMETER: Role(Picoammeter, "keithley-6485")}


def plan(job: Job[EpmaParameters]) -> Plan:
    """Return the steps of the job's task, or raise `SettingsError` with every problem in its parameters."""
    parameters = job.parameters
    own = {"count": _counting_problems, "dead-time": _dead_time_problems}.get(parameters.task)
    if problems := [*_line_problems(job), *(own(parameters) if own else ())]:
        raise SettingsError(job.origin, problems)
    if parameters.task == "watch":
        return _watching(parameters)
    steps = _dead_time_steps(parameters) if parameters.task == "dead-time" else _counting_steps(parameters)
    notes = ["You move the stage, the spectrometers and the Faraday cup when asked."]
    warnings = [
        f"{line.element} has one background, so its slope is not corrected for; allow for it in u_background."
        for line in parameters.lines
        if parameters.task == "count" and sum(map(bool, line.backgrounds().values())) < 2
    ]
    return Plan(steps, notes, warnings, _preparation(parameters), attended=True)


def _preparation(parameters: EpmaParameters) -> Prompt:
    return Prompt(
        f"Load {', '.join(parameters.item_ids())}, and set {parameters.beam_kv:g} kV",
        "Connect spectrometers 1 to 3 to the counter's channels 2 to 4, and the cup to the picoammeter.",
    )


def _step(parameters: EpmaParameters, key: str, title: str, visit: Visit) -> Step:
    return Step(key, title, partial(_visit, parameters, visit), visit.seconds)


def _visit(parameters: EpmaParameters, visit: Visit, session: Session) -> None:
    if not session.memory.get("loaded"):
        session.recall(_preparation(parameters))
        session.memory["loaded"] = True
    visit.carry_out(session)


def _arrival(where: str, stage: list[str | int], current_na: float) -> Prompt:
    return Prompt(
        f"Go to {where}, and put the cup in",
        f"Focus, and set the beam to about {current_na:g} nA.",
        action={"stage": stage, "cup": True, "current_na": current_na},
    )


def _counting_steps(parameters: EpmaParameters) -> list[Step]:
    current, limit = parameters.current_na, parameters.drift_limit_pct

    def standards(when: str, current: float = current, **more_tags: bool) -> Iterator[Step]:
        for name in parameters.standard_ids():
            arrival = _arrival(f"the standard {name}", [name], current)
            tags = {"standard": name, **more_tags}
            lines, replicates = parameters.lines_on(name), parameters.standard_replicates
            visit = Visit(arrival, lines, replicates, current, limit, tags, is_standard=True)
            title = f"at {current:g} nA" if more_tags else f"{when} the specimen"
            yield _step(parameters, f"{when}/{name}", f"Standard {name}, {title}", visit)

    def controls() -> Iterator[Step]:
        for name in parameters.controls():
            arrival, replicates = _arrival(name, [name], current), parameters.standard_replicates
            visit = Visit(arrival, parameters.lines, replicates, current, limit, {"control": name})
            role = "Secondary standard" if name in parameters.secondary_standards else "Blank"
            yield _step(parameters, f"control/{name}", f"{role} {name}", visit)

    def points() -> Iterator[Step]:
        for region, point in parameters.places():
            where = f"region {region}, point {point}"
            arrival = _arrival(
                f"{parameters.specimen}, {where}", [parameters.specimen, region, point], current
            )
            tags = {"region": region, "point": point}
            visit = Visit(arrival, parameters.lines, parameters.replicates, current, limit, tags)
            yield _step(parameters, f"{region}/{point}", where.capitalize(), visit)

    other = parameters.check_current_na
    checks = standards("check", other, other_current=True) if other else ()
    return [*checks, *standards("before"), *controls(), *points(), *standards("after")]


def _dead_time_steps(parameters: EpmaParameters) -> list[Step]:
    (name,), steps = parameters.standard_ids(), []
    for number, current in enumerate(parameters.currents_na, 1):
        arrival = Prompt(
            f"Set the beam to {current:g} nA, with the cup in",
            f"Stay on the standard {name}.",
            action={"stage": [name], "cup": True, "current_na": current},
        )
        visit = Visit(
            arrival, parameters.lines, 1, current, parameters.drift_limit_pct, {"standard": name}, ["peak"]
        )
        steps.append(_step(parameters, f"current/{number}", f"{current:g} nA", visit))
    return steps


def _watching(parameters: EpmaParameters) -> Plan:
    def take(number: int, region: int, point: int, session: Session) -> None:
        take_export(
            session, parameters.watch, read_points, {"export": [number, region, point, parameters.replicates]}
        )

    steps = [
        Step(
            f"{region}/{point}",
            f"Region {region}, point {point}",
            partial(take, number, region, point),
            _EXPORT_S,
        )
        for number, (region, point) in enumerate(parameters.places(), 1)
    ]
    note = f"Exports in {parameters.watch.folder} are taken as they come, {parameters.points} to a region."
    return Plan(steps, [note], watch=parameters.watch)


def _line_problems(job: Job[EpmaParameters]) -> Iterator[Problem]:
    parameters, materials = job.parameters, materials_of(job)
    for at, entry in enumerate(parameters.lines):
        try:
            excited_line(entry.element, entry.line, parameters.beam_kv)
            materials[entry.standard].standard(entry.element, 0.0)
        except AnalysisError as error:
            yield ("parameters", "lines", at), str(error)
        if parameters.task != "watch" and entry.spectrometer > COUNTER_INPUTS:
            yield ("parameters", "lines", at, "spectrometer"), "the counter takes spectrometers 1 to 3"
    if parameters.task != "watch" and not parameters.lines:
        yield (
            ("parameters", "lines"),
            "is missing; give each element with its line, standard and spectrometer",
        )
    if len({each.number for each in parameters.spectrometers}) < len(parameters.spectrometers):
        yield ("parameters", "spectrometers"), "describes one spectrometer twice"


def _counting_problems(parameters: EpmaParameters) -> Iterator[Problem]:
    if not parameters.specimen:
        yield ("parameters", "specimen"), "is missing; give the specimen's id"
    for at, entry in enumerate(parameters.lines):
        if parameters.spectrometer(entry.spectrometer) is None:
            yield ("parameters", "spectrometers"), f"gives no dead time for spectrometer {entry.spectrometer}"
        if not any(entry.backgrounds().values()):
            yield ("parameters", "lines", at), "needs a background on at least one side"
    if (other := parameters.check_current_na) and 0.5 < other / parameters.current_na < 2:
        yield ("parameters", "check_current_na"), "should differ from current_na by a factor of 2 or more"
    if parameters.reduction.use_recoveries and not parameters.secondary_standards:
        yield ("parameters", "secondary_standards"), "is missing, but use_recoveries needs them"
    standards = {each.element: each.standard for each in parameters.lines}
    for pair in overlap_pairs(parameters.reduction.overlaps):
        if len({standards.get(each) for each in pair} - {None}) < 2:
            cause = f"needs lines of {' and '.join(pair)}, with different standards"
            yield ("parameters", "reduction", "overlaps"), cause
    try:
        lines = [excited_line(each.element, each.line, parameters.beam_kv) for each in parameters.lines]
    except AnalysisError:
        return  # `_line_problems` reports this, with its location
    try:
        Quantifier(lines, Conditions(parameters.beam_kv), parameters.reduction.recipe())
    except AnalysisError as error:
        yield ("parameters", "lines"), str(error)


def _dead_time_problems(parameters: EpmaParameters) -> Iterator[Problem]:
    currents = parameters.currents_na
    if len(set(currents)) < FEWEST_CURRENTS or max(currents) < 3 * min(currents):
        yield ("parameters", "currents_na"), "needs three or more currents that span at least a factor of 3"
    numbers = {each.spectrometer for each in parameters.lines}
    if len(parameters.standard_ids()) > 1 or len(numbers) < len(parameters.lines):
        yield ("parameters", "lines"), "needs one line for each spectrometer, all on one standard"
