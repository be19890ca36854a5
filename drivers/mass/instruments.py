from drivers.mass.at106 import At106
from drivers.mass.ax_handler import AxHandler
from drivers.mass.manual import ManualBalance, ManualClimate
from drivers.mass.mt_sics import MtSics
from drivers.mass.sbi import Sbi

DRIVERS = (MtSics, At106, Sbi, ManualBalance, AxHandler, ManualClimate)
