"""Makes the procedures that calibrate a set of weights, each weight on the balance that suits it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.mass.oiml import limits_of
from analysis.mass.units import micrograms_per, parse_mass
from analysis.outcome import Row
from app.core.bench import Bench
from app.core.errors import InputError
from app.core.items import Item
from app.core.settings import suggestion, validate
from app.engine.preflight import overdue
from app.methods.mass.equipment import BalanceItem
from app.methods.mass.items import WeightItem
from app.store.register import same_serial

MAX_ON_THE_PAN = 5


@dataclass(frozen=True)
class SetPlan:
    """The procedures for a set by file name, a row for each weight, and warnings."""

    procedures: dict[str, dict[str, Any]]
    weights: list[Row]
    warnings: list[str]


def plan_set(
    serial: str, items: Mapping[str, Item], bench: Bench, folder: Path, cycles: int = 6, reference: str = ""
) -> SetPlan:
    """Plan a comparison with standards for each weight that has this serial number, in a lab's `folder`.

    The standards are the laboratory's certified weights, or those with the serial number `reference`.
    """
    weights = {
        x: validate(WeightItem, item.model_dump(), x) for x, item in items.items() if item.kind == "weight"
    }
    balances = {
        x: validate(BalanceItem, item.model_dump(), x) for x, item in items.items() if item.kind == "balance"
    }
    wanted = {
        name: each.completed(folder) for name, each in weights.items() if same_serial(each.serial, serial)
    }
    if not wanted:
        known = sorted({each.serial for each in weights.values()} - {""})
        advice = suggestion(serial, known) if known else "give each weight of the set that `serial`"
        raise InputError(f"the register has no weight with the serial number {serial!r}; {advice}")
    standards = {
        name: each
        for name, each in weights.items()
        if each.certificate
        and name not in wanted
        and (not each.example or all(one.example for one in wanted.values()))
        and (same_serial(each.serial, reference) if reference else each.owner in ("", bench.laboratory.name))
    }
    rows: list[Row] = []
    warnings: list[str] = []
    groups: dict[str, dict[str, list[str]]] = {}
    for name, weight in sorted(wanted.items(), key=lambda pair: -parse_mass(pair[1].nominal)):
        group, balance = _standards_for(name, weight, standards), _balance_for(name, weight, balances, cycles)
        groups.setdefault(balance, {})[name] = group
        u = math.hypot(sum(_u(standards[each]) for each in group), _u_weighing(balances[balance], cycles))
        limit = weight.limit or limits_of(parse_mass(weight.nominal)).get(weight.oiml_class or "")
        figures = {"least_U_mg": float(f"{2 * u / 1e3:.2g}"), "limit_mg": limit and limit / 1e3}
        rows.append({"weight": name, "standard": " + ".join(group), "balance": balance, **figures})
        if limit and 2 * u > limit / 3:
            warnings.append(
                f"{name}: U will be over a third of its limit; it needs a better standard or balance."
            )
    procedures = {}
    for balance, compared in groups.items():
        item, owners = balances[balance], {wanted[each].owner for each in compared}
        instrument = next(
            (x for x, entry in bench.instruments.items() if same_serial(entry.serial, item.serial)), ""
        )
        if not instrument:
            warnings.append(
                f"No instrument in bench.toml has the serial number of {balance}, so its procedure uses the "
                "`comparator`. If that is another balance, name the right one under [roles]."
            )
        procedures[re.sub(r"[^\w-]+", "-", f"{serial}-{balance}") + ".toml"] = {
            "method": "mass",
            "title": f"Calibration of set {serial}" + f" on {balance}" * (len(groups) > 1),
            "customer": (owners.pop() or None) if len(owners) == 1 else None,
            "parameters": _parameters(compared, item, cycles),
            "roles": {"comparator": instrument} if instrument else None,
            "equipment": {"comparator": balance} if item.certificate else None,
        }
    if len(procedures) < len(groups):
        raise InputError(f"the ids {', '.join(groups)} differ too little to name a file each")
    used = {x: standards[x] for compared in groups.values() for group in compared.values() for x in group}
    return SetPlan(procedures, rows, [*warnings, *overdue({**used, **{x: balances[x] for x in groups}})])


def _parameters(compared: Mapping[str, list[str]], balance: BalanceItem, cycles: int) -> dict[str, Any]:
    return {
        "standards": list(dict.fromkeys(each for group in compared.values() for each in group)),
        "comparisons": [{"plus": name, "minus": " + ".join(group)} for name, group in compared.items()],
        "loading": "hand",
        "scheme": "ABBA",
        "cycles": cycles,
        "balance": {"scale_interval": balance.scale_interval, "repeatability": balance.repeatability},
    }


def _standards_for(name: str, weight: WeightItem, standards: Mapping[str, WeightItem]) -> list[str]:
    """Return the standards that add up to a weight: the largest first, then those in date, then the best."""
    left = nominal = parse_mass(weight.nominal)
    group: list[str] = []
    order = {
        x: (-parse_mass(each.nominal), bool(overdue({x: each})), _u(each)) for x, each in standards.items()
    }
    for each in sorted(standards, key=order.__getitem__):
        if (size := -order[each][0]) <= left + 1e-9 * nominal and len(group) < MAX_ON_THE_PAN:
            group.append(each)
            left -= size
    if left > 1e-3 * nominal:  # an ounce against metric standards leaves a little
        raise InputError(
            f"{name}: no {MAX_ON_THE_PAN} certified standards of the laboratory add up to {weight.nominal}"
        )
    return group


def _balance_for(name: str, weight: WeightItem, balances: Mapping[str, BalanceItem], cycles: int) -> str:
    """Return the balance that takes the weight: one that is in date, then the most precise."""
    nominal = parse_mass(weight.nominal)
    able = {
        key: (bool(overdue({key: each})), _u_weighing(each, cycles), parse_mass(each.capacity))
        for key, each in balances.items()
        if each.capacity
        and each.scale_interval
        and parse_mass(each.least_load or "0 g") * (1 - 1e-9)
        <= nominal
        <= parse_mass(each.capacity) * (1 + 1e-9)
    }
    if not able:
        raise InputError(
            f"{name}: no balance of the register takes {weight.nominal}; add one with "
            '`metrobench register add ID kind=balance "capacity=220 g" "scale_interval=0.01 mg"`'
        )
    return min(able, key=able.__getitem__)


def _u(standard: WeightItem) -> float:
    assert standard.certificate
    known = standard.certificate
    return math.hypot(known.u, known.u_instability) * micrograms_per(known.unit)


def _u_weighing(balance: BalanceItem, cycles: int) -> float:
    """Return a comparison's u from scatter and resolution in µg. An unknown s is taken as d."""
    interval = parse_mass(balance.scale_interval or "0 g")
    scatter = parse_mass(balance.repeatability) if balance.repeatability else interval
    return math.sqrt(scatter**2 / cycles + interval**2 / 6)
