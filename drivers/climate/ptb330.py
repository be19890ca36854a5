"""Vaisala PTB330 barometer. With a humidity and temperature probe it gives the whole climate."""

from drivers.climate.ptu300 import LAYOUT, Ptu300
from drivers.errors import InstrumentError, NotReady
from drivers.instrument import operation
from drivers.readings import Measurement
from drivers.roles import Climate

PRESSURE_LAYOUT = '4.3 P " " U5 " " SN " " #r #n'


class Ptb330(Ptu300):
    name = "vaisala-ptb330"
    title = "Vaisala PTB330 barometer"
    role = "barometer"

    _model, _last_setting = "PTB330", "Module 4"
    _layout = PRESSURE_LAYOUT  # until the probe is asked for, since it may have none

    @operation
    def read_pressure(self) -> Measurement:
        if self._layout == LAYOUT:
            return self.read_climate().pressure
        reply = self._query("SEND")
        match reply.split():
            case [pressure, "hPa", serial] if serial == self.link.identities[self].serial:
                if "*" in pressure:
                    raise NotReady(f"the PTB330 has no pressure: {reply}")
                return self._measurement("pressure", pressure, "hPa", reply)
        raise self.link.unexpected(reply)

    @operation
    def read_climate(self) -> Climate:
        if self._layout != LAYOUT:
            self._layout = LAYOUT
            self._set_layout()
        return super().read_climate()

    def live(self) -> list[Measurement]:
        return [self.read_pressure()]

    def _check_errors(self) -> None:
        verdict = self._query("ERRS")
        if verdict not in ("PASS", "FAIL"):
            raise self.link.unexpected(verdict)
        errors = self.link.read_line()
        if verdict == "FAIL":
            raise InstrumentError(f"the PTB330 reports: {errors}")
