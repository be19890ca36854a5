"""Adds the file and the key to the message of an error in a budget."""

import contextlib
from collections.abc import Iterator

from app.core.errors import BAD_INPUT
from app.core.settings import SettingsError


@contextlib.contextmanager
def located(origin: str, *place: str | int) -> Iterator[None]:
    """Re-raise any input error in the block as a `SettingsError` at the key `place` of the file `origin`."""
    try:
        yield
    except SettingsError as error:
        if not place:  # it has its place already
            raise
        raise SettingsError(origin, [(place, str(error))]) from error
    except BAD_INPUT as error:
        raise SettingsError(origin, [(place, str(error))]) from error
