"""What a microprobe's export holds, whoever made it. Anything that the file lacks is None or empty."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from drivers.errors import FileError
from drivers.tables import Row, parse_number
from drivers.tables.numbers import Marks, decimal_mark

_TABLE = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr "
    "Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb "
    "Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U"
)
SYMBOLS = tuple(_TABLE.split())
PURE = "pure element"  # as a standard's name
MAX_TEXT_BYTES = 20_000_000
_BELOW = re.compile(r"(?i)[<≤].{0,12}|b\.? ?d\.? ?l?\.?|n\.? ?d\.?|l\.?o\.?d\.?|below (detection.*|lod|dl)")
_TOTAL = r"(?:t|tot\.?|total|\*)"
_TOTAL_IRON = re.compile(rf"(?i)(?:t|total|Σ)[ _-]?(FeO|Fe2O3)|(FeO|Fe2O3)[ _-]?(?:{_TOTAL}|\({_TOTAL}\))")


class Gate(NamedTuple):
    counts: float
    seconds: float
    offset: float = 1.0  # of a background from the peak, in any unit


@dataclass(frozen=True)
class StandardNote:
    """What an export says of the standard that it was measured against."""

    name: str
    species: str = ""  # the element or oxide that `wt_pct` is of
    wt_pct: float | None = None
    net_cps: float | None = None
    sigma_cps: float | None = None
    background_cps: float | None = None
    current_na: float | None = None
    c_over_k: float | None = None  # the maker's matrix correction for it


@dataclass(frozen=True)
class Printed:
    """Figures that the maker's software, or the user, worked out."""

    net_cps: float | None = None
    net_tolerance: float = 0.0  # from the digits printed
    relative_sigma: float | None = None  # of the net rate, 1σ
    k_ratio: float | None = None  # against the standard
    wt_pct: float | None = None
    limit_ppm: float | None = None
    limit_kind: str = ""  # such as "1σ"
    element_wt_pct: float | None = None  # where `wt_pct` is of an oxide, and the file gives both
    sigma_wt_pct: float | None = None  # 1σ
    total_wt_pct: float | None = None  # of the whole point
    below_detection: str = ""  # where in the file a mark stands in place of the value


@dataclass(frozen=True)
class Entry:
    """One reading of one element."""

    point: str
    element: str
    region: str = ""
    replicate: str = ""
    measurement: int = 1  # counts up where one element is measured in several ways
    species: str = ""  # the oxide, where the file reports one
    line: str = ""
    spectrometer: str = ""
    beam_kv: float | None = None
    current_na: float | None = None
    dead_time_us: float | None = None
    peak: Gate | None = None
    low: Gate | None = None
    high: Gate | None = None
    untimed: bool = False  # the gates' seconds stand in for times that are not given
    printed: Printed = Printed()
    standard: StandardNote | None = None
    on_standard: bool = False  # it was counted on `standard` itself
    sample: str = ""  # the point's sample name or comment, as written
    more: Sequence[Gate] = ()  # further backgrounds, whose offsets are negative below the peak


@dataclass(frozen=True)
class Rules:
    """What a file says of the elements that were not measured at a point."""

    take_off_deg: float | None = None
    oxygen: Mapping[str, float] = field(default_factory=dict)  # atoms of O for each atom of an element
    fixed_wt_pct: Mapping[str, float] = field(default_factory=dict)
    ratios: Sequence[tuple[str, str, float]] = ()  # (element, other, atoms for each atom of the other)
    by_difference: str = ""


@dataclass(frozen=True)
class KnownMaterial:
    """A stated composition, for which a k-ratio is to be predicted."""

    name: str
    wt_pct: Mapping[str, float]
    element: str
    line: str
    beam_kv: float
    take_off_deg: float
    measured_k: float | None = None


@dataclass(frozen=True)
class Export:
    entries: Sequence[Entry] = ()
    rules: Mapping[tuple[str, str], Rules] = field(default_factory=dict)  # by region and point
    known: Sequence[KnownMaterial] = ()
    notes: Sequence[str] = ()  # what is doubtful in this file
    is_log: bool = False  # rates against time, with no background
    sheets: int = 1  # of a workbook, that its readings came from
    assumed: Sequence[str] = ()  # what the reader takes for granted in every such file


def symbol(text: str) -> str:
    """The element's symbol in its usual case; empty if it is none."""
    name = text.strip().capitalize()
    return name if name in SYMBOLS else ""


def cation(species: str) -> str:
    """Of an element or a simple oxide: Fe of Fe2O3. Empty if it is neither."""
    match = re.fullmatch(r"([A-Z][a-z]?)(?:\d?O\d{0,2})?", species.strip())
    return symbol(match[1]) if match else ""


def species_of(text: str) -> str:
    """An element or a simple oxide as it is usually spelt, from any case: CO is cobalt. Empty if neither."""
    name = unicodedata.normalize("NFKC", text).strip(" .")
    name = re.sub(r"^([A-Z][a-z]?\d?) (O\d{0,2})$", r"\1\2", name)
    oxide = re.fullmatch(r"([A-Za-z]{1,2})(\d?[Oo]\d{0,2})", name)
    return symbol(name) or (symbol(oxide[1]) + oxide[2].upper() if oxide and symbol(oxide[1]) else "")


def name_key(name: str) -> str:
    """Return what the spellings of one sample's or standard's name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def total_iron(text: str) -> str:
    """Return the oxide in which a heading such as FeOt or Fe2O3(T) states all the iron, or else ""."""
    match = _TOTAL_IRON.fullmatch(unicodedata.normalize("NFKC", text).strip())
    return species_of(match[1] or match[2]) if match else ""


def is_below_detection(cell: str) -> bool:
    """Return whether a cell holds a mark such as b.d., n.d. or <0.01 in place of a value."""
    return bool(_BELOW.fullmatch(cell))


def oxygen_per_cation(species: str) -> float:
    match = re.fullmatch(r"[A-Z][a-z]?(\d?)O(\d{0,2})", species)
    return int(match[2] or 1) / max(1, int(match[1] or 1)) if match else 0.0


def number_at(path: Path, place: str, cell: str, decimal: str | None = ".") -> float:
    try:
        return parse_number(cell, decimal)
    except ValueError as error:
        raise FileError(f"{path}, {place}: {error}") from None


def decimal_marks(rows: Sequence[Row]) -> list[str]:
    """Return, for each column of these rows of data, the mark by which `1,234` and `1.234` are read."""
    marks = Marks.of(cell for row in rows for cell in row.cells)
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [decimal_mark(column, marks, "") for column in columns]
