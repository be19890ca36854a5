"""Divides a design into loadings of the turntable."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.mass.blocks import Block
from analysis.mass.design import Group, group_name
from app.engine.session import Session
from drivers.mass.roles import WeightHandler
from drivers.prompt import Prompt


@dataclass
class Loading:
    """One arrangement of weights on the turntable, and the blocks that are weighed with it."""

    number: int
    groups: list[Group] = field(default_factory=list)  # by position
    blocks: dict[str, Block] = field(default_factory=dict)

    def take(self, label: str, block: Block, positions: int) -> bool:
        """Add the block to this loading if it fits, and return whether it did.

        It fits if there are enough positions, and no weight would have to stand in two of them.
        """
        new = [group for group in block.groups if self._index(group) is None]
        placed = {each for group in self.groups for each in group}
        if len(self.groups) + len(new) > positions or placed & {each for group in new for each in group}:
            return False
        self.groups += new
        self.blocks[label] = block
        return True

    def position(self, group: Group) -> int:
        """Return the group's position on the turntable, counted from 1."""
        return [set(each) for each in self.groups].index(set(group)) + 1

    @property
    def prompt(self) -> Prompt:
        places = ";  ".join(f"{at}: {group_name(group)}" for at, group in enumerate(self.groups, 1))
        action = {"turntable": [list(group) for group in self.groups]}
        return Prompt(f"Load the turntable.  {places}", "Take every other weight off it.", action=action)

    def _index(self, group: Group) -> int | None:
        return next((at for at, each in enumerate(self.groups) if set(each) == set(group)), None)


def loadings(blocks: Mapping[str, Block], positions: int) -> list[Loading]:
    """Assign each block to the first loading that it fits, and return the loadings."""
    found: list[Loading] = []
    for label, block in blocks.items():
        if not any(loading.take(label, block, positions) for loading in found):
            found.append(Loading(len(found) + 1))
            found[-1].take(label, block, positions)
    return found


def ensure_loaded(session: Session, loading: Loading) -> None:
    """Ask the operator for the loading, unless the last reading or the preparation shows it is in place."""
    if session.memory.get("loading") != loading.number:
        handler: WeightHandler = session.instrument("handler", WeightHandler)
        handler.lift()
        last = session.last_reading("comparator")
        session.ensure("loading", loading.number, last.tags["loading"] if last else 1, loading.prompt)
