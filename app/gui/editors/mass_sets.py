"""Plans the runs for a set of weights, and adds a set to the register, without Qt."""

from collections.abc import Mapping
from typing import Any

from pydantic import field_validator

from analysis.mass.oiml import OimlClass
from analysis.mass.units import parse_mass
from app.core.errors import InputError
from app.core.settings import Settings, SettingsError, setting, validate
from app.methods.mass.items import WeightItem
from app.methods.mass.options import BalanceEntry
from app.methods.mass.weight_set import SetPlan, plan_set
from app.services.register_editing import checked_item
from app.store import register
from app.store.lab import Lab

MAX_WEIGHTS = 50
USUAL_SETS = (
    "100 g; 50 g; 20 g; 20 g; 10 g",
    "1 kg; 500 g; 200 g; 200 g; 100 g",
    "10 g; 5 g; 2 g; 2 g; 1 g",
    "500 mg; 200 mg; 200 mg; 100 mg; 50 mg; 20 mg; 20 mg; 10 mg; 5 mg; 2 mg; 2 mg; 1 mg",
)


class SetChoice(Settings):
    """Which set is calibrated, and against which."""

    serial: str = setting(title="Set", help="The register's weights that share a serial number")
    reference: str = setting("", title="Standards")
    cycles: int = setting(6, title="Cycles", help="For each weight", ge=2, le=1000)
    settle_s: float = BalanceEntry.model_fields["settle_s"]  # type: ignore[assignment]


class NewSet(Settings):
    """What the weights of a set have in common."""

    serial: str = setting(
        title="Serial number", help="Of the set; its weights are named after it", min_length=1
    )
    nominals: str = setting(
        title="Nominal masses", help="Each with its unit, and ; between", choices=USUAL_SETS
    )
    owner: str = setting("", title="Owner", help="The customer")
    oiml_class: OimlClass | None = setting(None, title="OIML class", help="That they are checked against")
    density_kg_m3: float = WeightItem.model_fields["density_kg_m3"]  # type: ignore[assignment]
    u_density_kg_m3: float = WeightItem.model_fields["u_density_kg_m3"]  # type: ignore[assignment]

    @field_validator("nominals")
    @classmethod
    def _masses(cls, text: str) -> str:
        if not 0 < len([parse_mass(each) for each in _listed(text)]) <= MAX_WEIGHTS:
            raise ValueError(f"should have from 1 to {MAX_WEIGHTS} masses")
        return text


def add_set(lab: Lab, data: Mapping[str, Any]) -> str:
    """Add a weight to the register for each mass of a `NewSet`, or none, and return its serial number."""
    new, items = validate(NewSet, data, "the set"), {}
    if register.ids_with_serial(lab.store, "weight", new.serial):
        raise SettingsError("the set", [(("serial",), "is in the register already")])
    shared = new.model_dump(exclude={"nominals"}, exclude_none=True)
    for nominal in _listed(new.nominals):
        name = f"{new.serial}-{nominal.replace(' ', '')}"
        while name in items:  # as a set's second weight of one mass is marked
            name += "*"
        if register.find_item(lab.store, name):
            raise InputError(f"the register has {name} already")
        try:
            items[name] = checked_item(name, {"kind": "weight", "nominal": nominal, **shared}, name)
        except SettingsError as error:
            raise InputError(str(error)) from None
    register.put_items(lab.store, items)
    return new.serial


def plan_of(lab: Lab, procedure: Mapping[str, Any]) -> SetPlan:
    """Plan the set that a procedure's parameters name with the keys of `SetChoice`."""
    given = {
        key: value for key, value in procedure.get("parameters", {}).items() if key in SetChoice.model_fields
    }
    chosen = validate(SetChoice, given, "this procedure", ("parameters",))
    items = register.list_items(lab.store)
    return plan_set(chosen.serial, items, lab.bench(), lab.folder, chosen.cycles, chosen.reference)


def procedures_of(lab: Lab, procedure: Mapping[str, Any]) -> tuple[list[dict[str, Any]], list[str]]:
    """Return a procedure for each balance, with the rest of the form's settings, and the plan's warnings."""
    plan, made = plan_of(lab, procedure), []
    own = {
        key: value
        for key, value in procedure.get("parameters", {}).items()
        if key not in SetChoice.model_fields
    }
    settling = {key: value for key, value in procedure.get("parameters", {}).items() if key == "settle_s"}
    for planned in plan.procedures.values():
        whole = {key: value for key, value in planned.items() if value} | dict(procedure)
        whole["parameters"] = planned["parameters"] | own
        whole["parameters"]["balance"] = planned["parameters"]["balance"] | settling
        for key in ("roles", "equipment"):  # the balance is the plan's
            whole[key] = procedure.get(key, {}) | (planned[key] or {})
        made.append(whole)
    return made, plan.warnings


def _listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]
