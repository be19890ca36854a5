"""The values that drivers return, and the parsing of numbers in instruments' replies."""

import re
from dataclasses import dataclass

from drivers.errors import BadReply

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Measurement:
    """One value read from an instrument.

    Attributes:
        quantity: What was measured, such as "temperature".
        value: The number, in `unit`.
        unit: The unit's symbol, such as "g".
        raw: The reply that the value was read from.
        flags: Status words that came with it.
    """

    quantity: str
    value: float
    unit: str
    raw: str
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Identity:
    """The model and serial number by which an instrument is recognised.

    Attributes:
        model: The model's name.
        serial: The serial number; empty if the instrument does not report one.
        firmware: The firmware's version, if it is known.

    >>> from metrobench import Identity
    >>> Identity("T1", "1234", "1.0").same_instrument(Identity("T1", "1234", "2.0"))
    True
    """

    model: str
    serial: str
    firmware: str = ""

    def same_instrument(self, other: "Identity") -> bool:
        """Tell whether `other` has the same model and serial number. The firmware may differ."""
        return (self.model, self.serial) == (other.model, other.serial)

    def __str__(self) -> str:
        return f"{self.model}, serial {self.serial}" if self.serial else self.model


def number(token: str, reply: str) -> float:
    """Parse a whole token of `reply` as a decimal number, or raise `BadReply`.

    `float` alone would accept "nan" and "1_0".
    """
    if not _DECIMAL.fullmatch(token):
        raise BadReply(f"{token!r} is not a number", reply.encode("latin-1", "replace"))
    return float(token)
