"""The definition of the trace moisture method."""

from app.engine.method import Method, NamedJob
from app.methods.moisture.items import ITEM_KINDS, equip
from app.methods.moisture.parameters import MoistureParameters
from app.methods.moisture.plan import plan, roles
from app.methods.moisture.reduction import analyse, live_figures
from app.methods.moisture.simulation import simulate
from sim.moisture.defects import DEFECTS

METHOD = Method(
    name="moisture",
    title="Trace moisture from permeation tubes",
    parameters=MoistureParameters,
    item_ids=MoistureParameters.item_ids,
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=("moisture.toml", "frost-point.toml", "compressed-air.toml"),
    item_kinds=ITEM_KINDS,
    live_figures=live_figures,
    defects=DEFECTS,
    equip=equip,
    jobs=(NamedJob("Measure trace moisture", "From permeation tubes, against a humidity generator"),),
)
