"""An MBW 373: silence is its only error, and it holds its last value through each mirror check."""

import math
import re
from collections.abc import Mapping
from typing import Any

from analysis.moisture.humidity import ZERO_C, ice_vapour_pressure
from sim.device import SERIAL_PREFIX, LineDevice
from sim.moisture.bench import GasBench
from sim.moisture.defects import size
from sim.world import Surroundings

LAYER_S = 1200.0  # to grow one
CHECK_EVERY_S, CHECK_S = 43_200.0, 900.0
FREEZES_C = -40.0


def _dew_point(frost_point_c: float) -> float:
    """By the Magnus formula over water."""
    ratio = math.log(ice_vapour_pressure(frost_point_c + ZERO_C) / 611.2)
    return 243.12 * ratio / (17.62 - ratio)


class MbwHygrometer(LineDevice):
    def __init__(self, bench: GasBench, surroundings: Surroundings) -> None:
        self._bench, self._noise = bench, surroundings.noise_rng("hygrometer")
        self._serial_name = "sn"
        self._liquid_until = 3600 * size(surroundings, "supercooled-water", 8, 40)
        self.power_cycle()

    def match(self, options: Mapping[str, Any]) -> None:
        self._serial_name = options.get("serial_query", "").rstrip("?").lower() or "sn"

    def power_cycle(self) -> None:
        self.switches = {"control": False, "forcefrost.on": False, "pump.on": False}
        self._shown, self._layer_at = 21.5, 0.0  # with no layer, the mirror's own temperature

    def reply(self, command: str) -> str | None:
        now = self._bench.advance()
        if not (match := re.fullmatch(r" *([\w.]+) *(?:\?|= *([-+]?\d*\.?\d+)) *", command)):
            return None
        name, value = match[1].lower(), match[2]
        if value is None:
            return self._read(name, now)
        if name not in self.switches:
            return None
        if name == "control" and not self.switches[name]:
            self._layer_at = now + LAYER_S
        self.switches[name] = float(value) != 0
        return ""

    def _read(self, name: str, now: float) -> str | None:
        scale = self._bench.scale
        if name in self.switches:
            return str(int(self.switches[name]))
        if name in ("fp", "stable"):
            frost_point = scale.indicated_c(max(self._bench.line, 0.1))
            if now < self._liquid_until and frost_point > FREEZES_C:
                frost_point = _dew_point(frost_point)
            checking = now % CHECK_EVERY_S > CHECK_EVERY_S - CHECK_S
            measuring = self.switches["control"] and now >= self._layer_at and not checking
            if name == "stable":
                return str(int(measuring and frost_point > scale.standard.lowest_c - 1))
            if measuring:
                self._shown = max(frost_point, scale.standard.lowest_c - 1) + self._noise.normal(0, 0.005)
            return f"{self._shown:.3f}"
        if name == "p":
            return f"{scale.indicated_pa + self._noise.normal(0, 3):.5e}"
        return {"id": "373LX-Simulator", "idn": "373", self._serial_name: f"{SERIAL_PREFIX}0373"}.get(name)
