"""Published weighing designs (NIST/SEMATECH e-Handbook 2.3.4.1), and the parsing of custom ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.errors import AnalysisError
from analysis.mass.design import Comparison, Group


@dataclass(frozen=True)
class Pattern:
    """A catalogued design, as rows of signs and the ratios of the nominal masses that it needs."""

    summary: str
    ratios: tuple[int, ...]  # of the nominal masses
    rows: str  # a word for each comparison, a sign for each weight


CATALOGUE = {
    "3-1": Pattern("Three equal weights, in all pairs", (1, 1, 1), "+-0 +0- 0+-"),
    "4-1": Pattern("Four equal weights, in all pairs", (1, 1, 1, 1), "+-00 +0-0 +00- 0+-0 0+0- 00+-"),
    "5-1": Pattern(
        "Five equal weights, in all pairs",
        (1, 1, 1, 1, 1),
        "+-000 +0-00 +00-0 +000- 0+-00 0+0-0 0+00- 00+-0 00+0- 000+-",
    ),
    "5-2-2-1-1-1": Pattern(
        "A decade of a 5, 2, 2, 1 set",
        (5, 2, 2, 1, 1, 1),
        "+----+ +---+- +--+-- +-0--- +0---- 0+-+-0 0+--0+ 0+-0+-",
    ),
    "5-3-2-1-1-1": Pattern(
        "A decade of a 5, 3, 2, 1 set",
        (5, 3, 2, 1, 1, 1),
        "+--+-0 +--0+- +---0+ +--000 +0---- 0+-+-- 0+--+- 0+---+ 00+--0 00+-0- 00+0--",
    ),
}


def comparisons_of(design: str, weights: Sequence[Group]) -> list[Comparison]:
    """Return the comparisons of a design for the given weights.

    `design` is a name in the catalogue, or rows of signs such as "+-0 +0- 0+-".
    """
    rows = (CATALOGUE[design].rows if design in CATALOGUE else design.replace("−", "-")).split()
    if not all(re.fullmatch(r"[-+0]+", row) for row in rows):
        remedy = f'use one of {", ".join(CATALOGUE)}, or rows such as "+-0 +0- 0+-"'
        raise AnalysisError(f"there is no design {design!r:.60}; {remedy}")
    for row in rows:
        if len(row) != len(weights):
            raise AnalysisError(f"the design's row {row:.30} is for {len(row)} weights, not {len(weights)}")
        if not {"+", "-"} <= set(row):
            raise AnalysisError(f"the design's row {row:.30} needs a + and a -")

    def side(row: str, wanted: str) -> Group:
        return tuple(
            each for sign, group in zip(row, weights, strict=True) if sign == wanted for each in group
        )

    return [Comparison(side(row, "+"), side(row, "-")) for row in rows]
