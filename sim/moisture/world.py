"""One moisture bench behind all its protocols."""

from collections.abc import Mapping
from typing import Any

from analysis.moisture.comparison import CALCULATED, DIFFERENCE, MEASURED, result_name
from analysis.moisture.humidity import ZERO_C, frost_point_of
from sim.climate.ptu300 import PASCALS_PER, Ptu300Transmitter
from sim.device import Device
from sim.moisture.alicat import AlicatController
from sim.moisture.ametek import AmetekAnalyser
from sim.moisture.bench import GasBench
from sim.moisture.eurotherm import EurothermController
from sim.moisture.mbw import FREEZES_C, MbwHygrometer
from sim.moisture.scene import Scene
from sim.moisture.thunder import ThunderGenerator
from sim.moisture.valco import ValcoValve
from sim.room import Room
from sim.world import SimulationError, Surroundings, World

CHANGE_S = 600.0  # for the operator to connect a generator


class MoistureWorld(World):
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._surroundings = scene, surroundings
        if surroundings.defect == "supercooled-water" and (
            scene.test_position or frost_point_of(max(scene.levels), scene.pressure_pa) < FREEZES_C + ZERO_C
        ):
            raise SimulationError(
                f"supercooled water needs a hygrometer, and a frost point above {FREEZES_C:g} °C"
            )
        bench = self.bench = GasBench(scene, surroundings)
        self.controllers = {
            role: AlicatController(bench, throttle, number)
            for number, (role, throttle) in enumerate(bench.throttles.items(), 1)
        }
        self.ovens = {role: EurothermController(bench, chamber) for role, chamber in bench.chambers.items()}
        self.analyser = AmetekAnalyser(bench, scene.setup.u_gain, surroundings)
        self.hygrometer = MbwHygrometer(bench, surroundings)
        self.reference = ThunderGenerator(bench, surroundings)
        self.valve = ValcoValve(bench)
        self._climate = Ptu300Transmitter(Room(surroundings), surroundings)

    def device(self, driver: str, role: str) -> Device | None:
        return {
            "alicat": self.controllers.get(role),
            "eurotherm-3200": self.ovens.get(role),
            "ametek-3050": self.analyser,
            "mbw-373": self.hygrometer,
            "thunder-3900": self.reference,
            "vici-valco": self.valve,
            "vaisala-ptu300": self._climate,
        }.get(driver)

    def truth(self) -> dict[str, float]:
        """At the set points, with the tubes as they are now. The true difference is the generator's bias."""
        truth: dict[str, float] = {}
        for name, generator in self.bench.generators.items():
            believed = generator.believed
            for level in self._scene.levels:
                ideal = generator.ideal(believed.gas_for(level, self._scene.setup.blank), believed.oven_c)
                delivered = generator.biased(ideal)
                values = {CALCULATED: ideal, MEASURED: delivered, DIFFERENCE: ideal - delivered}
                truth |= {result_name(name, level, quantity): value for quantity, value in values.items()}
        return truth

    def operate(self, action: Mapping[str, Any]) -> str:
        if action.get("read") == "climate":
            air, unit = self._climate.sensed(), PASCALS_PER[action["unit"]]
            return f"{air.temperature_c:.2f} {air.pressure_pa / unit:.2f} {air.humidity_pct:.1f}"
        if name := action.get("generator") or action.get("thermometer"):
            if name not in self.bench.generators:
                raise SimulationError(f"the simulated bench has no generator {name}")
            if "thermometer" in action:
                return self._thermometer(name)
            if self.bench.connected is not self.bench.generators[name]:
                self.bench.clock.sleep(CHANGE_S)
                self.bench.advance()
                self.bench.connected = self.bench.generators[name]
                self.bench.open_lines()
        return ""

    def _thermometer(self, name: str) -> str:
        self.bench.advance()
        generator = self.bench.generators[name]
        if (known := generator.believed.thermometer) is None:
            raise SimulationError(f"the simulated generator {name} has no thermometer")
        correction = self._surroundings.truth_rng("thermometer").normal(known.value, known.u)
        return f"{generator.chamber.celsius + generator.chamber.sensor_error - correction:.2f}"
