from drivers.climate.ptb330 import Ptb330
from drivers.climate.ptu300 import Ptu300

DRIVERS = (Ptu300, Ptb330)
