"""Keeps a database address, which may hold a password, out of error messages.

This module needs no third-party package.
"""

import re
from collections.abc import Sequence

from app.core.errors import InputError

FORM = "postgresql://USER@HOST:PORT/DATABASE"
_ADDRESS = re.compile(r"postgres(ql)?(\+\w+)?:/", re.IGNORECASE)


def refuse_stray_address(arguments: Sequence[str]) -> None:
    """Raise `InputError` if the command line has a database address where none is expected.

    Otherwise the message about the bad argument would quote the address.
    """
    places = [index for index, each in enumerate(arguments) if _ADDRESS.search(each)]
    if len(places) > 1 or (places and not _is_expected(arguments, places[0])):
        raise InputError(
            "give one database address, after `sync`, or after --from in `runs`, `show`, `report`, `export`, "
            "`certificate list`, `certificate print` or `register take`"
        )


def _is_expected(arguments: Sequence[str], place: int) -> bool:
    given, before = arguments[place], arguments[place - 1] if place else ""
    if arguments[0] == "sync":
        others = [each for index, each in enumerate(arguments[1:], 1) if arguments[index - 1] != "--lab"]
        return [each for each in others if not each.startswith("-")] == [given]
    reads = arguments[0] in ("runs", "show", "report", "export", "certificate")
    takes = list(arguments[:2]) == ["register", "take"]
    return (reads or takes) and (before == "--from" or given.startswith("--from="))
