"""Matches a run's instruments to items of the register by serial number, for their certificates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.core.errors import InputError
from app.core.items import Item
from app.engine.method import Job, Role
from app.store import register
from app.store.database import Store


def with_equipment(job: Job[Any], found: Mapping[str, tuple[str, Item]]) -> Job[Any]:
    """Return the job with the id and the item of more of its roles, which its method applies."""
    if not found:
        return job
    named = {
        role: (name, job.equipment[name])
        for role, name in job.procedure.equipment.items()
        if name in job.equipment
    }
    by_role = {**named, **found}
    stated, equipment = job.stated or job.parameters, dict(by_role.values())
    parameters = job.method.equip(stated, by_role, job.origin) if job.method.equip else stated
    return replace(
        job,
        procedure=job.procedure.model_copy(
            update={"equipment": {role: x for role, (x, _) in by_role.items()}}
        ),
        parameters=parameters,
        items={name: job.items.get(name) or equipment[name] for name in job.method.item_ids(parameters)},
        equipment={name: job.items.get(name, item) for name, item in equipment.items()},
        stated=stated,
    )


def matched(job: Job[Any], roles: Mapping[str, Role], serials: Mapping[str, str], store: Store) -> Job[Any]:
    """Return the job with the register's certified item for each serial number, in roles that name none."""
    found = {}
    for role, serial in serials.items():
        if role in job.procedure.equipment or role not in roles or roles[role].item:
            continue
        kinds = roles[role].item_kinds
        ids = [each for kind in kinds for each in register.ids_with_serial(store, kind, serial)]
        if len(ids) > 1:
            raise InputError(
                f"{' and '.join(ids)} of the register both have the {role}'s serial number, {serial}"
            )
        # One that the procedure describes under another id, or as an example, stays the procedure's.
        described = any(
            x.kind in kinds and (x.example or register.same_serial(x.serial, serial))
            for name, x in job.items.items()
            if name not in ids
        )
        if ids and not described and (item := register.find_item(store, ids[0])) and item.certificate:
            found[role] = ids[0], item
    return with_equipment(job, found)


def mismatches(job: Job[Any], serials: Mapping[str, str]) -> list[str]:
    """Return a warning for each instrument that is not the item that the run takes it for."""
    named = {role: need.item for role, need in job.method.roles(job.parameters).items() if need.item}
    items = {**job.items, **job.equipment}
    return [
        f"The {role} has serial number {serials[role]}, but the run "
        f"{'takes the certificate of' if name in job.relied_on else 'calibrates'} {name}, which is {stated}."
        for role, name in (named | job.procedure.equipment).items()
        if serials.get(role)
        and (stated := items[name].serial)
        and not register.same_serial(stated, serials[role])
    ]


def stored_equipment(job: Job[Any]) -> dict[str, Any]:
    """Return the keys of a stored procedure that hold the job's items and equipment."""
    items = {name: item.model_dump(mode="json") for name, item in {**job.items, **job.equipment}.items()}
    return {"items": items, "equipment": dict(job.procedure.equipment)}
