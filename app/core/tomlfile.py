"""Reads users' TOML files."""

import re
import tomllib
from pathlib import Path
from typing import Any

from app.core.errors import InputError
from drivers.errors import FileError
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS, read_text

MAX_BYTES = 2_000_000
MAX_NESTING = 20

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*"?|' + r"'''.*?'{3,5}|'[^'\n]*'|#[^\n]*", re.DOTALL
)
# What word processors and web pages put in place of spaces, quotes and the minus sign.
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\u3000−–“”„", '    --"""', "\ufeff\u200b")


def read_toml(path: Path) -> dict[str, Any]:
    """Read and parse a user's TOML file."""
    return parse_toml(read_toml_text(path), str(path))


def read_toml_text(path: Path) -> str:
    """Return a TOML file's text, with typographic spaces, quotes and minus signs replaced by ASCII ones.

    Its strings and comments are left unchanged.
    """
    text = read_text(path, MAX_BYTES, strict=False)
    if UNKNOWN_LETTER in text:  # harmless in a comment
        bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else found[0], text)
        if UNKNOWN_LETTER in bare:
            line = bare.count("\n", 0, bare.index(UNKNOWN_LETTER)) + 1
            raise FileError(f"{path}, line {line}: {UNKNOWN_LETTERS}")
    if text.isascii():
        return text
    parts, end = [], 0
    for found in _STRING_OR_COMMENT.finditer(text):
        parts += [text[end : found.start()].translate(_TYPOGRAPHY), found[0]]
        end = found.end()
    return "".join(parts) + text[end:].translate(_TYPOGRAPHY)


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Parse TOML text, or raise `InputError` with advice on the mistake. `origin` names the file."""
    too_deep = InputError(f"{origin}: is nested more than {MAX_NESTING} deep")
    if re.search(rf"(?:^|[{{,])[ \t\[]*+(?:[\w\"' -]++\.){{{5 * MAX_NESTING}}}", text, re.MULTILINE):
        raise too_deep  # the parser takes quadratic time over such a key
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{origin}: is not valid TOML: {error}. {_advice(text, str(error))}") from None
    level: list[Any] = [data]
    for _ in range(MAX_NESTING):
        holders = [each.values() if isinstance(each, dict) else each for each in level]
        level = [inner for holder in holders for inner in holder if isinstance(inner, dict | list)]
    if level:
        raise too_deep
    return data


def _advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
    if "overwrite" in error or "twice" in error:
        return "A key or a [table] may appear only once."
    if "\\" in line:
        return "Put a Windows path in single quotes, as in 'C:\\data\\file.csv'."
    if re.search(r"= *[-+]?\d+,\d", line):
        return "Write numbers with a decimal point."
    if re.search(r"= *[-+]?\.\d|\d\.(?!\d)", line):
        return "A decimal point needs a digit on each side, as in 0.5 and 5.0."
    return "Text needs straight quotes, a number has no unit, and true and false are in lower case."
