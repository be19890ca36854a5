"""Errors that end a command with a sentence, and the exit status that goes with each."""

from enum import IntEnum

from analysis.errors import AnalysisError
from drivers.errors import FileError, InstrumentError


class Exit(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    STOPPED_BY_FAULT = 3
    INTERRUPTED = 130


class InputError(ValueError):
    """Something that the user gave is wrong. The message says where, why and what to do."""


class StoreError(Exception):
    """The store cannot be read or written."""


BAD_INPUT = (InputError, FileError, AnalysisError)
FAULTS = (InstrumentError, StoreError)
