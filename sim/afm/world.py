"""The microscope and its operator, who scans the next image of the design and exports it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sim.afm.defects import Faults
from sim.afm.export import simple_field
from sim.afm.scene import GRATING_SDS, LEVELS, PARTICLE_SDS, PER_POSITION, POPULATION_SD, Scene
from sim.afm.surfaces import grating, scanned, spheres
from sim.device import Device
from sim.world import Surroundings, World

_PARTICLE_SHAPE, _GRATING_SHAPE = (160, 160), (24, 128)
_PARTICLES = 32  # in an image
_PIXEL, _TIP_RADIUS = 5 / 24, 8 / 24  # of the nominal height
_GRATING_PIXEL_NM, _PITCH_PIXELS = 75.0, 40


class AfmWorld(World):
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self._scene, self._surroundings = scene, surroundings
        self._work, self._faults = scene.day_s_work(), Faults(scene, surroundings)
        stated = {**scene.gratings, scene.sample: (scene.nominal_nm, scene.u_nominal_nm)}
        self.heights = {
            name: value + u * self._normal(f"height {name}") for name, (value, u) in stated.items()
        }
        sizes = {"scale": 0.03, "offset": 0.1, "curvature": 5e-5}
        self._errors = [
            sd * self._normal(name) * (at < scene.curve_terms) for at, (name, sd) in enumerate(sizes.items())
        ]

    def device(self, driver: str, role: str) -> Device | None:
        return None

    def truth(self) -> dict[str, float]:
        mean = self.heights[self._scene.sample]
        return {
            "mean height": mean,
            "particle height": mean * (1 + POPULATION_SD * self._normal("a particle")),
        }

    def operate(self, action: Mapping[str, Any]) -> str:
        if "scan" in action:
            name, content = self.export(int(action["scan"]))
            Path(action["folder"], name).write_bytes(content)
        return ""

    def export(self, number: int) -> tuple[str, bytes]:
        """The name and content of the design's image of that number, from 0."""
        day, (sample, position, image) = number // len(self._work), self._work[number % len(self._work)]
        levels = self._levels(sample, day, position, image)
        gain = 1 + self._effects(sample, (day, position, image), levels)
        rng = self._surroundings.noise_rng(f"image {number}")
        if sample == self._scene.sample:
            pixel, surface = _PIXEL * self._scene.nominal_nm, self._particles(gain, rng)
            surface = self._faults.on_particles(surface, pixel, rng)
        else:
            step = self._as_measured(self.heights[sample] * gain)
            pixel = _GRATING_PIXEL_NM
            surface = grating(_GRATING_SHAPE, step, _PITCH_PIXELS, rng.uniform(-15, 15), rng.random())
        place = {
            "Sample": sample,
            "Day": f"{day + 1}",
            "Position": f"{position + 1}",
            "Image": f"{image + 1}",
        }
        keys = {
            "Title": self._scene.channel,
            **place,
            **{name.title(): level for name, level in levels.items()},
            **self._faults.header(sample, day),
        }
        stem = re.sub(r"[^\w+-]", "-", sample)[:80]
        name = f"{stem}_d{day + 1}_p{position + 1}_i{image + 1}.gsf"
        surface = surface * self._faults.z_scale(sample, number / len(self._work))
        return name, simple_field(scanned(surface, rng), pixel, keys)

    def _normal(self, label: str) -> float:
        return float(self._surroundings.truth_rng(label).standard_normal())

    def _as_measured(self, height: Any) -> Any:
        scale, offset, curvature = self._errors
        return offset + (1 + scale) * height + curvature * height**2

    def _particles(self, gain: float, rng: np.random.Generator) -> np.ndarray:
        """Strewn at random, so some touch and some cross the border. Each image has new ones."""
        nominal, mean = self._scene.nominal_nm, self.heights[self._scene.sample]
        count = round(_PARTICLES * self._faults.crowding)
        heights = self._as_measured(mean * (gain + POPULATION_SD * rng.standard_normal(count)))
        centres = rng.uniform(0, _PARTICLE_SHAPE[0] * _PIXEL * nominal, (count, 2))
        return spheres(
            _PARTICLE_SHAPE, _PIXEL * nominal, _apart(centres, heights), heights, _TIP_RADIUS * nominal
        )

    def _levels(self, sample: str, day: int, position: int, image: int) -> dict[str, str]:
        """Each factor goes through all its levels, in a random order, before any comes again."""
        scene, levels = self._scene, {}
        is_sample = sample == scene.sample
        positions, repeats = (
            (scene.positions, scene.repeats)
            if is_sample
            else (scene.grating_positions, scene.grating_repeats)
        )
        for name in scene.factors if is_sample else scene.grating_factors:
            turn = day * positions + position
            block, at = divmod(turn if name in PER_POSITION else turn * repeats + image, len(LEVELS[name]))
            levels[name] = str(
                self._surroundings.truth_rng(f"order {sample} {name} {block}").permutation(LEVELS[name])[at]
            )
        return levels

    def _effects(self, sample: str, place: tuple[int, int, int], levels: Mapping[str, str]) -> float:
        """One level of each factor is free of bias, and nobody knows which: the opinion pool's premise."""
        sds = PARTICLE_SDS if sample == self._scene.sample else GRATING_SDS
        total = sum(
            sds[name] * self._normal(f"{sample} {place[:depth]}")
            for depth, name in enumerate(("day", "position", "image"), 1)
        )
        for name, level in levels.items():
            right = self._surroundings.truth_rng(f"right {sample} {name}").choice(LEVELS[name])
            total += sds.get(name, 0) * (
                self._normal(f"{sample} {name} {level}") - self._normal(f"{sample} {name} {right}")
            )
        return total


def _apart(centres: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Hard spheres: one that would overlap an earlier one is pushed out to touch it."""
    for at in range(1, len(centres)):
        offsets = centres[at] - centres[:at]
        ratios = np.hypot(*offsets.T) / np.sqrt(heights[at] * heights[:at])
        if ratios[nearest := int(ratios.argmin())] < 1:
            centres[at] = centres[nearest] + offsets[nearest] / ratios[nearest]
    return centres
