"""Puts the file and the key in front of a cause."""

import contextlib
from collections.abc import Iterator

from app.core.errors import BAD_INPUT
from app.core.settings import SettingsError


@contextlib.contextmanager
def located(origin: str, *place: str | int) -> Iterator[None]:
    try:
        yield
    except BAD_INPUT as error:
        raise SettingsError(origin, [(place, str(error))]) from error
