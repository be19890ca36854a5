"""Opens and saves procedures, and previews and queues their runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from app.core.atomic_write import write_text
from app.core.errors import InputError
from app.core.toml_editing import toml_text
from app.core.tomlfile import parse_toml, read_toml, read_toml_text
from app.engine.preflight import example_warnings, roles_on
from app.engine.simulation import Simulation
from app.gui.failure import Failure, failure_of
from app.services.acquisition import enqueue, prepare
from app.services.create_lab import chosen_methods
from app.services.jobs import EXAMPLES, make_job
from app.store.lab import Lab
from app.store.runs import Run, get_run
from drivers.errors import FileError

ORIGIN = "this procedure"
# Turns what a form holds into the procedures that it stands for, with any warnings.
Expand = Callable[[Lab, Mapping[str, Any]], tuple[list[dict[str, Any]], list[str]]]


@dataclass(frozen=True)
class Draft:
    """A procedure that is being edited, with the text and path of its file if it has one."""

    data: Mapping[str, Any]
    text: str = ""  # the text of its file, whose comments are kept
    path: Path | None = None


@dataclass
class Preview:
    """A procedure's steps, duration and warnings from the preflight, or the reason that it cannot start."""

    steps: int = 0
    seconds: float = 0.0
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    attended: bool = False
    preparation: str = ""
    roles: dict[str, list[str]] = field(default_factory=dict)  # the bench's instruments that could fill each
    failure: Failure | None = None
    runs: int = 1


def list_procedures(lab: Lab) -> list[tuple[Path, str, str]]:
    """Return the path, method and title of each procedure file; the last two are "" if unreadable."""
    found = []
    for path in sorted(lab.procedures.glob("*.toml")):
        try:
            data = read_toml(path)
        except (InputError, FileError):
            data = {}
        found.append((path, str(data.get("method", "")), str(data.get("title", ""))))
    return found


def open_procedure(path: Path) -> Draft:
    """Read a procedure file as a draft; a built-in example gets no path, so Save cannot overwrite it."""
    text = read_toml_text(path)
    return Draft(parse_toml(text, str(path)), text, None if path.is_relative_to(EXAMPLES) else path)


def save_procedure(draft: Draft, path: Path) -> Draft:
    """Write a draft to `path`, keeping its comments, and return it as read back."""
    if path.name.lower() == "bench.toml" or path.suffix.lower() != ".toml":
        raise InputError(
            f"{path}: a procedure's name should end in .toml, and not be that of the bench's file"
        )
    write_text(path, toml_text(draft.data, draft.text))
    return open_procedure(path)


def preview(lab: Lab, data: Mapping[str, Any], simulated: bool, at: datetime | None) -> Preview:
    """Run a procedure's preflight, and return what it found up to the first failure."""
    seen = Preview()
    try:
        job = make_job(data, ORIGIN, lab.store)
        bench = lab.bench()
        seen.roles = {
            role: [
                name
                for name, entry in bench.instruments.items()
                if entry.driver_class.can_fill(need.protocol)
            ]
            for role, need in roles_on(job, bench).items()
        }
        plan = prepare(lab, job, simulated, at).plan
    except Exception as error:
        seen.failure = failure_of(error)
        return seen
    seen.steps, seen.seconds, seen.notes, seen.attended = (
        plan.count,
        plan.seconds,
        plan.notes,
        plan.attended,
    )
    seen.warnings = [*plan.warnings, *([] if simulated else example_warnings(job))]
    seen.preparation = plan.preparation.text if plan.preparation else ""
    return seen


def preview_all(
    lab: Lab, data: Mapping[str, Any], simulated: bool, at: datetime | None, expand: Expand
) -> Preview:
    """Return the joint preview of the procedures that `expand` makes of a form's data."""
    try:
        procedures, warnings = expand(lab, data)
    except Exception as error:
        return Preview(failure=failure_of(error))
    each = [preview(lab, procedure, simulated, at) for procedure in procedures]
    fixed = [expanded["roles"] for expanded in expand(lab, {**data, "roles": {}})[0]]
    return Preview(
        sum(seen.steps for seen in each),
        sum(seen.seconds for seen in each),
        [procedure["title"] for procedure in procedures],
        list(dict.fromkeys([*warnings, *(warning for seen in each for warning in seen.warnings)])),
        any(seen.attended for seen in each),
        roles={
            x: able
            for seen, its in zip(each, fixed, strict=True)
            for x, able in seen.roles.items()
            if x not in its
        },
        failure=next((seen.failure for seen in each if seen.failure), None),
        runs=len(each),
    )


def queue_run(
    lab: Lab,
    draft: Draft,
    simulation: Simulation | None,
    at: datetime | None,
    after: str | None,
    expand: Expand | None = None,
) -> Run:
    """Store a draft as a queued run, to start at the time `at` or after the run `after` if given.

    With `expand`, a run is queued for each procedure that it makes of the draft, and the first is returned.
    """
    procedures = expand(lab, draft.data)[0] if expand else [draft.data]
    jobs = [make_job(each, ORIGIN, lab.store, toml_text(each, draft.text)) for each in procedures]
    return enqueue(lab, jobs, simulation, at, get_run(lab.store, after) if after else None)[0]


def offered_procedures(lab: Lab) -> tuple[list[str], list[tuple[Path, str, str]]]:
    """Return the methods that the bench is for, or none for all, with `list_procedures`."""
    return chosen_methods(lab), list_procedures(lab)
