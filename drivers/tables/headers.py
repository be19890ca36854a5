"""Column names and their units, and which row holds them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from analysis.units import spell_unit

MAX_TITLE_ROWS = 200
NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_UNIT = (
    r"(?:[kcmunp]?(?:g|m|s|l|L|Pa|bar|A|V|W|K|Hz|mol|eV|rad)|°[CF]?|deg[CF]?|%(?:RH)?|wt%|ppm|cps|lb|min|h)"
)
_COMMON_UNIT = re.compile(rf"{_UNIT}(?:/{_UNIT}\^?\d?)?")


def key(name: str) -> str:
    """A header's name, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def is_common_unit(text: str) -> bool:
    return bool(_COMMON_UNIT.fullmatch(spell_unit(text)))


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit of `mass (mg)`, `mass [mg]`, `mass / mg`, `mass, mg` or `mass in mg`."""
    text = (
        " ".join(header[:200].translate(str.maketrans("（）［］／", "()[]/")).split()).lstrip("# ") or header
    )
    match = (
        re.fullmatch(r"([^/]+?) ?\(((?:[^()]|\([^()]*\))*)\)", text)
        or re.fullmatch(r"(.+?) ?\[([^\[\]]*)\]", text)
        or re.fullmatch(r"(.+?) ?/ ?\((.+)\)", text)
        or re.fullmatch(r"(.+?) ?/(.+)", text)
    )
    if not match and (loose := re.fullmatch(r"(.+?)(?:, ?| in )(\S+)", text)) and is_common_unit(loose[2]):
        match = loose
    return (match[1], spell_unit(match[2])) if match else (text, "")


def find_header(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> tuple[int, int]:
    """The header's index, and how many of the `expected` names it has."""
    wanted, top = set(map(key, expected)), rows[:MAX_TITLE_ROWS]
    filled = [sum(map(bool, cells)) for cells in top]
    hits = [len(wanted & _keys(cells)) if wanted else 0 for cells in top]
    if any(hits):
        at = max(range(len(top)), key=lambda i: (hits[i], filled[i] > 1, not top[i][0].startswith("#"), -i))
        return at, hits[at]
    tabular = [count for count in filled if count > 1] or filled
    usual = Counter(tabular).most_common(1)[0][0] if top else 0
    wide = (at for at, count in enumerate(filled) if count >= usual and not top[at][0].startswith("# "))
    at = next(wide, 0)
    if at and any(map(NUMERIC.fullmatch, top[at])) and filled[at - 1] >= max(usual - 1, 2):
        at -= 1  # that was data, under a header with a gap or a #
    return at, 0


def _keys(cells: Sequence[str]) -> set[str]:
    words = [cell for cell in cells if (cell and not cell[-1].isdigit()) or cell[:1].isalpha()]
    return {key(name) for cell in words for name in (cell, split_header(cell)[0])}
