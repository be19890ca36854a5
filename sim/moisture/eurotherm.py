"""A Eurotherm 3216 on a tube's oven."""

from collections.abc import Mapping, Sequence
from typing import Any

from sim.modbus import (
    BAD_ADDRESS,
    BAD_VALUE,
    ModbusDevice,
    ModbusRefusal,
    float_of_words,
    pick,
    words_of_float,
)
from sim.moisture.bench import GasBench
from sim.moisture.sources import Chamber

SENSOR_BREAK = 1 << 5


class EurothermController(ModbusDevice):
    def __init__(self, bench: GasBench, chamber: Chamber) -> None:
        self._bench, self._chamber = bench, chamber
        self._identity_register, self._units_register = 122, 516
        self.decimals, self.has_floats = 1, True
        self.status = self.units = 0
        self.writes = 0  # its memory wears out

    def match(self, options: Mapping[str, Any]) -> None:
        super().match(options)
        self._identity_register = options.get("identity_register", 122)
        self._units_register = options.get("units_register", 516)
        self.decimals = options.get("decimals", 1)

    def read(self, first: int, count: int) -> Sequence[int]:
        self._bench.advance()
        chamber = self._chamber
        shown = 320.0 if self.status & SENSOR_BREAK else chamber.celsius
        registers = {self._identity_register: 0xE480, self._units_register: self.units, 75: self.status}
        for at, value in {1: shown, 2: chamber.set_point, 4: 31.0, 5: chamber.set_point}.items():
            registers[at] = round(10**self.decimals * value)
            if self.has_floats:
                registers[0x8000 + 2 * at], registers[0x8001 + 2 * at] = words_of_float(value)
        return pick(registers, first, count)

    def write(self, first: int, words: Sequence[int]) -> None:
        self._bench.advance()
        if (first, len(words)) not in ((2, 1), (0x8004, 2)):
            raise ModbusRefusal(BAD_ADDRESS)
        celsius = words[0] / 10**self.decimals if first == 2 else float_of_words(words)
        if not 0 <= celsius <= 150:
            raise ModbusRefusal(BAD_VALUE)
        self._chamber.set_point = celsius
        self.writes += 1
