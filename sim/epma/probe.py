"""The column, the stage and the spectrometers."""

import functools
import math

import numpy as np

from analysis.epma.matrix import Conditions, k_ratio
from analysis.epma.xrays import Line, atomic_number, excited_line
from sim.epma.defects import Flaws
from sim.epma.scene import Material, Scene, Setting
from sim.world import SimulationError, Surroundings

_PURE_CPS_PER_NA = {"K": 900.0, "L": 330.0, "M": 150.0}  # at a high overvoltage
_BACKGROUND_PER_Z = 6e-5  # of a K line's pure rate
_BACKGROUND_SLOPE_PER_MM = -0.03
_DRIFT_PERIOD_S = 6 * 3600.0


class Probe:
    def __init__(self, scene: Scene, surroundings: Surroundings) -> None:
        self.scene, self.clock, self._surroundings = scene, surroundings.clock, surroundings
        self._noise = surroundings.noise_rng("x-rays")
        self._deviates: dict[str, float] = {}
        self._conditions = Conditions(scene.beam_kv, scene.take_off_deg, scene.table)
        self._flaws = Flaws(scene, surroundings)
        self._phase = surroundings.truth_rng("drift").uniform(0, 2 * math.pi)
        self.dead_times_us = {
            number: max(
                0.0, value + u * self._deviate(f"dead time {number}") + self._flaws.extra_dead_time_us
            )
            for number, (value, u) in scene.dead_times_us.items()
        }
        self.cup_in = True
        self._set_current_na, self._cup_error = scene.current_na, 0.0
        self._positions: dict[int, tuple[Setting, str]] = {}
        self._fractions: dict[str, float] = {}
        self._on_specimen = self._is_unknown = False
        self._exposed_since_s: float | None = None
        self._points = 0  # visited so far
        self._intensities: dict[Setting, float] = {}

    def set_current(self, current_na: float, cup_error: bool = False) -> None:
        """With `cup_error`, the cup misreads this setting by its own amount, as it may any specimen."""
        self._set_current_na = current_na
        self._cup_error = self.scene.u_current * self._noise.normal() if cup_error else 0.0

    def go_to(self, name: str, region: int = 0, point: int = 0) -> None:
        """Region 0 is the material as a standard."""
        materials = (
            [*self.scene.standards, *self.scene.controls]
            if region == 0
            else filter(None, [self.scene.specimen])
        )
        material = next((each for each in materials if each.name == name), None)
        if material is None:
            raise SimulationError(f"the simulated probe holds no {name}")
        self._fractions = self.composition(material, region, point)
        self._on_specimen, self._intensities = region > 0, {}
        self._is_unknown = self._on_specimen or material not in self.scene.standards
        self._exposed_since_s, self._points = None, self._points + self._on_specimen
        if self._on_specimen:
            self._fractions = self._flaws.with_inclusion(self._fractions, self._points)

    def tune(self, spectrometer: int, element: str, position: str) -> None:
        for setting in self.scene.settings:
            if (setting.spectrometer, setting.element) == (spectrometer, element):
                self._positions[spectrometer] = setting, position
                return
        raise SimulationError(f"simulated spectrometer {spectrometer} is not set up for {element}")

    def composition(self, material: Material, region: int, point: int) -> dict[str, float]:
        fractions = dict(material.fractions)
        main = max(fractions, key=fractions.__getitem__)
        for element, u in material.u_fractions.items() if region == 0 else ():
            fractions[element] += u * self._deviate(f"{material.name} {element}")
        for element, (among_regions, among_points) in material.spreads.items() if region else ():
            shift = among_regions * self._deviate(f"{element} region {region}")
            shift += among_points * self._deviate(f"{element} region {region} point {point}")
            shift = max(shift, -fractions[element])
            fractions[element] += shift
            fractions[main] -= shift
        return fractions

    def beam_na(self, at_s: float | None = None) -> float:
        seconds = self.clock.monotonic() if at_s is None else at_s
        swing = math.sin(self._phase + 2 * math.pi * seconds / _DRIFT_PERIOD_S)
        return self._set_current_na * (1 + self.scene.drift * swing)

    def cup_na(self) -> float:
        error = self.scene.u_current * self._deviate("cup") if self._on_specimen else self._cup_error
        return self.beam_na() * (1 + error) if self.cup_in else 0.0

    def pulses(self, spectrometer: int, start_s: float, seconds: float) -> int:
        """Poisson arrivals behind a non-paralysable dead time, which thins and evens them."""
        if self.cup_in or spectrometer not in self._positions or not self._fractions:
            return 0
        if self._exposed_since_s is None:
            self._exposed_since_s = start_s
        middle_s = start_s + seconds / 2
        rate = self._cps_per_na(*self._positions[spectrometer], middle_s - self._exposed_since_s)
        rate *= self.beam_na(middle_s) * self._flaws.efficiency(self._points, self._on_specimen)
        return recorded_counts(rate, seconds, self.dead_times_us[spectrometer], self._noise)

    def _cps_per_na(self, setting: Setting, position: str, exposure_s: float) -> float:
        mean_z = sum(atomic_number(each) * fraction for each, fraction in self._fractions.items())
        background, offset = _PURE_CPS_PER_NA["K"] * _BACKGROUND_PER_Z * mean_z, setting.offset_mm(position)
        tail = background * self._flaws.tail(setting, offset) * self._is_unknown
        if position != "peak":
            return background * max(0.0, 1 + _BACKGROUND_SLOPE_PER_MM * offset) + tail
        curvature = self.scene.u_background * self._deviate(f"curvature {setting.element}")
        kept = self._flaws.remaining(setting, exposure_s) if self._on_specimen else 1.0
        foreign = sum(share * self._intensity(other) for other, share in self._flaws.overlapping(setting))
        return kept * self._intensity(setting) + background * (1 + curvature) + tail + foreign

    def _intensity(self, setting: Setting) -> float:
        if setting not in self._intensities:
            self._intensities[setting] = self._line_cps_per_na(setting)
        return self._intensities[setting]

    def _line_cps_per_na(self, setting: Setting) -> float:
        line = excited_line(setting.element, setting.line, self.scene.beam_kv)
        pure = _PURE_CPS_PER_NA[line.shell] * (1 - line.edge / self.scene.beam_kv) ** 1.67
        # Nature departs from the matrix correction by as much as the budget allows for.
        error = setting.u_matrix * self._deviate(f"matrix {setting.element}") if self._is_unknown else 0.0
        return pure * _k_ratio(tuple(self._fractions.items()), line, self._conditions) * (1 + error)

    def _deviate(self, label: str) -> float:
        if label not in self._deviates:
            self._deviates[label] = float(self._surroundings.truth_rng(label).normal())
        return self._deviates[label]


@functools.lru_cache(maxsize=256)
def _k_ratio(fractions: tuple[tuple[str, float], ...], line: Line, conditions: Conditions) -> float:
    return k_ratio(dict(fractions), line, conditions)


def recorded_counts(rate: float, seconds: float, dead_time_us: float, rng: np.random.Generator) -> int:
    live = 1 / (1 + rate * dead_time_us * 1e-6)
    mean = rate * seconds * live
    return round(mean + live * (rng.poisson(mean) - mean))
