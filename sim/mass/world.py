"""One mass bench behind all its protocols."""

from collections.abc import Mapping, Sequence
from typing import Any

from sim.climate.ptb330 import Ptb330Barometer
from sim.climate.ptu300 import PASCALS_PER, Ptu300Transmitter
from sim.described.signals import Weighing, air_signals
from sim.device import Device
from sim.mass.at106 import At106Balance
from sim.mass.mt_sics import MtSicsBalance
from sim.mass.physics import Artefact, Pan, make_artefact
from sim.mass.sbi import SbiBalance
from sim.mass.scene import Scene
from sim.mass.turntable import Turntable
from sim.room import Room
from sim.world import Signals, SimulationError, Surroundings, World

HANDLING_S = 20.0  # for the operator to move one load
MICROGRAMS_PER = {"kg": 1e9, "g": 1e6, "mg": 1e3, "ug": 1.0}


class MassWorld(World):
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene = scene
        self.room = Room(surroundings)
        self.pan = Pan(scene, self.room, surroundings)
        wear = self.pan.flaws.wear
        self.artefacts = {each.id: make_artefact(each, surroundings, wear(each.id)) for each in scene.weights}
        self.turntable = Turntable(self.pan, scene.positions)
        capacity = max(2.1e6, 1.1 * sum(weight.nominal for weight in scene.weights))
        balance = MtSicsBalance(self.pan, self.turntable, capacity)
        self._climate = Ptu300Transmitter(self.room, surroundings, scene.sensors)
        barometer = Ptb330Barometer(self.room, surroundings, scene.sensors)
        if surroundings.defect == "stuck-climate":
            for sensor in (self._climate, barometer):
                sensor.stick(surroundings.truth_rng("stuck climate"))
        self._devices: dict[str, Device] = {
            "mettler-sics": balance,
            "mettler-ax-handler": balance,
            "vaisala-ptu300": self._climate,
            "vaisala-ptb330": barometer,
            "mettler-at106": At106Balance(self.pan, capacity),
            "sartorius-sbi": SbiBalance(self.pan, capacity),
        }

    def device(self, driver: str, role: str) -> Device | None:
        return self._devices.get(driver)

    def signals(self, role: str) -> Signals:
        if role == "comparator":
            return Weighing(self.pan.indication, lambda: not self.pan.seconds_to_settle(), self.pan.step)
        return air_signals(self._climate.sensed)

    def truth(self) -> dict[str, float]:
        conventional, scale = self._scene.basis == "conventional", self._scene.micrograms_per_unit
        singly = {
            name: (each.conventional_mass if conventional else each.mass) / scale
            for name, each in self.artefacts.items()
        }
        return singly | {" + ".join(ids): sum(singly[each] for each in ids) for ids in self._scene.sums}

    def operate(self, action: Mapping[str, Any]) -> str:
        if loads := action.get("turntable"):
            self.pan.clock.sleep(HANDLING_S * len(loads))
            loads = self.pan.flaws.set_out(loads)
            self.turntable.set_out({position: self._fetch(ids) for position, ids in enumerate(loads, 1)})
        if "pan" in action:
            load = self._fetch(action["pan"])
            self.pan.place(())
            self.pan.clock.sleep(HANDLING_S + self.pan.flaws.count_load())
            self.pan.place(load)
        if "check_pan" in action:
            return "keep" if list(self.pan.load) == self._fetch(action["check_pan"]) else "repeat"
        return self._read(action["read"], action["unit"]) if "read" in action else ""

    def _read(self, instrument: str, unit: str) -> str:
        if instrument == "balance":
            self.pan.clock.sleep(self.pan.seconds_to_settle())
            return self.pan.display(self.pan.indication(), MICROGRAMS_PER[unit])
        air = self._climate.sensed()
        return f"{air.temperature_c:.2f} {air.pressure_pa / PASCALS_PER[unit]:.6g} {air.humidity_pct:.1f}"

    def _fetch(self, ids: Sequence[str]) -> list[Artefact]:
        if missing := [each for each in ids if each not in self.artefacts]:
            raise SimulationError(f"the simulated bench has no weight {missing[0]}")
        return [self.artefacts[each] for each in ids]
