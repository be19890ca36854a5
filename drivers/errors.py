"""The errors that drivers and file readers raise."""


class FileError(ValueError):
    """A failure to read a user's file. The message gives the file, the place and the cause."""


class InstrumentError(Exception):
    """An instrument fault that needs a person's attention. The run stops, and can be resumed."""


class WrongInstrument(InstrumentError):
    """The instrument that answers is not the one that the run began with, or that bench.toml asks for."""


class BadAddress(InstrumentError):
    """An address that cannot lead to one instrument as it is written, so that trying again is useless."""


class MissingLibrary(InstrumentError):
    """A library that an address needs is not installed. The message names it."""


class NotReady(InstrumentError):
    """A temporary lack of a valid reading. The engine repeats the step.

    The run stops if this happens 15 times in a row at one step.
    """


class Overload(NotReady):
    """The quantity is outside the instrument's range."""


class LinkError(InstrumentError):
    """A failed exchange with an instrument. The link resynchronises before it trusts another reply."""

    def __init__(self, message: str, raw: bytes = b"") -> None:
        super().__init__(f"{message} (received {raw[:120]!r})" if raw else message)
        self.raw = raw


class PortError(LinkError):
    """The port could not be opened, or was disconnected."""


class ReplyTimeout(LinkError):
    """No complete reply came in time; `raw` holds any fragment."""


class BadReply(LinkError):
    """The reply is not a valid answer to the command that was sent."""


class Unasked(BadReply):
    """The instrument sent more than it was asked for."""


class ParityError(BadReply):
    """A byte was damaged on a serial line, or the two ends have different line settings."""


class LinkLost(InstrumentError):
    """The link still failed after every try at reconnecting; `__cause__` is the last `LinkError`."""
