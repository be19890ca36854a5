"""The simulated bench that a mass procedure describes."""

from analysis.mass.design import parse_group
from analysis.mass.units import micrograms_per
from app.engine.method import Job
from app.methods.mass.items import weights_of
from app.methods.mass.parameters import MassParameters
from app.methods.mass.plan import turntable_loadings
from sim.mass.scene import Scene
from sim.mass.world import MassWorld
from sim.world import Surroundings


def simulate(job: Job[MassParameters], surroundings: Surroundings) -> MassWorld:
    """Return a simulated bench with the job's weights, balance and air sensors."""
    parameters, balance = job.parameters, job.parameters.balance.balance()
    groups = [*map(parse_group, parameters.sums), *(x for entry in parameters.series for x in entry.columns)]
    weights, blocks = weights_of(job), list(parameters.blocks().values())
    loads = [[sum(weights[x].nominal for x in group) for _, group in block.cycle()] for block in blocks]
    scene = Scene(
        list(weights.values()),
        balance.scale_interval,
        balance.u_sensitivity,
        parameters.air.sensors(),
        parameters.balance.positions,
        parameters.basis,
        micrograms_per(parameters.unit),
        [group for group in groups if len(group) > 1 and set(group) <= set(job.items)],
        spans=[(min(its), max(its)) for its in loads],
        standards=parameters.standards,
        cycles=len(blocks) * parameters.cycles,
        loads_per_cycle=len(loads[0]),
        loadings=len(turntable_loadings(parameters)),
    )
    return MassWorld(scene, surroundings)
