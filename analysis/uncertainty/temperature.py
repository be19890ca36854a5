"""Tracks absolute temperatures and differences through a model, to decide where to add 273.15 K.

The offset is added only where the user has said that a temperature is absolute.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from analysis.errors import AnalysisError
from analysis.uncertainty.units import Unit

Kind = Literal["absolute", "difference"]
WARM_K = 100.0  # a value in kelvins above this is unlikely to be a difference
COLD_K = 2.0  # and one below this is unlikely to be anything else
ADVICE = 'give each temperature = "absolute" or temperature = "difference"'

ADDED = (
    "are absolute temperatures, whose sum is no temperature; give a correction or a rise temperature = "
    '"difference", or divide the sum to make a mean'
)

_ABSOLUTE, _WARM = "absolute", "warm"


@dataclass(frozen=True)
class Levels:
    """The temperatures in a term that are, or may be, measured from a scale's zero.

    `weights` maps each (input name, scale) to its coefficient. In a difference, the weights of a scale add up
    to 0, so its zero does not matter.
    """

    weights: Mapping[tuple[str, str], float] = field(default_factory=dict)
    spent: frozenset[tuple[str, str]] = frozenset()  # in a product or function, where the zero does matter

    @classmethod
    def of_input(cls, name: str, unit: Unit, value: float, kind: Kind | None) -> "Levels":
        """Return the levels of one input. They are empty unless it is a temperature."""
        if not unit.is_temperature:
            return cls()
        unstated = str(unit) if unit.zero else _WARM if value * unit.scale > WARM_K else ""
        scale = unstated if kind is None else _ABSOLUTE if kind == "absolute" else ""
        return cls({(name, scale): 1.0})

    @classmethod
    def of_sum(cls, terms: Iterable[tuple[float, "Levels"]]) -> "Levels":
        """Return the levels of a weighted sum, or raise `AnalysisError` if it mixes scales ambiguously."""
        weights: dict[tuple[str, str], float] = {}
        spent: frozenset[tuple[str, str]] = frozenset()
        for factor, term in terms:
            spent |= term.spent
            for key, weight in term.weights.items():
                weights[key] = weights.get(key, 0.0) + factor * weight
        total = cls(weights, spent)
        if total._loose() and len(total._net()) > 1:
            raise AnalysisError(f"{total._names(total._net())} are on scales with different zeros; {ADVICE}")
        return total

    @classmethod
    def of_product(cls, factors: Iterable["Levels"]) -> "Levels":
        """Return the levels of a product or function, where temperatures that do not cancel are `spent`."""
        spent: set[tuple[str, str]] = set()
        for each in factors:
            spent |= each.spent | {key for key in each.weights if key[1] in each._net()}
        return cls({}, frozenset(spent))

    def resolve(self, unit: Unit, stated: Kind | None) -> tuple[Kind | None, list[str]]:
        """Decide whether an output in `unit` is absolute (so computed in kelvins) or a difference.

        Returns the kind, or None if it is left open, and a note for each assumption made. Raises
        `AnalysisError` if the user has to state the kind.
        """
        assumed = sorted(name for name, scale in self.spent if scale not in (_ABSOLUTE, _WARM))
        notes = [as_it_stands(", ".join(assumed))] if assumed else []
        net, loose = self._net(), self._loose()
        if not unit.is_temperature:
            return None, notes + ([as_it_stands(self._names(loose))] if loose else [])
        if names := self.added():
            raise AnalysisError(f"{names} {ADDED}")
        if stated == "difference":
            return stated, notes
        if loose == [str(unit)]:
            return None, notes
        if loose:
            if stated or min(weight for key, weight in self.weights.items() if key[1] in loose) > 0:
                names = self._names(loose)
                raise AnalysisError(f"converting {names} to {unit} may or may not shift the zero; {ADVICE}")
            return "difference", [*notes, as_it_stands(self._names(loose))]
        scale = str(unit).replace("deg", "°")
        on_scale = f"if it gives a temperature in {scale}, as a sensor's formula does, add + 0[{scale}] to it"
        if stated and unit.zero and not net and not self.holds_absolute:
            notes.append(f"the model is taken to count from 0 K; {on_scale}")
        if stated or (list(net) == [_ABSOLUTE] and abs(net[_ABSOLUTE] - 1) < 1e-9):
            return "absolute", notes
        if unit.zero and (net or any(scale == _ABSOLUTE for _, scale in self.spent)):
            raise AnalysisError(
                f"in {unit} this may be a temperature or a difference; give the output "
                'temperature = "absolute" or temperature = "difference"'
            )
        if unit.zero and not self.weights and not assumed:
            notes.append(
                f"the model is taken as a difference; {on_scale}; if it counts from 0 K, give the output "
                'temperature = "absolute"'
            )
        return "difference" if self.weights and not net else None, notes

    @property
    def from_absolute_zero(self) -> float:
        """The total weight of the temperatures that are measured from 0 K: 1 for one, 0 for a difference."""
        net = self._net()
        return net.get(_ABSOLUTE, 0.0) + net.get(_WARM, 0.0)

    @property
    def holds_absolute(self) -> bool:
        """Whether a temperature enters it measured from 0 K, even inside a product or function."""
        return bool(self.from_absolute_zero) or any(scale in (_ABSOLUTE, _WARM) for _, scale in self.spent)

    @property
    def unstated(self) -> bool:
        """Whether it holds a value in °C or °F that may be a temperature or a difference."""
        return bool(self._loose())

    def added(self, factor: float = 1.0) -> str:
        """Return the names of absolute temperatures that are added and, times `factor`, not averaged."""
        names = [name for (name, scale), weight in self.weights.items() if scale == _ABSOLUTE and weight > 0]
        too_many = self._net().get(_ABSOLUTE, 0.0) * abs(factor) > 1.01
        return " and ".join(names) if len(names) > 1 and too_many else ""

    def _net(self) -> dict[str, float]:
        """Return the total weight of each scale whose weights do not cancel."""
        net: dict[str, float] = {}
        for (_, scale), weight in self.weights.items():
            net[scale] = net.get(scale, 0.0) + weight
        return {scale: weight for scale, weight in net.items() if scale and abs(weight) > 1e-9}

    def _loose(self) -> list[str]:
        """Return the °C and °F scales that do not cancel, of inputs whose kind is not stated."""
        return [scale for scale in self._net() if scale not in (_ABSOLUTE, _WARM)]

    def _names(self, scales: Iterable[str]) -> str:
        return ", ".join(name for name, scale in self.weights if scale in scales)


def may_be_cold(unit: Unit, value: float) -> bool:
    """Tell whether a value in kelvins could be either a cryogenic temperature or a difference."""
    return unit.is_temperature and not unit.zero and COLD_K <= value * unit.scale <= WARM_K


def as_it_stands(names: str) -> str:
    """Return the warning that these temperatures were used as differences."""
    return f"{names}: used as a difference, with no 273.15 K added; to be explicit, {ADVICE}"
