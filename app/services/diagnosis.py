"""Tests the connection to an instrument, and diagnoses a failure from the raw bytes received."""

import re
from dataclasses import dataclass, field
from typing import Literal

from app.core.bench import InstrumentEntry
from app.engine.reservations import Busy
from app.engine.rig import Rig
from drivers.clock import Clock, SystemClock
from drivers.described.driver import Described
from drivers.errors import (
    BadAddress,
    BadReply,
    InstrumentError,
    LinkError,
    LinkLost,
    MissingLibrary,
    NotReady,
    Overload,
    ParityError,
    PortError,
    ReplyTimeout,
    Unasked,
    WrongInstrument,
)
from drivers.link.wirelog import WireLog
from drivers.readings import Measurement

REMEDIES = {
    "port in use": "Close the other program, or wait for the other run.",
    "no port": "Check the cable or adapter, and the address in bench.toml.",
    "address": "Correct the address in bench.toml.",
    "missing library": "Install it, and try again.",
    "silence": "Check power, the cable (null modem?), the handshake and the instrument's interface menu.",
    "baud rate": "Make baud, data_bits and parity in bench.toml agree with the instrument's menu.",
    "terminator": "Make `terminator` in bench.toml agree with the line end in the instrument's menu.",
    "another model": "Check that this driver, this address and this instrument belong together.",
    "description": "Compare the line with `reply` and `decimal` in its description, and check the address.",
    "unasked lines": "Switch off auto-print in its menu, or describe it as one that only prints.",
    "driver": "Correct the driver's name, its description or its plug-in.",
    "instrument": "Check the instrument itself.",
}
_CAUSES = {
    Busy: "port in use",
    BadAddress: "address",
    MissingLibrary: "missing library",
    ParityError: "baud rate",
    WrongInstrument: "another model",
}
_IN_USE = re.compile(r"busy|in use|exclusively lock|access is denied|RSRC_LOCKED", re.IGNORECASE)


@dataclass
class Finding:
    """The result of testing one instrument: its identity and values, or the likely cause of the failure."""

    name: str
    driver: str
    address: str
    cause: str = ""  # a key of REMEDIES; empty if it works
    detail: str = ""  # its identity, or the error with the bytes received
    values: list[Measurement] = field(default_factory=list)
    wire: list[str] = field(default_factory=list)

    @property
    def remedy(self) -> str:
        return REMEDIES.get(self.cause, "")


def try_instrument(
    name: str, entry: InstrumentEntry, clock: Clock | None = None, simulator: str = ""
) -> Finding:
    """Identify, configure and read an instrument without moving anything, and return the finding.

    If it does not reply, each command terminator is tried in turn. `simulator` is as for `Rig.reserved`.
    """
    finding, error = _try(name, entry, clock or SystemClock(), simulator)
    if finding.cause == "silence" and isinstance(
        error, ReplyTimeout
    ):  # it may be waiting for another line end
        ends: tuple[Literal["CRLF", "CR", "LF"], ...] = ("CRLF", "CR", "LF")
        for end in ends:
            other = entry.model_copy(
                update={"terminator": end, "timeout_s": min(entry.timeout_s or 1.0, 1.0)}
            )
            if not _try(name, other, clock or SystemClock(), simulator, tries=1)[0].cause:
                finding.cause, finding.detail = "terminator", f'it answers only with terminator = "{end}"'
                break
    return finding


def likely_cause(error: BaseException) -> str:
    """Return the key of `REMEDIES` that best explains an error."""
    for kind, cause in _CAUSES.items():
        if isinstance(error, kind):
            return cause
    if isinstance(error, PortError):
        return "port in use" if _IN_USE.search(str(error)) else "no port"
    if not isinstance(error, LinkError):
        return "instrument"
    if not error.raw:
        return "silence" if isinstance(error, ReplyTimeout) else "another model"
    if error.raw.strip() == b"ET" or len(re.findall(rb"[^ -~\r\n\t]", error.raw)) > len(error.raw) / 8:
        return "baud rate"
    if isinstance(error, Unasked):
        return "unasked lines"
    return "terminator" if isinstance(error, ReplyTimeout) else "another model"


def _try(
    name: str, entry: InstrumentEntry, clock: Clock, simulator: str, tries: int = 2
) -> tuple[Finding, BaseException | None]:
    log = WireLog()
    finding, cause = Finding(name, entry.driver, entry.address), None
    described = issubclass(entry.driver_class, Described)
    rig = Rig({name: entry.model_copy(update={"tries": tries})}, clock, lambda prompt: "", log)
    try:
        with rig.reserved("a check of the bench", simulator):
            finding.detail = str(rig.connect_role(name))
            try:
                finding.values = rig.instruments[name].live()
            except Overload:
                raise
            except NotReady as error:
                finding.detail += f"; no reading just now: {error}"
    except InstrumentError as error:
        cause = error.__cause__ if isinstance(error, LinkLost) and error.__cause__ else error
        finding.cause, finding.detail = likely_cause(cause), str(cause)
        if isinstance(cause, BadReply) and finding.cause == "another model" and described:
            finding.cause = "description"
    finding.wire = list(log.recent)
    return finding, cause
