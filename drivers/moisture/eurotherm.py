"""Eurotherm 3200-series temperature controllers, on Modbus."""

import math

from drivers.errors import InstrumentError, NotReady
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing, Link
from drivers.link.modbus import Modbus, Refused, float_words
from drivers.moisture.modbus_options import ModbusOptions
from drivers.moisture.roles import INVALID
from drivers.readings import Identity, Measurement
from drivers.setting import setting

TEMPERATURE, TARGET, STATUS = 1, 2, 75
FLOATS = 0x8000  # each register again, as two words
FAULT_BITS = {5: "sensor break", 6: "loop break", 7: "heater failure", 10: "out of range"}
OVEN_C = (16, 155)  # from a room to the hottest tube: under a decade, so no wrong scale stays within it


class EurothermOptions(ModbusOptions):
    decimals: int | None = setting(
        None, title="Decimals", help="If given, whole-number registers are used, not floats", ge=0, le=2
    )
    identity_register: int = setting(
        122, title="Identity register", help="Any that never changes", ge=0, le=0x7FFF
    )
    units_register: int = setting(
        516, title="Units register", help="It holds 0 for °C; -1 not to ask", ge=-1, le=0x7FFF
    )


class Eurotherm3200(Driver):
    """It has no safe state of its own: a tube takes days to settle again, so the oven stays warm."""

    name = "eurotherm-3200"
    title = "Eurotherm 3200 oven controller (Modbus)"
    role = "oven"
    framing = Framing()
    options_model = EurothermOptions
    options: EurothermOptions

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._bus = Modbus(link, self.options.address, tcp=self.options.protocol == "tcp")

    @operation
    def identify(self) -> Identity:
        return Identity(f"Eurotherm type {self._bus.read(self.options.identity_register).words[0]:04X}", "")

    @operation
    def configure(self) -> None:
        if self.options.units_register >= 0 and self._bus.read(self.options.units_register).words[0]:
            raise InstrumentError(f"{self.link.name} does not work in °C; set its display unit to °C")
        self._require_scale()

    @operation
    def set_temperature(self, celsius: float) -> None:
        if self._holds(celsius):  # the set point's memory survives only about 100 000 writes
            return
        if self.options.decimals is None:
            self._bus.write(FLOATS + 2 * TARGET, float_words(celsius))
        else:
            self._require_scale()  # the display's decimal point can be moved at the front panel
            self._bus.write(TARGET, [round(celsius * 10**self.options.decimals)])
        if not self._holds(celsius):
            raise InstrumentError(
                f"{self.link.name} does not take {celsius:g} °C; check its set point limits"
            )

    @operation
    def read_temperature(self) -> Measurement:
        celsius, raw = self._value(TEMPERATURE)
        status = self._bus.read(STATUS).words[0]
        if not math.isfinite(celsius):
            raise NotReady(f"the oven gave no temperature: {raw}")
        faults = tuple(name for bit, name in FAULT_BITS.items() if status >> bit & 1)
        return Measurement("oven temperature", celsius, "degC", raw, (INVALID, *faults) if faults else ())

    def live(self) -> list[Measurement]:
        return [self.read_temperature()]

    def _require_scale(self) -> None:
        """Raise `InstrumentError` unless whole-number registers have the scale that `decimals` gives.

        A write with the wrong scale reads back as it was meant, with the oven ten times as hot.
        """
        if (decimals := self.options.decimals) is None:
            return
        advice = f"decimals = {decimals} does not suit {self.link.name}"
        for register in (TARGET, TEMPERATURE):
            try:
                twin = self._bus.read(FLOATS + 2 * register, 2).float32()
            except Refused:
                break
            if math.isfinite(twin) and abs(twin) >= 5:  # near zero, every scale agrees
                if abs((scaled := self._value(register)[0]) / twin - 1) < 0.2:
                    return
                raise InstrumentError(
                    f"{advice}: it makes {scaled:g} °C of {twin:g} °C. Remove that option, or correct it"
                )
        if not OVEN_C[0] <= (scaled := self._value(TEMPERATURE)[0]) <= OVEN_C[1]:
            raise InstrumentError(
                f"{advice}, unless its oven is at {scaled:g} °C. Correct that option, "
                f"or bring the oven above {OVEN_C[0]} °C by hand"
            )

    def _holds(self, celsius: float) -> bool:
        step = 10.0 ** -(2 if self.options.decimals is None else self.options.decimals)
        return abs(self._value(TARGET)[0] - celsius) <= 0.51 * step

    def _value(self, register: int) -> tuple[float, str]:
        if self.options.decimals is None:
            try:
                reply = self._bus.read(FLOATS + 2 * register, 2)
            except Refused as error:
                raise Refused(f"{error}; if it has no float registers, give the option decimals") from None
            return reply.float32(), reply.raw
        reply = self._bus.read(register)
        return reply.signed() / 10**self.options.decimals, reply.raw
