"""The simulated bench that a mass procedure describes."""

from analysis.mass.design import parse_group
from analysis.mass.units import micrograms_per
from app.engine.method import Job
from app.methods.mass.items import weights_of
from app.methods.mass.parameters import MassParameters
from sim.mass.scene import Scene
from sim.mass.world import MassWorld
from sim.world import Surroundings


def simulate(job: Job[MassParameters], surroundings: Surroundings) -> MassWorld:
    """Return a simulated bench with the job's weights, balance and air sensors."""
    parameters, balance = job.parameters, job.parameters.balance.balance()
    groups = [*map(parse_group, parameters.sums), *(x for entry in parameters.series for x in entry.columns)]
    scene = Scene(
        list(weights_of(job).values()),
        balance.scale_interval,
        balance.u_sensitivity,
        parameters.air.sensors(),
        parameters.balance.positions,
        parameters.basis,
        micrograms_per(parameters.unit),
        [group for group in groups if len(group) > 1 and set(group) <= set(job.items)],
    )
    return MassWorld(scene, surroundings)
