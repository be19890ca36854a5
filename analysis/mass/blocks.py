"""Blocks: the comparisons that one cycle weighs together, and the order in which it loads the pan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from analysis.mass.design import Comparison, Group, group_name

Scheme = Literal["ABBA", "ABA", "AB1..BnA", "double substitution", "circular"]
PAIR_SCHEMES = ("ABBA", "ABA", "double substitution")
MAX_GROUPS = {"AB1..BnA": 6, "circular": 7}  # OIML R 111-1, C.4.2; MSLT.M.001


@dataclass(frozen=True)
class Block:
    """The groups of weights that are weighed together in one cycle, and the scheme of that cycle."""

    scheme: Scheme
    groups: tuple[Group, ...]  # the first is A
    series: int = 0
    sensitivity_weight: str = ""  # for a double substitution

    @property
    def comparisons(self) -> list[Comparison]:
        """Return the comparisons that the block yields: each group against A, or neighbours in a circle."""
        if self.scheme == "circular":
            return [Comparison(later, earlier) for earlier, later in pairwise(self.groups)]
        return [Comparison(group, self.groups[0]) for group in self.groups[1:]]

    @property
    def name(self) -> str:
        names = [group_name(group) for group in self.groups]
        return ", ".join(names) if self.scheme == "circular" else f"{', '.join(names[1:])} vs {names[0]}"

    def cycle(self) -> list[tuple[str, Group]]:
        """Return the loads of one cycle in order, each with its letter in the scheme."""
        a, b = self.groups[:2]
        if self.scheme == "circular":
            return list(zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", self.groups, strict=False))
        if self.scheme == "AB1..BnA":
            return [("A", a), *((f"B{n}", group) for n, group in enumerate(self.groups[1:], 1)), ("A", a)]
        if self.scheme == "double substitution":
            extra = (self.sensitivity_weight,)
            return [("A", a), ("B", b), ("B+s", b + extra), ("A+s", a + extra)]
        return [(side, a if side == "A" else b) for side in self.scheme]


def blocks_of(
    comparisons: Sequence[Comparison],
    scheme: Scheme,
    series: int = 0,
    sensitivity_weight: str = "",
    positions: int = 0,
) -> list[Block]:
    """Group the comparisons into blocks that the scheme can weigh in one cycle.

    If `positions` is given, each block must fit a turntable with that many. A circular weighing covers every
    comparison between its groups.
    """
    blocks: list[Block] = []
    for row in comparisons:
        for index, block in enumerate(blocks if scheme in MAX_GROUPS else ()):
            if (groups := _joined(block, row)) and _fits(groups, scheme, positions):
                blocks[index] = replace(block, groups=groups)
                break
        else:
            blocks.append(Block(scheme, (row.minus, row.plus), series, sensitivity_weight))
    return blocks


def _joined(block: Block, row: Comparison) -> tuple[Group, ...] | None:
    """Return the block's groups with the comparison added, or None if it cannot join the block."""
    held = [set(group) for group in block.groups]
    new = tuple(group for group in (row.minus, row.plus) if set(group) not in held)
    if block.scheme == "circular":
        return block.groups + new if len(new) < 2 else None
    return block.groups + new if set(row.minus) == held[0] and new else None


def _fits(groups: Sequence[Group], scheme: Scheme, positions: int) -> bool:
    """Return whether the groups can form one block, given the scheme and the turntable's positions."""
    ids = [each for group in groups for each in group]
    if len(groups) > MAX_GROUPS[scheme]:
        return False
    if positions:
        return len(groups) <= positions and len(set(ids)) == len(ids)
    pairs = pairwise(groups) if scheme == "circular" else ((groups[0], group) for group in groups[1:])
    return all(set(first).isdisjoint(second) for first, second in pairs)
