"""The definition of the method of calibration by comparison."""

from collections.abc import Sequence
from pathlib import Path

from app.engine.method import Method, NamedJob
from app.methods.comparison.budget import budget_text
from app.methods.comparison.items import ITEM_KINDS
from app.methods.comparison.parameters import ComparisonParameters
from app.methods.comparison.plan import equip, plan, roles
from app.methods.comparison.reduction import analyse, live_figures
from app.methods.comparison.simulation import simulate
from sim.comparison.defects import DEFECTS

HYGROMETER = {"quantity": "frost point", "unit": "degC", "points": [-60, -40, -20], "record_climate": True}


def with_budget(parameters: ComparisonParameters, folders: Sequence[Path]) -> ComparisonParameters:
    """Return the parameters with the budget's text in place of its file's name."""
    return parameters.model_copy(update={"budget": budget_text(parameters.budget, folders)})


METHOD = Method(
    name="comparison",
    title="Calibration by comparison with a reference",
    parameters=ComparisonParameters,
    item_ids=ComparisonParameters.item_ids,
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=("hygrometer.toml",),
    item_kinds=ITEM_KINDS,
    standard_ids=ComparisonParameters.standard_ids,
    live_figures=live_figures,
    run_title=ComparisonParameters.run_title,
    defects=DEFECTS,
    equip=equip,
    with_files=with_budget,
    jobs=(
        NamedJob("Calibrate a hygrometer", "Against a reference, at several humidities", HYGROMETER),
        NamedJob("Calibrate by comparison", "A thermometer, a barometer or any other instrument"),
    ),
)
