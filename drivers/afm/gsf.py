"""Gwyddion Simple Field: lines of `key = value`, one to four NULs, then little-endian floats."""

import numpy as np

from drivers.afm.header import circumstances, provenance
from drivers.afm.scan import Channel, Scan, ScanError, check_shape, nm_per, units_of

MAGIC = b"Gwyddion Simple Field 1.0\n"


def channels(data: bytes, unit: str | None) -> list[Channel]:
    end = data.find(b"\0")
    if end < 0:
        raise ScanError("is cut short within its header")
    pairs = (line.partition("=") for line in data[len(MAGIC) : end].decode(errors="replace").split("\n"))
    header = {key.strip(): value.strip() for key, _, value in pairs}
    try:
        rows, columns = int(header["YRes"]), int(header["XRes"])
        width, height = float(header["XReal"]), float(header["YReal"])
    except (KeyError, ValueError):
        raise ScanError("needs numbers for XRes, YRes, XReal and YReal in its header") from None
    check_shape(rows, columns)
    body = data[end + 4 - end % 4 :]
    if len(body) != 4 * rows * columns:
        fault = "is cut short" if len(body) < 4 * rows * columns else "is damaged"
        raise ScanError(f"{fault}: it has {len(body) // 4} values for {columns} × {rows} pixels")
    lateral, vertical = map(nm_per, (header.get("XYUnits"), header.get("ZUnits")), units_of(unit))
    with np.errstate(invalid="ignore"):
        heights = np.frombuffer(body, "<f4").reshape(rows, columns).astype(float) * vertical
    name = header.get("Title") or "Topography"
    scan = Scan(
        name, heights, width * lateral, height * lateral, circumstances(header, "gsf"), *provenance(header)
    )
    return [Channel(name, lambda: scan)]
