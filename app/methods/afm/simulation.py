"""The simulated bench that an AFM procedure describes."""

from analysis.afm.calibration import POWERS
from app.engine.method import Job
from app.methods.afm.items import GratingItem, NanoparticlesItem
from app.methods.afm.parameters import AfmParameters
from sim.afm.scene import Scene
from sim.afm.world import AfmWorld
from sim.world import Surroundings


def simulate(job: Job[AfmParameters], surroundings: Surroundings) -> AfmWorld:
    """Return a simulated microscope with the job's sample, gratings and design."""
    parameters = job.parameters
    sample = job.item(parameters.sample, NanoparticlesItem)
    stated = sample.certificate.input(parameters.sample) if sample.certificate else None
    gratings = [job.item(each, GratingItem).certificate.input(each) for each in parameters.scanned_gratings]
    scene = Scene(
        parameters.sample,
        *((stated.value, stated.u) if stated else (sample.nominal_nm, 0.04 * sample.nominal_nm)),
        gratings={each.name: (each.value, each.u) for each in gratings},
        **parameters.design.model_dump(exclude={"total"}),
        factors=parameters.model.factors,
        grating_factors=parameters.model.grating_factors,
        channel=parameters.imaging.channel or Scene.channel,
        curve_terms=len(POWERS[parameters.curve]) if parameters.gratings else 0,
    )
    return AfmWorld(scene, surroundings)
