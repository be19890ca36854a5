"""Collects the columns, rows and sheets of users' files that nobody used, so that none is dropped unsaid.

Whoever shows a result wraps its work in `collecting()`. Readers need no plumbing: `read_table` reports what
it skips, a column counts as used once it is asked for, and a reader of another layout calls `pass_over`.
"""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

MAX_NAMED = 12


@dataclass
class _Offered:
    headers: Sequence[str] = ()
    used: set[str] = field(default_factory=set)
    skipped: Sequence[tuple[str, bool]] = ()  # a phrase, and whether it is harmless


@dataclass
class Unused:
    """What was left over in the files that were read."""

    _tables: dict[Path, _Offered] = field(default_factory=dict)
    _stated: list[tuple[Path, str, bool]] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """Sentences on what could have held data."""
        return self._sentences(harmless=False)

    @property
    def assumed(self) -> list[str]:
        """Sentences on what was taken for a title or a comment."""
        return self._sentences(harmless=True)

    def added_to(self, outcome: T) -> T:
        """Return an `Outcome` with these sentences among its own."""
        old: Any = outcome
        warnings, assumed = [*old.warnings, *self.warnings], [*old.assumed, *self.assumed]
        return replace(old, warnings=list(dict.fromkeys(warnings)), assumed=list(dict.fromkeys(assumed)))

    def _sentences(self, harmless: bool) -> list[str]:
        found = []
        for path, table in self._tables.items():
            if not table.used:  # it was only tried as a table
                continue
            if left := [repr(each[:60]) for each in dict.fromkeys(table.headers) if each not in table.used]:
                found.append((path, f"{listed('column', left)} not used", False))
            found += [(path, *each) for each in table.skipped]
        sentences = (f"{path.name}: {what}." for path, what, kind in found + self._stated if kind == harmless)
        return list(dict.fromkeys(sentences))


_current: ContextVar[Unused | None] = ContextVar("unused", default=None)


@contextlib.contextmanager
def collecting() -> Iterator[Unused]:
    """Collect what the readers called inside this block leave unused."""
    token = _current.set(unused := Unused())
    try:
        yield unused
    finally:
        _current.reset(token)


def pass_over(path: Path, what: str, harmless: bool = False) -> None:
    """Report a part of a file that a reader leaves out, as in "row 7 is a summary, and is not used".

    It becomes a warning, or if `harmless` a line under `assumed`.
    """
    if unused := _current.get():
        unused._stated.append((path, what, harmless))


def offer(path: Path, headers: Sequence[str], skipped: Sequence[tuple[str, bool]]) -> None:
    """Note a table's columns, and what was skipped in finding them."""
    if unused := _current.get():
        table = unused._tables.setdefault(path, _Offered())
        table.headers, table.skipped = headers, skipped


def use(path: Path, header: str) -> None:
    """Note that a column was asked for."""
    if unused := _current.get():
        unused._tables.setdefault(path, _Offered()).used.add(header)


def listed(noun: str, names: Sequence[object]) -> str:
    """Return "row 3 is" or "rows 3, 4 are", naming only the first few."""
    more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    shown = ", ".join(map(str, names[:MAX_NAMED]))
    return f"{noun} {shown} is" if len(names) == 1 else f"{noun}s {shown}{more} are"
