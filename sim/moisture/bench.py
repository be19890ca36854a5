"""The generators, the valve, and the line that takes their gas to the reader."""

import math
from statistics import median

from sim.moisture.defects import size
from sim.moisture.scene import Scene
from sim.moisture.sources import STILL_GAS, Chamber, FrostScale, Saturator, Throttle, TubeGenerator, approach
from sim.world import Surroundings

WETTING_S, DRYING_S = 400.0, 800.0  # walls give water up more slowly than they take it
LONGEST_STRIDE_S = 300.0
ROOM_AIR_LET_IN = 1000.0  # nL/L


class GasBench:
    """Every device calls `advance` before it reads or changes anything."""

    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        setup, self.clock, self._test_position = scene.setup, surroundings.clock, scene.test_position
        blank = surroundings.truth_rng("blank").normal(setup.blank, setup.u_blank)
        blank += size(surroundings, "wet-carrier", 1.5, 6)
        self._leak = size(surroundings, "leak", 4, 20)
        self._adsorbed = size(surroundings, "wet-lines", 5, 15)
        self._desorption_s = 3600 * size(surroundings, "wet-lines", 4, 15, "hours") or math.inf
        self._desorbing = 0.0  # nL/L
        self.throttles: dict[str, Throttle] = {}  # by role
        self.chambers: dict[str, Chamber] = {}
        self.generators: dict[str, TubeGenerator] = {}
        for each in setup.generators:
            flow, oven = scene.flow_roles[each.name], scene.oven_roles[each.name]
            throttle = Throttle(flow, each, scene.full_scales[each.name], surroundings)
            self.generators[each.name] = TubeGenerator(
                each,
                self.throttles.setdefault(flow, throttle),
                self.chambers.setdefault(oven, Chamber(oven, each, surroundings)),
                blank,
                surroundings,
            )
        self.scale = FrostScale(
            setup.standard, scene.pressure_pa, surroundings, setup.gas, median(scene.levels)
        )
        self.saturator = Saturator(self.scale)
        self.connected: TubeGenerator | None = None
        self.position = "A"
        self.line = 200.0  # nL/L at the reader
        self._time = self.clock.monotonic()

    def advance(self) -> float:
        """Brings the bench up to the present, which it returns."""
        now = self.clock.monotonic()
        if (elapsed := now - self._time) > 0:
            strides = min(math.ceil(elapsed / LONGEST_STRIDE_S), 100)
            for _ in range(strides):
                self._stride(elapsed / strides)
            self._time = now
        return now

    def open_lines(self) -> None:
        """Lets room air in, as changing the generator does."""
        self.line, self._desorbing = max(self.line, ROOM_AIR_LET_IN), self._adsorbed

    def _stride(self, seconds: float) -> None:
        self._time += seconds
        for chamber in self.chambers.values():
            chamber.advance(seconds, self._time)
        for generator in self.generators.values():
            generator.age(seconds)
        self._desorbing = approach(self._desorbing, 0, seconds, self._desorption_s)
        self.saturator.advance(seconds)
        inlet = self._inlet()
        self.line = approach(self.line, inlet, seconds, WETTING_S if inlet > self.line else DRYING_S)

    def _inlet(self) -> float:
        if self._test_position not in (None, self.position):
            return self.saturator.output()
        return self.connected.output() + self._leak + self._desorbing if self.connected else STILL_GAS
