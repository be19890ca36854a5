"""The light: from the laser, through the cell, to the detector. Only Mie's amplitudes are borrowed."""

import math

import numpy as np

from analysis.scattering.mie import coefficients, summed
from sim.scattering.defects import DUST_EXCESS, flaws_of
from sim.scattering.scene import Scene
from sim.world import Surroundings

PEAK_RATE = 1.5e6  # per second, to which the operator dilutes the suspension
DARK_RATE = 120.0
SOLVENT_RATE = 30.0  # at 90°
FLARE_RATE = 1000.0  # from the cell's windows at 20°, and gone by 60°
LASER_W = 1e-3  # at the monitor
FLICKER = 0.003  # of one second's light, as spheres drift through the beam
RESETTING_DEG = 0.03  # of the cell, from one filling to the next
BEAM_DEG = 3.0  # the direct beam enters the detector within this
SIGNED = ("offset_deg",)


class Bench:
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self.scene, self.clock, self._surroundings = scene, surroundings.clock, surroundings
        self._noise = surroundings.noise_rng("light")
        self._phase = self._noise.uniform(0, 2 * math.pi)
        draw = surroundings.truth_rng(f"spheres {scene.name}")
        self.diameter_nm = scene.diameter_nm + scene.u_diameter_nm * draw.normal()
        self._apparent_nm = self.diameter_nm * (1 + scene.u_apparent * draw.normal())
        self.true = {
            name: value + u * surroundings.truth_rng(f"{name} {scene.name}").normal()
            for name, (value, u) in scene.effects.items()
        }
        self.true = {name: value if name in SIGNED else abs(value) for name, value in self.true.items()}
        self._flaws = flaws = flaws_of(scene, surroundings)
        for name, more in (("offset_deg", flaws.offset_deg), ("dead_time_ns", flaws.dead_time_ns)):
            self.true[name] = self.true.get(name, 0.0) + more
        self.arm_deg = 47.3 * scene.stage_sign + scene.stage_zero_deg  # where the last user left it
        self.plate_deg = 0.0
        self.shutter_open = False
        self.laser_on = True
        self.blinded = 0  # how often the direct beam has entered the detector
        self._sizes, self._shares = self._population()
        index = complex(self.true["sphere_index"], self.true.get("absorption", 0.0))
        self._coefficients = coefficients(self._sizes, index / self.true["medium_index"])
        self._concentration = self._cell_deg = self._filled_at = 0.0
        self._dust: dict[float, float] = {}  # the excess of light, by the angle at which it will come
        surveyed = scene.angles_deg[:: 1 + len(scene.angles_deg) // 40]
        self._gain = PEAK_RATE / max(self._spheres(angle, 0.0) for angle in surveyed)

    def fill(self, sample: int) -> None:
        """0 is the blank."""
        draw = self._surroundings.truth_rng(f"sample {sample} of {self.scene.name}")
        self._concentration = draw.uniform(0.8, 1.1) if sample else 0.0
        self._cell_deg = RESETTING_DEG * draw.normal()
        self._filled_at, self._dust = self.clock.monotonic(), {}
        if sample and self._flaws.dusty_angles:
            draw = self._surroundings.truth_rng(f"dust in sample {sample}")
            for angle in draw.permutation(self.scene.angles_deg)[: int(self._flaws.dusty_angles)]:
                self._dust[round(angle, 1)] = math.exp(draw.uniform(*np.log(DUST_EXCESS)))

    def swing_arm(self, to_deg: float) -> None:
        """To that true position of the stage, by way of all between."""
        ends = sorted(self._angle(each) for each in (self.arm_deg, to_deg))
        self.arm_deg = to_deg
        self.blinded += self.shutter_open and ends[0] < BEAM_DEG and ends[1] > -BEAM_DEG

    def set_shutter(self, is_open: bool) -> None:
        self.shutter_open = is_open
        self.swing_arm(self.arm_deg)

    def laser_w(self, ahead_s: float = 0.0) -> float:
        """Behind the shutter. It swings by 3 % over minutes, as a warming tube does."""
        drift = 0.03 * math.sin(self._phase + (self.clock.monotonic() + ahead_s) / 60)
        return LASER_W * (1 + drift) if self.shutter_open and self.laser_on else 0.0

    def monitor_w(self) -> float:
        return self.laser_w() * (1 + 2e-4 * self._noise.normal()) + 1e-9 * self._noise.normal()

    def count(self, seconds: float, ahead_s: float = 0.0) -> int:
        """The pulses in a period that begins `ahead_s` from now."""
        rate = DARK_RATE
        if power := sum(self.laser_w(ahead_s + seconds * part) for part in (1 / 6, 1 / 2, 5 / 6)) / 3:
            flicker = FLICKER / math.sqrt(max(seconds, 0.1)) * self._noise.normal()
            rate += self._scattered() * power / LASER_W * (1 + flicker)
            rate += self._flaws.dark * PEAK_RATE * bool(self._concentration)
        seen = rate / (1 + rate * self.true.get("dead_time_ns", 0.0) * 1e-9)
        return int(self._noise.poisson(seen * seconds))

    def _angle(self, position_deg: float) -> float:
        return self.scene.stage_sign * (position_deg - self.scene.stage_zero_deg)

    def _scattered(self) -> float:
        angle = abs(self._angle(self.arm_deg) + self.true.get("offset_deg", 0.0) + self._cell_deg)
        if angle < BEAM_DEG:
            return 1e12
        # A half-wave plate turns the polarisation by twice its own angle.
        parallel = math.sin(math.radians(2 * (self.plate_deg - self.scene.plate_zero_deg))) ** 2
        if self.scene.fixed_parallel is not None:
            parallel = float(self.scene.fixed_parallel)
        theta = math.radians(angle)
        solvent = SOLVENT_RATE
        if self._concentration:
            solvent += self._flaws.solvent * PEAK_RATE * np.sin(np.radians(self.scene.angles_deg)).min()
        background = solvent * (1 - parallel * math.sin(theta) ** 2) / max(abs(math.sin(theta)), 0.01)
        background += FLARE_RATE * math.exp((20 - angle) / 8)
        if not self._concentration:
            return background if self.scene.suspension else 0.0
        left = (1 - self._flaws.loss_per_minute) ** ((self.clock.monotonic() - self._filled_at) / 60)
        spheres = self._gain * self._concentration * left * self._spheres(angle, parallel)
        spheres *= 1 + self._dust.pop(round(self._angle(self.arm_deg), 1), 0.0)
        return spheres + (background if self.scene.suspension else 0.0)

    def _population(self) -> tuple[np.ndarray, np.ndarray]:
        """Size parameters, and the share of the spheres that each has."""
        x = math.pi * self._apparent_nm * self.true["medium_index"] / self.true["wavelength_nm"]
        spread = self._flaws.spread or self.true.get("spread", 0.0)
        scores = np.linspace(-4.5, 4.5, 13 + 2 * int(150 * spread * x)) if spread else np.zeros(1)
        shares = np.exp(-(scores**2) / 2)
        relative = np.exp(spread * scores - spread**2 / 2) if self._flaws.spread else 1 + spread * scores
        return (x * relative).clip(0.01), shares / shares.sum()

    def _spheres(self, angle_deg: float, parallel: float) -> float:
        true = self.true.get
        slits = angle_deg + true("acceptance_deg", 0.0) * (np.arange(15) - 7) / 7.5
        angles = np.concatenate([slits, 180 - slits])
        s1, s2 = summed(self._coefficients, angles)
        parallel += true("leak", 0.0) * (1 - 2 * parallel)
        single = (1 - parallel) * abs(s1) ** 2 + parallel * abs(s2) ** 2
        q_d = 4 * self._sizes[:, None] * np.sin(np.radians(angles) / 2)
        doublets = true("doublets", 0.0)
        per_sphere = self._shares @ (single * (1 - doublets + doublets * (1 + np.sinc(q_d / np.pi))))
        direct, mirrored = per_sphere.reshape(2, -1).mean(axis=1)
        volume = 1 / max(abs(math.sin(math.radians(angle_deg))), 0.01) if self.scene.suspension else 1.0
        return volume * (direct + true("reflection", 0.0) * mirrored)


def pass_time(bench: Bench, seconds: float) -> None:
    """For a device that is polled while busy: a clock that moves only when slept through must get there."""
    if math.isinf(bench.clock.speed) and seconds > 0:
        bench.clock.sleep(seconds)
