class FileError(ValueError):
    """A user's file cannot be read. The message gives the file, the place and the cause."""


class InstrumentError(Exception):
    """An instrument cannot go on without a person. The run stops, and can be resumed."""


class WrongInstrument(InstrumentError):
    """Another instrument answers than the one that the run began with."""


class NotReady(InstrumentError):
    """There is no valid reading just now. The engine does the step again."""


class LinkError(InstrumentError):
    """An exchange cannot be trusted. The link resynchronises before anything else is believed."""

    def __init__(self, message: str, raw: bytes = b"") -> None:
        super().__init__(f"{message} (received {raw[:120]!r})" if raw else message)
        self.raw = raw


class PortError(LinkError):
    """The port could not be opened, or went away."""


class ReplyTimeout(LinkError):
    """No complete reply came in time; `raw` holds any fragment."""


class BadReply(LinkError):
    """What came is not an answer to what was asked."""


class LinkLost(InstrumentError):
    """Reconnecting did not help; `__cause__` is the last `LinkError`."""
