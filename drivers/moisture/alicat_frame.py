"""The columns of an Alicat's data frame, as the device lists them in answer to `??D*`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

NUMBER = r"[-+]?\d*\.?\d+"

# The names since firmware 6v, and before it.
_FLOW, _SET_POINT, _GAS = ("mass flow", "mass"), ("mass flow setpt", "setpoint"), ("gas",)
_ROW = re.compile(
    r"[A-Z] D\d\d (?:\d{3} )?(?P<name>.+?) "
    r"(?P<type>(?:s )?(?:decimal|integer)|(?:un)?signed|string|char|text)\b(?P<notes>.*)"
)
_TEXT_TYPES = ("string", "char", "text")


@dataclass(frozen=True)
class Frame:
    flow: float
    set_point: str  # as shown, for its resolution
    gas: str
    status: tuple[str, ...]
    raw: str


@dataclass(frozen=True)
class _Column:
    name: str
    is_number: bool
    unit: str


class Layout:
    """Where a frame has its mass flow, set point and gas. Raises `ValueError` if one is not listed."""

    def __init__(self, rows: Sequence[str]) -> None:
        self.rows = list(rows)
        self._columns = [column for row in rows if (column := _column(row))]
        self._flow = self._place(_FLOW, "mass flow")
        self._set_point = self._place(_SET_POINT, "mass-flow set point (a meter has none)")
        self._gas = self._place(_GAS, "gas")
        self.flow_unit = self._columns[self._flow].unit
        self.set_point_unit = self._columns[self._set_point].unit
        words = (f"({NUMBER})" if each.is_number else r"([A-Za-z]\S*)" for each in self._columns)
        self.pattern = re.compile(rf"[A-Z] {' '.join(words)}((?: [A-Z][A-Z0-9]{{2}})*)")

    def frame(self, match: re.Match[str]) -> Frame:
        """Return the frame in a line that `pattern` matches."""
        *words, status = match.groups()
        flow, set_point, gas = (words[at] for at in (self._flow, self._set_point, self._gas))
        return Frame(float(flow), set_point, gas, tuple(status.split()), match[0])

    def _place(self, names: Sequence[str], what: str) -> int:
        found = [at for at, each in enumerate(self._columns) if each.name.lower() in names]
        if len(found) != 1 or self._columns[found[0]].is_number == (names is _GAS):
            listed = ", ".join(each.name for each in self._columns) or "none"
            raise ValueError(f"its frame needs one column of {what}, and its columns are: {listed}")
        return found[0]


def _column(row: str) -> _Column | None:
    """Return a row's column, or None for the heading, the unit's letter, and words that come and go."""
    if "NAME_" in row:
        return None
    if not (match := _ROW.fullmatch(row)):
        raise ValueError(f"it describes a column as {row!r}, which is no known form")
    name = match["name"].replace("_", " ")
    if name.startswith("*") or name.lower() in ("unit id", "error", "status"):
        return None
    return _Column(name, match["type"] not in _TEXT_TYPES, match["notes"].rpartition(" ")[2])
