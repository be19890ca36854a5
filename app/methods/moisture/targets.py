"""The set points of the instruments, and the role names and tags of a moisture run."""

from dataclasses import dataclass

from analysis.moisture.comparison import Generator, Setup, from_table
from analysis.moisture.humidity import ZERO_C, frost_point_of
from analysis.moisture.permeation import Flow
from app.methods.moisture.options import GeneratorEntry
from app.methods.moisture.parameters import MoistureParameters

ANALYSER, REFERENCE, VALVE = "moisture_analyser", "frost_point_generator", "gas_valve"
HYGROMETER = "frost_point_hygrometer"

# The `phase` and `stage` tags of readings. Results come from the MEAN stage alone.
BEFORE, TEST, AFTER = "reference before", "generator", "reference after"
SETTLING, MEAN, UNUSED = "settling", "mean", "unused"
CHECK, AMBIENT = "check", "ambient"
THERMOMETER = "thermometer"  # the quantity that the operator types


@dataclass(frozen=True)
class Target:
    """The flow, oven temperature and frost point that give one level from one generator."""

    entry: GeneratorEntry
    level: float
    flow: Flow
    oven_c: float
    frost_point_c: float  # as the standard shows it


def frost_point_for(parameters: MoistureParameters, setup: Setup, level: float) -> float:
    """Return the frost point in °C that the standard should indicate at a level in nL/L."""
    standard = setup.standard
    true = frost_point_of(level, parameters.pressure_pa, standard.formula) - ZERO_C
    return true - standard.correction.value - from_table(standard.table, true)


def target_of(
    parameters: MoistureParameters, setup: Setup, entry: GeneratorEntry, generator: Generator, level: float
) -> Target:
    """Return the set points for one generator at a level in nL/L."""
    gas = generator.gas_for(level, setup.blank)
    flow = Flow.of(gas, parameters.flow_reference_c, parameters.flow_reference_pa)
    return Target(entry, level, flow, generator.oven_c, frost_point_for(parameters, setup, level))
