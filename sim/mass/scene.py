"""What the laboratory believes about its weights and instruments. The truth is drawn around it."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.mass.weighing import AirSensors
from analysis.mass.weights import Basis, Weight


@dataclass(frozen=True)
class Scene:
    weights: Sequence[Weight]
    scale_interval: float  # µg
    u_sensitivity: float
    sensors: AirSensors
    positions: int = 4
    basis: Basis = "true"  # of the truth that is reported
    micrograms_per_unit: float = 1.0
    sums: Sequence[Sequence[str]] = ()  # whose truth is reported too
    spans: Sequence[tuple[float, float]] = ()  # the least and greatest nominal load of each kind of cycle
    standards: Sequence[str] = ()
    cycles: int = 1  # in the whole run
    loads_per_cycle: int = 4
    loadings: int = 0  # of the turntable
