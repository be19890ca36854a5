"""The definition of the mass method."""

from app.engine.method import Method, NamedJob
from app.methods.mass.equipment import EQUIPMENT_KINDS, equip
from app.methods.mass.items import WeightItem
from app.methods.mass.parameters import MassParameters
from app.methods.mass.plan import plan, roles
from app.methods.mass.reduction import analyse, live_figures, live_rows
from app.methods.mass.simulation import simulate
from sim.mass.defects import DEFECTS

METHOD = Method(
    name="mass",
    title="Mass by weighing design",
    parameters=MassParameters,
    item_ids=MassParameters.weight_ids,
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=("microgram.toml", "abba.toml", "decade.toml"),
    item_kinds={"weight": WeightItem, **EQUIPMENT_KINDS},
    standard_ids=MassParameters.certified_ids,
    live_figures=live_figures,
    live_rows=live_rows,
    run_title=MassParameters.run_title,
    defects=DEFECTS,
    equip=equip,
    jobs=(
        NamedJob(
            "Calibrate a weight", "Against a standard of the same mass", {"loading": "hand"}, editor="weight"
        ),
        NamedJob("Calibrate a set", "Each weight on the balance that suits it", editor="set"),
        NamedJob("Weigh a design", "Several weights against each other, such as a decade"),
    ),
)
