"""Options that name the columns of a table, alone or in lists."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from app.core.settings import Settings


class ColumnOptions(Settings):
    """Options of which some name columns, so that a form can offer the files' headers for them."""

    column_keys: ClassVar[Sequence[str]] = ()
    usual_headers: ClassVar[Sequence[str]] = ()  # by which the header row is found

    @classmethod
    def headers(cls, paths: Sequence[Path]) -> list[str]:
        """Return the names of the first file's columns."""
        from drivers.tables import read_table

        return [column.name for column in read_table(paths[0], cls.usual_headers).columns]


def listed(text: str, separator: str = ",") -> list[str]:
    """Split text at the separator, and return the stripped parts that are not empty."""
    return [part.strip() for part in text.split(separator) if part.strip()]


def check_interactions(interactions: Sequence[str], factors: Sequence[str]) -> None:
    """Raise `ValueError` unless each interaction joins two or more of the factors with colons."""
    for each in interactions:
        names = set(listed(each, ":"))
        if len(names) < 2 or not names <= set(factors):
            raise ValueError(
                f"the interaction {each!r} should join two or more of the fixed factors with colons"
            )
