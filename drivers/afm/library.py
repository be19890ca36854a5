"""The makers' binary formats, through SurfaceTopography."""

import contextlib
import importlib.util
import io
import logging
import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from drivers.afm.header import circumstances, provenance
from drivers.afm.scan import Channel, Scan, ScanError, check_shape, nm_per, units_of

# Only these are tried: the library's own detection takes almost any text, and some noise, for an image.
_FORMATS = (
    (rb"\\\*(EC )?File list", "di"),
    (rb"GWYP", "gwy"),
    (rb"\x05\x00|\x00\x05", "ibw"),
    (rb"\[DataSet\]", "ezd"),
    (rb"WSxM file(?![^\n]*\nWSxM ASCII)", "wsxm"),
    (rb"f\x00?i\x00?l\x00?e\x00?f\x00?o\x00?r", "bcr"),
    (rb"b(ISO|BCR)-", "sdf"),
    (rb"MM\x00\*|II\*\x00", "ps jpk"),
    (rb"PK\x03\x04", "x3p"),
    (rb"fileType", "mi"),
    (rb"\x01\xb0\x93\xff", "mdt"),
    (rb"DIGITAL SURF|DSCOMPRESSED", "sur"),
)
_INSTRUMENT = ("vendor", "name", "serial", "scanner_serial")
NOT_INSTALLED = (
    "needs the library SurfaceTopography, which is not installed: it has no ready build for some computers. "
    "Export the scan as Gwyddion Simple Field (.gsf), or install the extra afm, which needs a compiler"
)


def formats_of(start: bytes) -> list[str]:
    return next((names.split() for magic, names in _FORMATS if re.match(magic, start)), [])


def channels(data: bytes, unit: str | None) -> list[Channel]:
    if importlib.util.find_spec("SurfaceTopography") is None:
        raise ScanError(NOT_INSTALLED)
    *others, last = formats_of(data[:100])
    for name in others:
        with contextlib.suppress(ScanError):
            return _channels(data, name, unit)
    return _channels(data, last, unit)


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """A damaged file can raise anything from within a parser."""
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ScanError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise ScanError(f"is cut short, damaged or not a height image ({detail})") from None


def _channels(data: bytes, file_format: str, unit: str | None) -> list[Channel]:
    from SurfaceTopography import open_topography

    with guarded():
        reader = open_topography(io.BytesIO(data), format=file_format)
        if file_format == "gwy":  # a mask marks grains or defects, and the library would blank those pixels
            reader._masks.clear()
        # A channel in volts or degrees has a pair of units.
        lengths = [each for each in reader.channels if each.dim == 2 and not isinstance(each.unit, tuple)]
        extra = _nanoscope_scan_list(data) if file_format == "di" else {}
        found, names = [], []
        for each in lengths:
            names.append(name := _tidy(each.name))
            name += f" #{names.count(name)}" if names.count(name) > 1 else ""
            found.append(Channel(name, partial(_load, each, name, file_format, unit, extra)))
    return found


def _load(channel: Any, name: str, file_format: str, unit: str | None, extra: dict[str, str]) -> Scan:
    with guarded():
        check_shape(*channel.nb_grid_pts[::-1])
        lateral, vertical = (nm_per(channel.unit, each) for each in units_of(unit))
        heights = (
            np.ma.filled(np.ma.asarray((topography := channel.topography()).heights(), float), np.nan).T
            * vertical
        )
        if heights.shape != tuple(channel.nb_grid_pts[::-1]):
            raise ScanError("is cut short: it has fewer values than its header declares")
        width, height = (float(side) * lateral for side in topography.physical_sizes)
        # x3p files are dated 1970 where the date was not known.
        taken = str(channel.info.get("acquisition_time") or "")
        taken = "unknown" if taken.startswith("1970") else taken
        metadata = {**extra, "raw": channel.info.get("raw_metadata"), "date": taken}
        date, stated = provenance(metadata)
        instrument = channel.info.get("instrument") or {}
        scanner = " ".join(str(instrument[key]) for key in _INSTRUMENT if instrument.get(key)) or stated
        header = circumstances(metadata, file_format)
        return Scan(name, np.ascontiguousarray(heights), width, height, header, date, scanner)


def _nanoscope_scan_list(data: bytes) -> dict[str, str]:
    """The library hands on each image's section of the header, and the rate is not in it."""
    rate = re.search(rb"^\\Scan rate: *(\S+)", data[:100_000], re.M | re.I)
    return {"scan rate": rate[1].decode("latin-1")} if rate else {}


def _tidy(name: str) -> str:
    """As Gwyddion and the makers' programs have it."""
    name = re.sub(r"^(\w+?(?:Trace|Retrace))[a-z]+$", r"\1", name)  # Igor leaves the end of an older label
    name = re.sub(r"^Scan (\w+) \((.+)\)$", r"\2 \1", name).replace(", retrace)", ") (retrace)")
    return "Topography" if name.lower() in ("", "default") else name
