"""Writes lines that a description's patterns match."""

import importlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_parser = importlib.import_module("re._parser")
_CATEGORIES = {"DIGIT": r"\d", "SPACE": r"\s", "WORD": r"\w"}
_CHARACTERS = "0 A+" + "".join(map(chr, range(33, 127))) + "°µ"  # in order of preference


def some_line(pattern: str) -> str:
    """Return a short line of the pattern's form."""
    return _written(_parser.parse(pattern))


def _written(nodes: Any) -> str:
    text = ""
    for operator, value in nodes:
        match str(operator):
            case "LITERAL":
                text += chr(value)
            case "SUBPATTERN":
                text += _written(value[3]) or ("0" if value[0] else "")
            case "BRANCH":
                text += _written(value[1][0])
            case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
                text += _written(value[2]) * min(value[0], 100)
            case "ANY" | "NOT_LITERAL":
                text += "1" if value == ord("0") else "0"
            case "IN":
                text += next((each for each in _CHARACTERS if _is_in(each, value)), "")
    return text


def _is_in(character: str, members: Any) -> bool:
    inside = negated = False
    for operator, value in members:
        match str(operator):
            case "NEGATE":
                negated = True
            case "LITERAL":
                inside |= ord(character) == value
            case "RANGE":
                inside |= value[0] <= ord(character) <= value[1]
            case "CATEGORY":
                found = re.fullmatch(_CATEGORIES[str(value).rpartition("_")[2]], character)
                inside |= bool(found) != ("NOT" in str(value))
    return inside != negated


def filled(pattern: str, line: str, choices: Mapping[str, Iterable[str]]) -> tuple[str, list[str]]:
    """Put in each group of `line` the first of its choices that fits.

    Returns the line, and the groups for which none did.
    """
    unfilled = []
    for group, texts in choices.items():
        match = re.fullmatch(pattern, line)
        start, end = match.span(group) if match else (-1, -1)
        for text in texts if start >= 0 else ():
            again = re.fullmatch(pattern, changed := (line[:start] + text + line[end:]).strip())
            if again and (again[group] or "").strip() == text.strip():
                line = changed
                break
        else:
            unfilled.append(group)
    return line, unfilled


def spellings(value: float, places: int, decimal: str) -> Iterator[str]:
    """Yield ways to write a number: plain, signed, padded, with an exponent, and then with other decimals."""
    for digits in (places, *range(places - 1, -1, -1), *range(places + 1, 10)):
        forms = [f"{sign}.{digits}f" for sign in ("", "+")]
        forms += [f"{pad}{width}.{digits}f" for width in range(2, 14) for pad in ("0", "+0", "")]
        forms += [f"{sign}.{count}{e}" for count in (8, 6, 5, 4) for sign in ("+", "") for e in "Ee"]
        yield from (format(value, form).replace(".", decimal) for form in forms)
