"""The mass editor's view of `standards`, `series` and `comparisons`, as rows of signs. No Qt here."""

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
    """Lenient, since a design that is being edited is often not whole."""
    return [part.strip() for part in str(text or "").split("+") if part.strip()]


@dataclass(frozen=True)
class Row:
    series: int | None  # None for the plain comparisons
    index: int
    signs: Mapping[str, str]  # by weight
    patterned: bool = False  # whether it is a word of its series' `design`


class Layout:
    """Edits a copy of the three keys."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.data: dict[str, list[Any]] = {key: copy.deepcopy(given.get(key, [])) for key in KEYS}

    @property
    def is_drawable(self) -> bool:
        def holds(values: object, kind: type) -> bool:
            return isinstance(values, list) and all(isinstance(each, kind) for each in values)

        return all(map(holds, self.data.values(), (str, dict, dict))) and all(
            holds(each.get("weights", []), str) and holds(each.get("comparisons", []), dict)
            for each in self.data["series"]
        )

    def rows(self) -> list[Row]:
        found = []
        for number, series in enumerate(self.data["series"]):
            columns = [ids_in(each) for each in series.get("weights", [])]
            for index, word in enumerate(_words(series)):
                signs = {each: sign for sign, ids in zip(word, columns, strict=False) for each in ids}
                found.append(Row(number, index, signs, patterned=True))
            found += [Row(number, *each) for each in enumerate(map(_signs, series.get("comparisons", [])))]
        return found + [Row(None, *each) for each in enumerate(map(_signs, self.data["comparisons"]))]

    def weights(self) -> list[str]:
        return list(
            dict.fromkeys([*self.data["standards"], *(each for row in self.rows() for each in row.signs)])
        )

    def set_sign(self, row: Row, weight: str, sign: str) -> None:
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
        if not row.patterned:
            del self._listed(row)[row.index]
            return
        series = self.data["series"][row.series or 0]
        series["design"] = " ".join(word for at, word in enumerate(_words(series)) if at != row.index)
        if not (series["design"] or series.get("comparisons")):
            del self.data["series"][row.series or 0]

    def set_standard(self, weight: str, is_standard: bool) -> None:
        self.data["standards"] = [each for each in self.data["standards"] if each != weight] + [
            weight
        ] * is_standard

    def remove_weight(self, weight: str) -> None:
        """With every comparison that it takes part in."""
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
    return {
        key: item.model_dump()
        for key, item in register.list_items(lab.store).items()
        if item.kind == "weight"
    }


def preview_design(lab: Lab, procedure: Mapping[str, Any]) -> "Preview":
    from app.methods.mass.preview import preview

    return preview(make_job(procedure, "this procedure", lab.store))
