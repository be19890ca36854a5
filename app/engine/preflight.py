"""Plans and checks a run before any instrument is touched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from app.core.bench import Bench, InstrumentEntry, entry_error, with_description
from app.core.items import Item
from app.core.settings import SettingsError, suggestion
from app.engine.guards import CLIMATE
from app.engine.method import Job, Role
from app.engine.plan import Plan
from drivers.catalogue import all_drivers
from drivers.described.driver import Described
from drivers.instrument import Driver
from drivers.link.address import ADDRESS_FORMS
from drivers.roles import Barometer, ClimateSensor, ThermoHygrometer

BAROMETER = "barometer"


@dataclass(frozen=True)
class Preflight:
    """A job that is ready to run, with its plan and the bench's instrument for each role."""

    job: Job[Any]
    plan: Plan
    entries: dict[str, InstrumentEntry]  # by role


def roles_of(job: Job[Any]) -> dict[str, Role]:
    """Return the roles that a job needs: its method's, and a climate sensor if it has climate limits."""
    guard = (
        {CLIMATE: Role(ClimateSensor, "vaisala-ptu300", "climate_sensor")}
        if job.procedure.guards.climate
        else {}
    )
    roles = dict(job.method.roles(job.parameters))
    return roles | {name: role for name, role in guard.items() if name not in roles}


def roles_on(job: Job[Any], bench: Bench) -> dict[str, Role]:
    """Return the roles that a job needs on this bench, with a barometer if its climate sensor lacks one."""
    roles, sensor = roles_of(job), bench.instruments.get(job.procedure.roles.get(CLIMATE, CLIMATE))
    if sensor and issubclass(sensor.driver_class, ThermoHygrometer):
        own = job.method.roles(job.parameters).get(CLIMATE)
        if (own and own.protocol is ClimateSensor) or "pressure" in job.procedure.guards.climate:
            roles.setdefault(BAROMETER, Role(Barometer, "vaisala-ptb330", "climate_sensor"))
    return roles


def run_preflight(
    job: Job[Any],
    bench: Bench,
    bench_path: Path,
    on_real_ports: bool,
    day: date | None = None,
    stored: bool = False,
) -> Preflight:
    """Plan a job, find its instruments, and warn of standards that are overdue on `day`.

    `on_real_ports` is false for a run on its own simulated bench, which needs no addresses. `stored` is
    true for a run that has been accepted already.
    """
    plan = job.method.plan(job)
    if len({step.key for step in plan.steps}) != len(plan.steps):
        raise ValueError(f"the {job.method.name} method gave two steps the same key")
    if on_real_ports and plan.watch and plan.watch.path.is_absolute() and not plan.watch.path.is_dir():
        cause = f"the watched folder {plan.watch.path} does not exist; make it, or mount its drive"
        raise SettingsError(job.origin, [(("parameters",), cause)])
    plan = replace(plan, warnings=[*plan.warnings, *overdue(job.relied_on, day)])
    return Preflight(job, plan, find_entries(job, bench, bench_path, on_real_ports, stored))


def find_entries(
    job: Job[Any], bench: Bench, path: Path, on_real_ports: bool, stored: bool = False
) -> dict[str, InstrumentEntry]:
    """Return the bench's instrument for each role, or raise `SettingsError` if one is missing or unsuitable.

    Unless `on_real_ports`, a role that neither the bench nor the procedure names gets its usual driver.
    """
    roles, entries = roles_on(job, bench), {}
    for role in job.procedure.roles.keys() - roles.keys():
        raise SettingsError(job.origin, [(("roles", role), f"no such role; {suggestion(role, list(roles))}")])
    for role, item_id in job.procedure.equipment.items():
        if role not in roles or job.equipment[item_id].kind not in roles[role].item_kinds:
            cause = (
                f"{item_id} cannot be the {role}"
                if role in roles
                else f"no such role; {suggestion(role, list(roles))}"
            )
            raise SettingsError(job.origin, [(("equipment", role), cause)])
    for role, need in roles.items():
        name = job.procedure.roles.get(role, role)
        if name in bench.unusable:
            raise bench.unusable[name]
        entry = bench.instruments.get(name)
        if entry is None and (on_real_ports or name != role):
            remedy = f'add [instruments.{name}] with driver = "{need.driver}" and its address'
            if role not in roles_of(job):
                remedy = f"its climate sensor gives no pressure, so {remedy}"
            raise entry_error(path, name, "", f"is missing, and {job.origin} needs it; {remedy}")
        if entry is None:
            usual = with_description({"driver": need.driver}, path, ("instruments", name))
            entry = InstrumentEntry(**usual)
        kind = entry.driver_class
        # A simulated run that was stored with an unfit instrument is still finished.
        if not (
            issubclass(kind, need.protocol) if stored and not on_real_ports else kind.can_fill(need.protocol)
        ):
            able = ", ".join(each for each, other in all_drivers().items() if other.can_fill(need.protocol))
            cause = f"{entry.driver} cannot be the {role}; use one of: {able}"
            if kind.role == BAROMETER and need.protocol is ClimateSensor:
                cause += f"; it is a barometer only, so make it [instruments.{BAROMETER}]"
            raise entry_error(path, name, "driver", cause)
        if issubclass(kind, Described):  # the run keeps a copy of a ready description too
            entry = entry.model_copy(update={"description": kind.description})
        if on_real_ports and issubclass(entry.driver_class, Driver) and not entry.address:
            raise entry_error(path, name, "address", f"is not set; write {ADDRESS_FORMS}, or run with --sim")
        entries[role] = entry
    return entries


def overdue(standards: Mapping[str, Item], day: date | None = None) -> list[str]:
    """Return a warning for each standard whose certificate was due before `day`, by default today in UTC."""
    day = day or datetime.now(UTC).date()
    return [
        f"{item_id} is overdue: its certificate was due for renewal on {item.certificate.due}."
        for item_id, item in standards.items()
        if item.certificate and item.certificate.due and item.certificate.due < day
    ]


def example_warnings(job: Job[Any]) -> list[str]:
    """Return a warning if the job uses example items, for a run on real instruments."""
    ids = ", ".join(item_id for item_id, item in {**job.items, **job.equipment}.items() if item.example)
    return [f"The figures for {ids} are an example's, not this laboratory's: do not certify."] if ids else []
