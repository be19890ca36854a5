"""The simulated bench that a comparison describes."""

import math
from collections.abc import Callable

from analysis.comparison.points import directions
from app.engine.method import Job
from app.methods.comparison.evaluation import Evaluation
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
        {role: each.resolution for role, each in parameters.units.items()},
        {role: parameters.result_names(role) for role in parameters.units if frost},
        lambda value: item.correction(value, evaluation.unit) if item else 0.0,
        factor * math.hypot(item.certificate.u, item.u_instability) if item else 0.0,
        scale,
        evaluation.unit,
        {role: each.unit for role, each in parameters.meters.items()},
        _transducer(evaluation, points),
    )
    return ComparisonWorld(scene, surroundings)


def _transducer(evaluation: Evaluation, points: list[float]) -> tuple[str, Callable[[float], float]] | None:
    """Return the unit of an indication of another quantity, and the indication that has no error."""
    budget, nominals = evaluation.budget, sorted(set(points))
    if budget.indicated_unit == evaluation.unit:
        return None
    from scipy.interpolate import make_interp_spline
    from scipy.optimize import newton

    def error(indicated: float, nominal: float) -> float:
        reference = nominal - (item.correction(nominal, evaluation.unit) if item else 0.0)
        return evaluation.trial(nominal, reference, indicated).value

    item, start = evaluation.reference, budget.trial_indication(nominals[0])
    perfect = [newton(error, start, args=(each,), tol=1e-9, disp=False) for each in nominals]
    line = make_interp_spline(nominals, perfect, k=1) if nominals[1:] else None
    return budget.indicated_unit, lambda value: float(line(value) if line else perfect[0])
