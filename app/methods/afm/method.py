"""Registers the AFM method."""

from app.engine.method import Method, NamedJob
from app.methods.afm.items import GratingItem, NanoparticlesItem
from app.methods.afm.parameters import AfmParameters
from app.methods.afm.plan import plan
from app.methods.afm.reduction import analyse, live_figures
from app.methods.afm.simulation import simulate
from sim.afm.defects import DEFECTS

METHOD = Method(
    name="afm",
    title="Particle height by AFM",
    parameters=AfmParameters,
    item_ids=AfmParameters.item_ids,
    roles=lambda parameters: {},
    plan=plan,
    analyse=analyse,
    simulate=simulate,
    examples=("afm.toml", "afm-short.toml"),
    item_kinds={"grating": GratingItem, "nanoparticles": NanoparticlesItem},
    standard_ids=AfmParameters.grating_ids,
    live_figures=live_figures,
    defects=DEFECTS,
    jobs=(
        NamedJob("Measure a folder of AFM scans", "Particle heights, calibrated by gratings", analyser="afm"),
        NamedJob("Measure AFM scans as they arrive", "Watches the microscope's folder"),
    ),
)
