"""The definition of the light-scattering method."""

from app.engine.method import Method, NamedJob
from app.methods.scattering.items import SpheresItem
from app.methods.scattering.parameters import ScatteringParameters
from app.methods.scattering.plan import plan, roles
from app.methods.scattering.reduction import analyse, live_figures
from app.methods.scattering.simulation import simulate
from sim.scattering.defects import DEFECTS

METHOD = Method(
    name="scattering",
    title="Sphere diameter by light scattering",
    parameters=ScatteringParameters,
    item_ids=ScatteringParameters.item_ids,
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=("scattering.toml", "single-sphere.toml", "small-spheres.toml"),
    item_kinds={"spheres": SpheresItem},
    live_figures=live_figures,
    standard_ids=lambda parameters: (),
    defects=DEFECTS,
    jobs=(NamedJob("Measure sphere diameters", "By light scattering"),),
)
