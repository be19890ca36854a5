"""The observation equations of a weighing, which both solutions share.

A row observes X·m = f·ΔI + ρa·X·V + γ·X·(m·z): f is the net load per unit of indication, γ the gradient of
gravity and z the height of the centre of mass.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from analysis.errors import AnalysisError
from analysis.mass.air import FORMULA_RELATIVE_U, AnyAir, StatedAir, air_density
from analysis.mass.design import Group
from analysis.mass.weighing import Weighed, Weighing, pooled_variance
from analysis.mass.weights import (
    CONVENTIONAL_AIR,
    GRAVITY_GRADIENT_PER_MM,
    STEEL_IN_AIR,
    CertifiedMass,
    conventional_mass,
    true_mass,
)
from analysis.outcome import LOCAL, Source
from analysis.uncertainty.model import Input, Number

Values = Mapping[str, Number]


class Observations(ABC):
    """The base of both measurement models, which builds the inputs and the observation equations."""

    def __init__(self, weighing: Weighing) -> None:
        self.weighing = weighing
        self.design = weighing.design
        # Volumes need the masses. Each pass shrinks the error by air's density over the weight's.
        self._masses = {each: weighing.weights[each].nominal for each in self.design.ids}
        own = {id(each): each for row in weighing.rows if (each := row.sensitivity or weighing.sensitivity)}
        self.sensitivities = {f"s{n or ''}": each for n, each in enumerate(own.values())}
        self._labels = {id(each): label for label, each in self.sensitivities.items()}
        self._balances = list(dict.fromkeys(weighing.balance_of(row) for row in weighing.rows))

    @abstractmethod
    def solve(self, x: Values) -> dict[Group, Number]:
        """Return the true mass of each weight, or summation, that the solution finds."""

    @abstractmethod
    def _indication(self, label: str, row: Weighed, group: str) -> Input:
        """Return the input for the mean of a row's cycles, with the scatter that the solution assigns it."""

    def scale_factor(self, x: Values, row: Weighed | None = None) -> Number:
        """Return the net load per unit of indication.

        It comes from the sensitivity weight or from the balance's adjustment, never both.
        """
        row = row or self.weighing.rows[0]
        if sensitivity := row.sensitivity or self.weighing.sensitivity:
            (each,), label = sensitivity.comparison.plus, self._labels[id(sensitivity)]
            mass, air = self.certified_mass(each, x), sensitivity.air
            net = mass - self._air_density(air, x) * self._volume(each, mass, air, x)
            return net / (x[f"indication {label}"] + x[f"rounding {label}"])
        balance = self.weighing.balance_of(row)
        return balance.scale_factor * x[_numbered("sensitivity", self._balances.index(balance))]

    def conventional(self, group: Group, mass: Number, x: Values) -> Number:
        """Convert a group's true mass to conventional mass.

        This is done inside the model, because most of the density's effect then cancels.
        """
        if self.weighing.msl_volumes:
            volume = sum(self.weighing.weights[each].nominal / x[f"density of {each}"] for each in group)
            return (mass - CONVENTIONAL_AIR * volume) / STEEL_IN_AIR
        whole = sum(self._masses[each] for each in group)
        return sum(
            conventional_mass(mass * (self._masses[each] / whole), x[f"density of {each}"]) for each in group
        )

    def certificate(self, each: str) -> CertifiedMass:
        """Return a weight's certified mass, or raise `AnalysisError` if it has no certificate."""
        certified = self.weighing.weights[each].certified
        if certified is None:
            raise AnalysisError(f"{each} serves as a standard, so it needs a certificate")
        return certified

    def certified_mass(self, each: str, x: Values) -> Number:
        """Return a weight's true mass according to its certificate, including its instability."""
        mass = x[f"certificate of {each}"] + x[f"instability of {each}"]
        return mass if self.certificate(each).basis == "true" else true_mass(mass, x[f"density of {each}"])

    def certificate_inputs(self, each: str, group: str) -> list[Input]:
        """Return the inputs for a weight's certified value and its instability, in the budget's `group`."""
        known = self.certificate(each)
        mass = Input(f"certificate of {each}", known.value, known.u, known.dof, unit="ug", group=group)
        drift = Input(f"instability of {each}", 0.0, known.u_instability, unit="ug", group=group)
        return [replace(mass, sources=known.sources), drift]

    def _rows(self, x: Values) -> list[Number]:
        """Return the difference in true mass that each comparison observes."""
        densities = {air: self._air_density(air, x) for air in {row.air for row in self.weighing.rows}}
        factors: dict[tuple[int, int], Number] = {}
        observed = []
        for number, row in enumerate(self.weighing.rows, 1):
            if (key := (id(row.sensitivity), id(row.balance))) not in factors:
                factors[key] = self.scale_factor(x, row)
            shown = factors[key] * (x[f"indication {number}"] + x[f"rounding {number}"])
            unseen = sum(
                sign * self._unseen(each, row.air, densities[row.air], x)
                for each, sign in row.comparison.signs()
            )
            observed.append(shown + unseen + x[f"eccentricity {number}"])
        return observed

    def _unseen(self, each: str, air: AnyAir, density: Number, x: Values) -> Number:
        """Return the part of a weight's mass that does not load the pan, owing to buoyancy and height."""
        weight = self.weighing.weights[each]
        mass = weight.nominal if self.weighing.msl_volumes else self._masses[each]
        lost = GRAVITY_GRADIENT_PER_MM * x[f"height of {each}"] + x.get(f"buoyancy of {each}", 0.0)
        volume = self._volume(each, mass, air, x)
        if not self.weighing.msl_volumes:
            return density * volume + mass * lost
        estimate = self._volume(each, mass, air, {f"density of {each}": weight.density})
        return density * estimate + CONVENTIONAL_AIR * (volume - estimate) + mass * lost

    def _feedback(self, row: Weighed, group: Group) -> float:
        """Return the fraction of a change in a group's mass that re-enters the row through its volume."""
        if self.weighing.msl_volumes:
            return 0.0
        whole = sum(self._masses[each] for each in group)
        return (
            row.air.density * sum(self._masses[x] / self.weighing.weights[x].density for x in group) / whole
        )

    def _volume(self, each: str, mass: Number, air: AnyAir, x: Values) -> Number:
        expansion = 1 + self.weighing.weights[each].expansion_per_k * (air.temperature_c - 20)
        return mass * expansion / x[f"density of {each}"]

    def _air_density(self, air: AnyAir, x: Values) -> Number:
        if isinstance(air, StatedAir):
            return air.density + x["stated air density"]
        return x["air density formula"] * air_density(
            air.temperature_c + x["thermometer"],
            air.pressure_pa + x["barometer"],
            air.humidity_pct + x["hygrometer"],
            x["carbon dioxide"],
        )

    def _inputs(self) -> list[Input]:
        inputs = [x for each in self.design.standards for x in self.certificate_inputs(each, "reference")]
        inputs += self._air_inputs() + self._weight_inputs()
        for number, row in enumerate(self.weighing.rows, 1):
            inputs += self._indication_inputs(str(number), row, "weighing process", "resolution")
            u = self.weighing.balance_of(row).u_eccentricity
            inputs.append(
                Input(f"eccentricity {number}", 0.0, u, unit="ug", group="eccentricity and magnetism")
            )
        return inputs + self._sensitivity_inputs()

    def _air_inputs(self) -> list[Input]:
        sensors, group = self.weighing.sensors, "buoyancy: air"
        airs = [row.air for row in (*self.weighing.rows, *self.sensitivities.values())]
        stated = [Input("stated air density", 0.0, sensors.u_density, unit="kg/m3", group=group)]
        measured = [
            Input("thermometer", 0.0, sensors.u_temperature_k, unit="K", group=group),
            Input("barometer", 0.0, sensors.u_pressure_pa, unit="Pa", group=group),
            Input("hygrometer", 0.0, sensors.u_humidity_pct, unit="%", group=group),
            Input("carbon dioxide", sensors.co2, sensors.u_co2, group=group),
            Input("air density formula", 1.0, FORMULA_RELATIVE_U, group=group),
        ]
        kinds = {isinstance(air, StatedAir) for air in airs}
        return [*(measured if False in kinds else []), *(stated if True in kinds else [])]

    def _weight_inputs(self) -> list[Input]:
        inputs = [self._density_input(each, "buoyancy: densities") for each in self.design.ids]
        for each in self.design.ids:
            weight, u = self.weighing.weights[each], self.weighing.sensors.u_uncorrected
            inputs.append(
                Input(
                    f"height of {each}",
                    weight.height_mm,
                    weight.u_height_mm,
                    unit="mm",
                    group="centre of mass",
                )
            )
            if u and each not in self.design.standards:
                inputs.append(Input(f"buoyancy of {each}", 0.0, u, group="uncorrected buoyancy"))
        return inputs

    def _density_input(self, each: str, group: str) -> Input:
        weight = self.weighing.weights[each]
        # The name is the same in every run, so a mass that depends on this density stays correlated with it
        # when used as a standard. That gives the negative term of OIML R 111-1, C.6.3-1.
        name = f"density {each} {weight.density!r} {weight.u_density!r}"
        sources = [Source(name, weight.u_density)] if weight.u_density else []
        return Input(
            f"density of {each}", weight.density, weight.u_density, unit="kg/m3", group=group, sources=sources
        )

    def _sensitivity_inputs(self) -> list[Input]:
        group, weighing = "sensitivity", self.weighing
        bare = {
            weighing.balance_of(row) for row in weighing.rows if not (row.sensitivity or weighing.sensitivity)
        }
        inputs = [
            Input(_numbered("sensitivity", index), 1.0, balance.u_sensitivity, group=group)
            for index, balance in enumerate(self._balances)
            if balance in bare
        ]
        for label, row in self.sensitivities.items():
            inputs += self._indication_inputs(label, row, group, group)
        for each in dict.fromkeys(row.comparison.plus[0] for row in self.sensitivities.values()):
            if each not in self.design.standards:
                inputs += self.certificate_inputs(each, group)
            if each not in self.design.ids:
                inputs.append(self._density_input(each, group))
        return inputs

    def _indication_inputs(self, label: str, row: Weighed, scatter: str, rounding: str) -> list[Input]:
        # Two roundings of ±d/2 make a triangle of ±d (OIML R 111-1, C.6.4.2). Every row has its own.
        d = self.weighing.interval_of(row)
        step = Input.bounded(f"rounding {label}", 0.0, d, "triangular", unit="ug", group=rounding)
        return [self._indication(f"indication {label}", row, scatter), step]

    def _repeatability(self, row: Weighed, among: Sequence[Weighed]) -> tuple[float, float] | None:
        """Return the s of one cycle and its degrees of freedom, or None if there is no estimate.

        A row with one cycle takes the stated figure, if there is one. Otherwise the scatter is pooled over
        the rows in `among` that share the balance, and then set against the stated figure.
        """
        balance = self.weighing.balance_of(row)
        variance, dof = pooled_variance([each for each in among if self.weighing.balance_of(each) == balance])
        if balance.repeatability is not None and len(row.differences) == 1:
            return balance.repeatability, balance.repeatability_dof
        known = balance.scatter(math.sqrt(variance), dof)
        return known if known[1] else None

    def _learn(self, solved: Mapping[Group, float]) -> None:
        """Update the mass estimates from which the volumes are computed.

        A summation is divided in proportion to nominal mass, unless its parts were solved for too.
        """
        for group in sorted(solved, key=len, reverse=True):
            whole = sum(self.weighing.weights[each].nominal for each in group)
            for each in group:
                self._masses[each] = solved[group] * self.weighing.weights[each].nominal / whole


def correlate_certificates(inputs: Sequence[Input], groups: Iterable[Iterable[str]]) -> list[Input]:
    """Return the inputs with the certificates of each group of standards fully correlated.

    Their uncertainties then add linearly (OIML R 111-1, C.6.2.2). A certificate that was adopted with its own
    correlations keeps those.
    """
    named = {each.name: each for each in inputs}
    for group in groups:
        certificates = (named[f"certificate of {each}"] for each in sorted(group))
        plain = [each for each in certificates if len(each.sources) <= 1]
        for each in plain if len(plain) > 1 else ():
            first = (plain[0].sources or [Source(LOCAL + plain[0].name, 0.0, plain[0].dof)])[0]
            named[each.name] = replace(each, sources=[replace(first, contribution=each.u)])
    return list(named.values())


def mean_input(name: str, row: Weighed, s: float, dof: float, group: str, ensemble: str) -> Input:
    """Return the input for the mean of a row's cycles, given the s of one cycle of a plain comparison."""
    u = s * row.noise / math.sqrt(len(row.differences))
    return Input(name, fmean(row.differences), u, dof, "t", "ug", group, ensemble)


def _numbered(name: str, index: int) -> str:
    return f"{name} {index + 1}" if index else name
