"""Registers the EPMA method."""

from app.engine.method import Method, NamedJob
from app.methods.epma.items import MaterialItem
from app.methods.epma.parameters import EpmaParameters
from app.methods.epma.plan import plan, roles
from app.methods.epma.reduction import analyse, live_figures
from app.methods.epma.simulation import simulate
from sim.epma.defects import DEFECTS

METHOD = Method(
    name="epma",
    title="Composition and homogeneity by EPMA",
    parameters=EpmaParameters,
    item_ids=EpmaParameters.item_ids,
    roles=roles,
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=(
        "epma.toml",
        "epma-full.toml",
        "epma-heterogeneous.toml",
        "epma-trace.toml",
        "epma-watch.toml",
        "epma-dead-time.toml",
    ),
    item_kinds={"material": MaterialItem},
    live_figures=live_figures,
    standard_ids=EpmaParameters.standard_ids,
    defects=DEFECTS,
    jobs=(NamedJob("Measure a composition", "And its homogeneity, by electron microprobe"),),
)
