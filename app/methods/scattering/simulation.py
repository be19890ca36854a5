"""The simulated bench that a scattering procedure describes."""

import math

from app.core.settings import SettingsError
from app.engine.method import Job
from app.methods.scattering.items import SpheresItem
from app.methods.scattering.lengths import nanometres
from app.methods.scattering.parameters import ScatteringParameters
from sim.scattering.scene import Scene
from sim.scattering.world import ScatteringWorld
from sim.world import Surroundings

USUAL_NM = 895.0
OFF_NOMINAL = 0.005  # the standard deviation of a batch from its nominal size, relative
SIZES_NM = (10, 20_000)


def simulate(job: Job[ScatteringParameters], surroundings: Surroundings) -> ScatteringWorld:
    """Return a simulated bench with the job's spheres, optics and goniometer."""
    parameters, optics, bench = job.parameters, job.parameters.optics, job.parameters.goniometer
    item = job.item(parameters.spheres, SpheresItem)
    nominal = nanometres(item.nominal) if item.nominal else USUAL_NM
    diameter, u = item.certified_nm() or (nominal, OFF_NOMINAL * nominal)
    if not SIZES_NM[0] <= diameter <= SIZES_NM[1]:
        cause = f"the simulated bench takes spheres of {SIZES_NM[0]} to {SIZES_NM[1]} nm, not {diameter:g} nm"
        raise SettingsError(job.origin, [(("items", parameters.spheres), cause)])
    scene = Scene(
        parameters.spheres,
        diameter,
        u,
        {**optics.effects(), "dead_time_ns": (optics.dead_time_ns, optics.u_dead_time_ns)},
        math.hypot(*(relative for _, relative in optics.unmodelled())),
        optics.suspension,
        parameters.angles_deg,
        bench.zero_deg,
        bench.sign,
        bench.plate_zero_deg,
        None if bench.rotator else parameters.polarisation == "parallel",
    )
    return ScatteringWorld(scene, surroundings)
