"""The bench of a comparison behind its protocols, and its operator."""

import math
from collections.abc import Mapping
from typing import Any

from analysis.comparison.points import converted
from analysis.statistics.resolution import last_digit
from sim.comparison.bench import Bench, Scene
from sim.described.signals import room_signals
from sim.device import SERIAL_PREFIX, Device, LineDevice
from sim.moisture.thunder import PASCALS
from sim.shared import GUARD_DRIVER, room_sensor
from sim.world import Signal, Signals, Surroundings, World

PRESSURE_PA = 101_325.0
BY_HAND_S = 5400.0  # for which the operator waits, when asked to judge stability


class Generator(LineDevice):
    """A Thunder Scientific 3900."""

    def __init__(self, bench: Bench, unit: str) -> None:
        self._bench, self._unit, self._running = bench, unit, False
        self.match({})

    def match(self, options: Mapping[str, Any]) -> None:
        self._options = options

    def reply(self, command: str) -> str | None:
        option = self._options.get
        if command.startswith("FP="):
            self._bench.set(*converted([float(command[3:])], "degC", self._unit, "the set point"))
            return ""
        if command == option("start_command", "GEN"):
            self._running = True
            return ""
        (celsius,) = converted([self._bench.set_point], self._unit, "degC", "the set point")
        return {
            "?RU": str(int(self._running)),
            "?ER": "0",
            option("frost_point_query", "?FP"): f"{celsius:.3f}",
            option("pressure_query", "?PT"): f"{PRESSURE_PA / PASCALS[option('pressure_unit', 'psi')]:.6g}",
        }.get(command)


class Mirror(LineDevice):
    """An MBW 373 that always has its layer."""

    def __init__(self, bench: Bench, role: str) -> None:
        self._bench, self._role, self._serial_query = bench, role, "SN?"

    def match(self, options: Mapping[str, Any]) -> None:
        self._serial_query = options.get("serial_query") or "SN?"

    def reply(self, command: str) -> str | None:
        if command == "FP?":
            return f"{self._bench.read(self._role, 'degC'):.3f}"
        if command in ("Control?", "ForceFrost.on?", "Stable?"):
            return "1"
        serial = f"{SERIAL_PREFIX}-{self._role}"
        return {"P?": f"{PRESSURE_PA:.5e}", "ID?": "373LX-Simulator", self._serial_query: serial}.get(command)


class ComparisonWorld(World):
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._clock, self._surroundings = scene, surroundings.clock, surroundings
        self.bench = Bench(scene, surroundings)

    def device(self, driver: str, role: str) -> Device | None:
        if driver == GUARD_DRIVER and not self._reads(role):
            return room_sensor(self._surroundings)
        if driver == "thunder-3900" and not self._reads(role):
            return Generator(self.bench, self._scene.unit)
        return Mirror(self.bench, role) if driver == "mbw-373" and self._reads(role) else None

    def signals(self, role: str) -> Signals | None:
        room = room_signals(self._surroundings)

        def signal(quantity: str, unit: str) -> Signal | None:
            if not self.bench.can_show(role, unit):
                return room(quantity, unit)
            return Signal(
                self.bench.read(role, unit), -round(math.log10(last_digit([self.bench.step(role)])))
            )

        return signal if self._reads(role) else None

    def truth(self) -> dict[str, float]:
        scene = self._scene
        return {
            name: self.bench.error(role, nominal, way != "down")
            for role, names in scene.results.items()
            for name, nominal, way in zip(names, scene.points, scene.directions, strict=True)
        }

    def operate(self, action: Mapping[str, Any]) -> str:
        if "set" in action:
            self.bench.set(action["set"])
        if "settle" in action:
            self._clock.sleep(BY_HAND_S)
        if not self._reads(role := action.get("read", "")):
            return ""
        return f"{self.bench.read(role, self._scene.typed_units.get(role, '')):.8g}"

    def _reads(self, role: str) -> bool:
        return role == self._scene.reference or role in self._scene.resolutions
