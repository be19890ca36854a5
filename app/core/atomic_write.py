"""Writes a user's file atomically, so that it is either unchanged or completely written."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from app.core.errors import InputError


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary file to write, which replaces `path` if the block ends without an error."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not a file; give a file's name")
    partial = target.with_name(f".{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        if target.exists():
            shutil.copymode(target, partial)  # bench.toml can hold secrets
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; is it open elsewhere?") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write text to `path` atomically, as UTF-8 with its line ends unchanged."""
    with whole_file(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
