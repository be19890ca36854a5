"""What a `Role` can ask of an instrument, and what the reading roles return.

`Instrument` admits any, and is read by `live`. A driver fills each other role by having its methods.

>>> from metrobench import Role, roles
>>> Role(roles.Comparator, "mettler-sics").protocol.__name__
'Comparator'
"""

from drivers.epma.roles import Picoammeter
from drivers.instrument import Instrument
from drivers.mass.roles import Comparator
from drivers.moisture.roles import FrostReading, Hygrometer, MoistureAnalyser
from drivers.roles import Barometer, Climate, ClimateSensor, ThermoHygrometer
from drivers.scattering.roles import PowerMonitor

__all__ = [
    "Barometer",
    "Climate",
    "ClimateSensor",
    "Comparator",
    "FrostReading",
    "Hygrometer",
    "Instrument",
    "MoistureAnalyser",
    "Picoammeter",
    "PowerMonitor",
    "ThermoHygrometer",
]
