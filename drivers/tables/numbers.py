"""Numbers as people write them. Which mark is the decimal one is settled by evidence, never guessed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_SPELLING = str.maketrans("０１２３４５６７８９．，＋－−–‐‑\xa0\u202f\u2009’", "0123456789.,+-----   '")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_PLAIN = re.compile(rf"[-+]?(?:\d+[.,]?\d*|[.,]\d+){_EXPONENT}", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
# The SI groups digits by spaces on both sides of the mark; Switzerland by apostrophes.
_SPACED = re.compile(r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+|\d+)(?:[.,](?:\d{3} )*\d+)?", re.ASCII)
_OTHER = {".": ",", ",": "."}
_LONGEST = 100


class Stored(str):
    """A spreadsheet's cell that is not text: `number` is what it holds, `doubt` why it is no identifier."""

    number: float | None
    doubt: str

    def __new__(cls, text: str, number: float | None = None, doubt: str = "") -> "Stored":
        cell = super().__new__(cls, text)
        cell.number, cell.doubt = number, doubt
        return cell


@dataclass(frozen=True)
class Marks:
    """What some cells prove about their writer's marks."""

    decimal: frozenset[str] = frozenset()
    thousands: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Marks":
        decimal, thousands = set(), set()
        for cell in cells:
            if isinstance(cell, Stored) or not ("." in cell or "," in cell) or len(cell) > _LONGEST:
                continue
            text = _tidy(cell)
            if _PLAIN.fullmatch(text):
                if not _EITHER.fullmatch(text):
                    decimal.add("." if "." in text else ",")
            elif grouped := _GROUPED.fullmatch(text):
                thousands.add(grouped[1])
                decimal.add(_OTHER[grouped[1]])
        return cls(frozenset(decimal), frozenset(thousands))


def decimal_mark(column: Iterable[str], file: Marks, separator: str) -> str:
    """The mark by which to read `1,234` and `1.234` in this column, or "" if nothing settles it."""
    cells = [_tidy(cell) for cell in column if not isinstance(cell, Stored)]
    used = {either[1] for cell in cells if (either := _EITHER.fullmatch(cell))}
    own = Marks.of(cells).decimal
    proven = own or file.decimal or {"," if separator == ";" else "."}
    if len(proven) > 1:
        return "." if used == {"."} and separator == "," and not own else ""
    (mark,) = proven
    if _OTHER[mark] not in used:
        return mark
    # A typing error must not make a value a thousand times larger, so grouping needs its own proof.
    whole_numbers = separator == "," and used == {","} and not own and bool(file.decimal)
    return mark if _OTHER[mark] in file.thousands or whole_numbers else ""


def parse_number(cell: str, decimal: str | None = None) -> float:
    """A finite number, or a ValueError that gives the cause.

    `decimal` is the mark by which `1,234` and `1.234` are read. Without it the first is refused and the
    second has a decimal point; "" refuses both.
    """
    if isinstance(cell, Stored) and cell.number is not None:
        return cell.number
    text = _tidy(cell) if len(cell) <= _LONGEST else ""
    if either := _EITHER.fullmatch(text):
        if decimal == "" or (decimal is None and either[1] == ","):
            raise ValueError(
                f"{cell!r} could be {text.replace(either[1], '')} or {text.replace(',', '.')}0; use one "
                "decimal mark throughout and no thousands separator, or add a final 0 to the decimals"
            )
        if either[1] != (decimal or "."):
            text = text.replace(either[1], "")
    elif not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            raise ValueError(f"{cell[:60]!r} is not a number" if cell else "the cell is empty")
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", "."))
    if not math.isfinite(value) or abs(value) > 1e100:
        raise ValueError(f"{cell!r} is too large")
    return value


def _tidy(cell: str) -> str:
    text = cell.strip() if cell.isascii() else cell.translate(_SPELLING).strip()
    if (" " in text or "'" in text) and len(text) <= _LONGEST and _SPACED.fullmatch(text):
        text = text.replace(" ", "").replace("'", "")
        return text + "0" if _EITHER.fullmatch(text) else text
    return text
