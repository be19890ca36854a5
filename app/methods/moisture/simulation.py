"""The simulated bench that a moisture procedure describes."""

from app.engine.method import Job
from app.methods.moisture.items import setup_of
from app.methods.moisture.parameters import MoistureParameters
from sim.moisture.scene import Scene
from sim.moisture.world import MoistureWorld
from sim.world import Surroundings


def simulate(job: Job[MoistureParameters], surroundings: Surroundings) -> MoistureWorld:
    """Return a simulated bench with the job's generators and standard."""
    parameters, entries = job.parameters, job.parameters.generators
    scene = Scene(
        setup_of(job),
        parameters.levels,
        parameters.pressure_pa,
        {each.name: each.flow_role for each in entries},
        {each.name: each.oven_role for each in entries},
        {each.name: parameters.flow(each.highest_flow_ml_min).mol_min for each in entries},
        parameters.generator_position if parameters.route == "substitution" else None,
    )
    return MoistureWorld(scene, surroundings)
