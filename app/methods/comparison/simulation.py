"""The simulated bench that a comparison describes."""

import math

from analysis.comparison.points import directions
from app.engine.method import Job
from app.methods.comparison.parameters import FROST_POINT, ComparisonParameters
from app.methods.comparison.reduction import evaluation_of
from sim.comparison.bench import Scene
from sim.comparison.world import ComparisonWorld
from sim.world import SimulationError, Surroundings


def simulate(job: Job[ComparisonParameters], surroundings: Surroundings) -> ComparisonWorld:
    """Return a bench with the job's instruments. Only a hygrometer's errors have a truth."""
    parameters, evaluation = job.parameters, evaluation_of(job)
    points, item = parameters.points, evaluation.reference
    frost = (parameters.quantity, evaluation.unit) == (FROST_POINT, "degC")
    if surroundings.defect and not frost:
        raise SimulationError("its defects are those of a frost point in °C")
    scale = 1.0 if frost else (max(points) - min(points) or abs(points[0]) or 1.0) / 500
    factor = item.factor(evaluation.unit) if item else 0.0
    scene = Scene(
        points,
        directions(points),
        parameters.reference_role,
        {role: each.resolution or 0.01 * scale for role, each in parameters.units.items()},
        {role: parameters.result_names(role) for role in parameters.units if frost},
        factor * item.certificate.value if item else 0.0,
        factor * math.hypot(item.certificate.u, item.u_instability) if item else 0.0,
        scale,
    )
    return ComparisonWorld(scene, surroundings)
