"""Plans and checks a run before any instrument is touched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from app.core.bench import Bench, InstrumentEntry, entry_error
from app.core.items import Item
from app.core.settings import SettingsError, suggestion
from app.engine.guards import CLIMATE
from app.engine.method import Job, Role
from app.engine.plan import Plan
from drivers.catalogue import all_drivers
from drivers.instrument import Driver
from drivers.link.address import ADDRESS_FORMS
from drivers.roles import ClimateSensor


@dataclass(frozen=True)
class Preflight:
    """A job that is ready to run, with its plan and the bench's instrument for each role."""

    job: Job[Any]
    plan: Plan
    entries: dict[str, InstrumentEntry]  # by role


def roles_of(job: Job[Any]) -> dict[str, Role]:
    """Return the roles that a job needs: its method's, and a climate sensor if it has climate limits."""
    guard = {CLIMATE: Role(ClimateSensor, "vaisala-ptu300")} if job.procedure.guards.climate else {}
    roles = dict(job.method.roles(job.parameters))
    return roles | {name: role for name, role in guard.items() if name not in roles}


def run_preflight(
    job: Job[Any], bench: Bench, bench_path: Path, on_real_ports: bool, day: date | None = None
) -> Preflight:
    """Plan a job, find its instruments, and warn of standards that are overdue on `day`.

    `on_real_ports` is false for a run on its own simulated bench, which needs no addresses.
    """
    plan = job.method.plan(job)
    if len({step.key for step in plan.steps}) != len(plan.steps):
        raise ValueError(f"the {job.method.name} method gave two steps the same key")
    if on_real_ports and plan.watch and plan.watch.path.is_absolute() and not plan.watch.path.is_dir():
        cause = f"the watched folder {plan.watch.path} does not exist; make it, or mount its drive"
        raise SettingsError(job.origin, [(("parameters",), cause)])
    standards = {name: item for name, item in job.items.items() if name in job.standard_ids}
    plan = replace(plan, warnings=[*plan.warnings, *overdue(standards, day)])
    return Preflight(job, plan, find_entries(job, bench, bench_path, on_real_ports))


def find_entries(job: Job[Any], bench: Bench, path: Path, on_real_ports: bool) -> dict[str, InstrumentEntry]:
    """Return the bench's instrument for each role, or raise `SettingsError` if one is missing or unsuitable.

    Unless `on_real_ports`, a role that neither the bench nor the procedure names gets its usual driver.
    """
    roles, entries = roles_of(job), {}
    for role in job.procedure.roles.keys() - roles.keys():
        raise SettingsError(job.origin, [(("roles", role), f"no such role; {suggestion(role, list(roles))}")])
    for role, need in roles.items():
        name = job.procedure.roles.get(role, role)
        entry = bench.instruments.get(name)
        if entry is None and (on_real_ports or name != role):
            remedy = f'add [instruments.{name}] with driver = "{need.driver}" and its address'
            raise entry_error(path, name, "", f"is missing, and {job.origin} needs it; {remedy}")
        entry = entry or InstrumentEntry(driver=need.driver)
        if not issubclass(entry.driver_class, need.protocol):
            able = ", ".join(each for each, kind in all_drivers().items() if issubclass(kind, need.protocol))
            raise entry_error(
                path, name, "driver", f"{entry.driver} cannot be the {role}; use one of: {able}"
            )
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
    ids = ", ".join(item_id for item_id, item in job.items.items() if item.example)
    return [f"The figures for {ids} are an example's, not this laboratory's: do not certify."] if ids else []
