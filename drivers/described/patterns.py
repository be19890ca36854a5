"""Checks a description's regular expressions, and takes whole numbers out of the lines that they match."""

import importlib
import re
from collections.abc import Iterator
from typing import Any

from drivers.errors import BadReply, InstrumentError, NotReady

MAX_PATTERN = 500
MAX_LINE = 500
UNIT_SUFFIX = "_unit"  # of the group that holds a quantity's unit

_NUMBER = re.compile(r"[-+]? *(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_NO_VALUE = re.compile(r"[-+*. ]*|[-+]?(?:nan|inf)", re.IGNORECASE)
_MINUS = re.compile(r"- *$")
_GOES_ON = re.compile(r"(?:[.,]|[eE][-+]?)?\d|-(?: |$)")  # more digits, or a minus that follows the number
_IN_THOUSANDS = re.compile(r"[-+]? *\d{1,3}[ ']\d{3}(?!\d)")
_parser = importlib.import_module("re._parser")


def checked_pattern(pattern: str) -> str:
    """Return `pattern`, or raise `ValueError` if it is no regular expression, or could take for ever."""
    if len(pattern) > MAX_PATTERN:
        raise ValueError(f"is longer than {MAX_PATTERN} characters")
    try:
        re.compile(pattern)
        repeats = [body for most, body in _choices(_parser.parse(pattern)) if most > 3]
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"is not a regular expression: {error}") from None
    if any(next(_choices(body), None) for body in repeats):
        raise ValueError(
            "repeats a part that can itself vary in length, which can take for ever; write it out"
        )
    return pattern


def _choices(node: Any) -> Iterator[tuple[int, Any]]:
    """Yield each repeat and alternative of a parsed pattern: how often it can occur, and what it repeats."""
    if isinstance(node, tuple) and str(node[0]).endswith("_REPEAT"):
        yield node[1][1], node[1][2]
    elif isinstance(node, tuple) and node[0] is _parser.BRANCH:
        yield 1, ()
    if isinstance(node, tuple | list | _parser.SubPattern):
        for each in node:
            yield from _choices(each)


def quantities_of(pattern: str) -> list[str]:
    """Return the names of the groups that hold a number."""
    return [name for name in re.compile(pattern).groupindex if not name.endswith(UNIT_SUFFIX)]


def number_in(match: re.Match[str], quantity: str, decimal: str) -> str:
    """Return a group's number in plain form. Raises `NotReady` if the instrument shows stars or dashes."""
    token, line = (match[quantity] or "").strip(), match.string
    if _NO_VALUE.fullmatch(token):
        raise NotReady(f"there is no value for the {quantity}: {line}")
    plain = re.sub(r"\[(\d+)\]$", r"\1", token)  # a legal balance brackets the digits that are not verified
    if decimal == ",":
        plain = plain.translate(str.maketrans(",.", ".,"))
    if not _NUMBER.fullmatch(plain):
        raise BadReply(f"{token!r} is not a number", line.encode("latin-1"))
    if _leaves_part_out(match, quantity):
        raise InstrumentError(
            f"the description's pattern takes only {token!r} of the {quantity} in {line!r}; "
            "make its group hold the whole number, with its sign"
        )
    return plain.replace(" ", "")


def _leaves_part_out(match: re.Match[str], quantity: str) -> bool:
    """Tell whether a sign or digit next to the group went to a wildcard, or to an optional sign."""
    line, token, (start, end) = match.string, match[quantity], match.span(quantity)

    def could_be(at: int, other: str) -> bool:
        again = match.re.fullmatch(line[:at] + other + line[at + 1 :])
        return again is not None and again.groupdict() == match.groupdict()

    if (minus := _MINUS.search(line, 0, start)) and any(
        could_be(minus.start(), each) for each in ("", "+", " ")
    ):
        return True
    beside = [start - 1] if start and line[start - 1] in ".0123456789" and token[0] not in " +-" else []
    goes_on = token[-1] != " " and _GOES_ON.match(line, end) and not (line[end] == "," and "." in token)
    if goes_on or (token.lstrip(" +-").isdigit() and _IN_THOUSANDS.match(line, start)):
        beside.append(end)
    return any(could_be(at, "#") and (at == end or could_be(at, "")) for at in beside)
