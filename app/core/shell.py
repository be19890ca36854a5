"""Quotes the arguments of commands that messages suggest, so that they can be pasted into a shell."""

import re
import shlex
import sys
from pathlib import PurePath


def quoted(argument: str | PurePath) -> str:
    """Return a path or other argument as this system's shell needs it, in quotes only if it must be."""
    text = str(argument)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:\\/-]+", text):
        return text
    # Double quotes suit both cmd and PowerShell. Backslashes before a quote must be doubled.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda end: 2 * end[1] + 2 * end[2], text) + '"'
