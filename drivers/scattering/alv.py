"""The `.ASC` files of ALV correlators: one file for each angle, of which only the mean rates are read."""

import re
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import FileError
from drivers.tables import parse_number
from drivers.tables.text import read_text
from drivers.tables.unused import pass_over

MAX_BYTES = 20_000_000
_ENTRY = re.compile(
    r"^ *(Angle(?:\(\d+\))?|Wavelength|Refractive Index|Temperature|Duration|MeanCR\d+|Monitor Diode)"
    r" *(?:\[([^\]\n]{0,20})\])?[ \t]*[:\t ][ \t]*(.*)$",
    re.MULTILINE,
)
_UNITS = {"Wavelength": "nm", "Temperature": "K", "Duration": "s", "MeanCR0": "kHz", "MeanCR1": "kHz"}


@dataclass(frozen=True)
class AlvRun:
    angle_deg: float
    wavelength_nm: float
    medium_index: float
    temperature_k: float
    seconds: float
    rates_khz: tuple[float, ...]  # of each detector in use
    monitor: float | None


def is_alv(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError:
        return False
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(b"ALV-")


def read_alv(path: Path) -> AlvRun:
    text = read_text(path, MAX_BYTES, strict=False)  # the sample's name is not used
    entries: dict[str, re.Match[str]] = {}
    for match in _ENTRY.finditer(text):
        if match[1].startswith("Angle("):
            raise FileError(f"{path}: has several detectors, whose gains are not known; export a table")
        if entries.setdefault(match[1], match) is not match:
            raise FileError(f"{path}: has {match[1]!r} twice; give each angle a file of its own")

    def value(name: str, may_be_zero: bool = False) -> float:
        if name not in entries:
            raise FileError(f"{path}: has no line {name!r}; it is cut short, or is not an ALV .ASC file")
        match = entries[name]
        try:
            if name in _UNITS and match[2] != _UNITS[name]:
                raise ValueError(f"should be in {_UNITS[name]}")
            # ALV writes no thousands mark, so whichever mark it used is the decimal one.
            number = parse_number(match[3].strip(), "," if "," in match[3] else ".")
            if number < 0 or not (number or may_be_zero):
                raise ValueError("should be above zero")
        except ValueError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise FileError(f"{path}, line {line}, {name}: {error}") from None
        return number

    rates = [value("MeanCR0", True), *([value("MeanCR1", True)] if "MeanCR1" in entries else [])]
    for name in entries:
        if name.startswith("MeanCR") and name not in _UNITS and value(name, True):
            pass_over(path, f"the rate {name} is not used")
    run = AlvRun(
        value("Angle"),
        value("Wavelength"),
        value("Refractive Index"),
        value("Temperature"),
        value("Duration"),
        tuple(rate for rate in rates if rate),
        value("Monitor Diode", True) or None if "Monitor Diode" in entries else None,
    )
    if not run.rates_khz:
        raise FileError(f"{path}: its mean count rates are zero")
    if run.angle_deg >= 180:
        raise FileError(f"{path}: its angle of {run.angle_deg:g}° should be below 180°")
    return run
