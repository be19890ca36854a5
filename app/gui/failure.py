"""Turns an exception into a message that the window can show."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass

from app.core.errors import BAD_INPUT, FAULTS
from app.core.settings import Place


@dataclass(frozen=True)
class Failure:
    """An error as plain data: its message, and the place and cause of each invalid setting."""

    message: str
    problems: Sequence[tuple[Place, str]] = ()


CANCELLED = Failure("Cancelled.")


def failure_of(error: BaseException) -> Failure:
    """Return the `Failure` that describes an exception, printing the traceback of an unexpected one."""
    if isinstance(error, (*BAD_INPUT, *FAULTS)):
        return Failure(str(error), getattr(error, "problems", ()))
    if isinstance(error, OSError) and error.filename:
        return Failure(f"{error.filename}: {error.strerror}. Check that it is there and that you may use it.")
    traceback.print_exception(error)
    return Failure(
        f"A fault in Metrobench: {error!r}. Stored readings and running runs are safe. "
        "Try again; if it recurs, report this message."
    )
