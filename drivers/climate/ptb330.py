"""Vaisala PTB330 barometer. It has no output of temperature or humidity."""

from drivers.climate.ptu300 import LAYOUT, Ptu300
from drivers.errors import InstrumentError, NotReady
from drivers.instrument import operation
from drivers.readings import Measurement
from drivers.roles import Climate, ClimateSensor

PRESSURE_LAYOUT = '4.3 P " " U5 " " SN " " #r #n'


class Ptb330(Ptu300):
    name = "vaisala-ptb330"
    title = "Vaisala PTB330 barometer"
    role = "barometer"
    unfit_for = (ClimateSensor,)

    _model, _last_setting = "PTB330", "Module 4"
    _layout = PRESSURE_LAYOUT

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
        """Finish a simulated run that was stored with it as the climate sensor. A real one cannot."""
        if not self.link.identities[self].serial.startswith("SIM"):
            raise InstrumentError("the PTB330 is a barometer only; it gives no temperature or humidity")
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
