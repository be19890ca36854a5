"""Detects a wrong weight on the pan, or a mistyped digit, by comparing each reading with its expected value.

Only differences are judged, since a comparator's zero can lie anywhere.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from analysis.mass.design import Group, group_name
from analysis.mass.oiml import widest_error
from analysis.mass.units import mass_text
from analysis.mass.weights import Weight

MAX_SENSITIVITY_ERROR = 0.02


@dataclass
class PlausibilityCheck:
    """A check of each indication in one step against the earlier ones, all in µg."""

    loads: Sequence[tuple[str, Group]]
    weights: Mapping[str, Weight]
    limit: float  # the largest deviation from the expected indication
    before: Sequence[float] = ()  # the indications of the cycle before, if they are known
    seen: list[float] = field(default_factory=list)

    def objection(self, indication: float) -> str:
        """Return why the next indication is implausible, or an empty string if it is plausible."""
        place = len(self.seen)
        if not place:
            return ""
        at = self._nearest(place)
        if self.before:
            return self._off(
                indication, self.seen[at] + self.before[place] - self.before[at], "the last cycle"
            )
        if self.loads[place][0] == "A+s":
            return self._off(indication, self.seen[0] + self.seen[2] - self.seen[1], "this cycle")
        if self.loads[at][1] == self.loads[place][1]:
            return self._off(indication, self.seen[at], "its last reading")
        return self.far_from_nominal(indication)

    def far_from_nominal(self, indication: float) -> str:
        """Return a message if the next indication disagrees with the nominal masses, or an empty string."""
        place = len(self.seen)
        if not place:
            return ""
        at = self._nearest(place)
        group, other = self.loads[place][1], self.loads[at][1]
        changed = [self.weights[each].nominal for each in set(group) ^ set(other)]
        step = sum(self.weights[x].nominal for x in group) - sum(self.weights[x].nominal for x in other)
        # In a 1-2-5 set, a wrong weight is out by at least half of the right one.
        room = min(sum(map(widest_error, changed)), min(changed, default=0.0) / 3)
        away = indication - self.seen[at] - step
        if not changed or abs(away) <= self.limit + room + MAX_SENSITIVITY_ERROR * abs(step):
            return ""
        pair = f"{group_name(group)} against {group_name(other)}"
        return f"{pair} is {mass_text(away)} from the nominal difference"

    def _nearest(self, place: int) -> int:
        """Return the place of the earlier load that is most like this one, the latest among equals."""
        group = set(self.loads[place][1])
        return min(reversed(range(place)), key=lambda at: len(group ^ set(self.loads[at][1])))

    def _off(self, indication: float, expected: float, source: str) -> str:
        if abs(indication - expected) <= self.limit:
            return ""
        name = group_name(self.loads[len(self.seen)][1])
        return f"{name} reads {mass_text(indication - expected)} from what {source} suggests"
