"""The errors that end a command with a message, and the exit statuses of commands."""

from enum import IntEnum

from analysis.errors import AnalysisError
from drivers.errors import FileError, InstrumentError


class Exit(IntEnum):
    """A command's exit status."""

    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    STOPPED_BY_FAULT = 3
    INTERRUPTED = 130


class InputError(ValueError):
    """An error in what the user gave. The message says where it is, why it is wrong and what to do."""


class StoreError(Exception):
    """A failure to read or write the store, such as a full disk. The message gives the cause."""


BAD_INPUT = (InputError, FileError, AnalysisError)
FAULTS = (InstrumentError, StoreError)
