"""The mass editor's view of `standards`, `series` and `comparisons` as rows of signs, without Qt."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.mass.catalogue import CATALOGUE
from app.services.jobs import make_job
from app.store import register
from app.store.lab import Lab

if TYPE_CHECKING:
    from app.methods.mass.preview import Preview

KEYS = ("standards", "comparisons", "series")
PLUS, MINUS, OFF = "+", "-", "0"


def ids_in(text: object) -> list[str]:
    """Return the weight ids in a sum such as "50 + 30 + 20".

    Empty terms are skipped, since a design that is being edited is often incomplete.
    """
    return [part.strip() for part in str(text or "").split("+") if part.strip()]


@dataclass(frozen=True)
class Row:
    """One comparison of a design: where it is defined, and the sign of each weight in it."""

    series: int | None  # None for the plain comparisons
    index: int
    signs: Mapping[str, str]  # by weight
    patterned: bool = False  # whether it comes from its series' `design` pattern


class Layout:
    """An editable copy of a design's `standards`, `comparisons` and `series`."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.data: dict[str, list[Any]] = {key: copy.deepcopy(given.get(key, [])) for key in KEYS}

    @property
    def is_drawable(self) -> bool:
        """Whether the data have the types that the matrix can show."""

        def holds(values: object, kind: type) -> bool:
            return isinstance(values, list) and all(isinstance(each, kind) for each in values)

        return all(map(holds, self.data.values(), (str, dict, dict))) and all(
            holds(each.get("weights", []), str) and holds(each.get("comparisons", []), dict)
            for each in self.data["series"]
        )

    def rows(self) -> list[Row]:
        """Return every comparison: those of each series first, then the plain ones."""
        found = []
        for number, series in enumerate(self.data["series"]):
            columns = [ids_in(each) for each in series.get("weights", [])]
            for index, word in enumerate(_words(series)):
                signs = {each: sign for sign, ids in zip(word, columns, strict=False) for each in ids}
                found.append(Row(number, index, signs, patterned=True))
            found += [Row(number, *each) for each in enumerate(map(_signs, series.get("comparisons", [])))]
        return found + [Row(None, *each) for each in enumerate(map(_signs, self.data["comparisons"]))]

    def weights(self) -> list[str]:
        """Return the ids of the weights in the design, standards first."""
        return list(
            dict.fromkeys([*self.data["standards"], *(each for row in self.rows() for each in row.signs)])
        )

    def set_sign(self, row: Row, weight: str, sign: str) -> None:
        """Put a weight on the plus side of a comparison, on its minus side, or on neither.

        Raises ValueError if the row comes from a series' `design` and the weight is not in that series.
        """
        if not row.patterned:
            signs = {**row.signs, weight: sign}
            for side, wanted in (("plus", PLUS), ("minus", MINUS)):
                self._listed(row)[row.index][side] = " + ".join(
                    x for x, its in signs.items() if its == wanted
                )
            return
        series = self.data["series"][row.series or 0]
        columns = [ids_in(each) for each in series.get("weights", [])]
        if not any(weight in ids for ids in columns):
            raise ValueError(f"{weight} is not a weight of that series; add a comparison, or see “As lists”")
        words = _words(series)
        words[row.index] = "".join(
            sign if weight in ids else row.signs.get("".join(ids[:1]), OFF) for ids in columns
        )
        series["design"] = " ".join(words)

    def remove_row(self, row: Row) -> None:
        """Remove a comparison; a series goes too if that was a row of its `design` and nothing is left."""
        if not row.patterned:
            del self._listed(row)[row.index]
            return
        series = self.data["series"][row.series or 0]
        series["design"] = " ".join(word for at, word in enumerate(_words(series)) if at != row.index)
        if not (series["design"] or series.get("comparisons")):
            del self.data["series"][row.series or 0]

    def set_standard(self, weight: str, is_standard: bool) -> None:
        """Add a weight to the standards, or remove it from them."""
        self.data["standards"] = [each for each in self.data["standards"] if each != weight] + [
            weight
        ] * is_standard

    def remove_weight(self, weight: str) -> None:
        """Remove a weight and every comparison that it takes part in.

        Raises ValueError if the weight is part of a series' `design`.
        """
        if any(row.patterned and weight in row.signs for row in self.rows()):
            raise ValueError(f"{weight} belongs to a series; pick the design again, or see “As lists”")
        for row in reversed(self.rows()):
            if weight in row.signs:
                self.remove_row(row)
        self.set_standard(weight, False)

    def _listed(self, row: Row) -> list[Any]:
        return (
            self.data["comparisons"] if row.series is None else self.data["series"][row.series]["comparisons"]
        )


def _signs(comparison: Mapping[str, Any]) -> dict[str, str]:
    return dict.fromkeys(ids_in(comparison.get("plus")), PLUS) | dict.fromkeys(
        ids_in(comparison.get("minus")), MINUS
    )


def _words(series: Mapping[str, Any]) -> list[str]:
    design, count = str(series.get("design", "")), len(series.get("weights", []))
    if not (design or series.get("comparisons")):  # each is compared with the first
        return [MINUS + OFF * (at - 1) + PLUS + OFF * (count - at - 1) for at in range(1, count)]
    return (CATALOGUE[design].rows if design in CATALOGUE else design.replace("−", MINUS)).split()


def registered_weights(lab: Lab) -> dict[str, dict[str, Any]]:
    """Return the register's weights as plain data, by id."""
    return {
        key: item.model_dump()
        for key, item in register.list_items(lab.store).items()
        if item.kind == "weight"
    }


def preview_design(lab: Lab, procedure: Mapping[str, Any]) -> "Preview":
    """Return the rank, redundancy, duration and expected uncertainties of a mass procedure's design."""
    from app.methods.mass.preview import preview

    return preview(make_job(procedure, "this procedure", lab.store))
