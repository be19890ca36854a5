"""JPK's HDF5 files (h5-jpk): a group for each channel, with a column of pixels for each frame."""

import io
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from drivers.afm.header import circumstances, iso_date
from drivers.afm.library import guarded
from drivers.afm.scan import NM_PER, Channel, Scan, ScanError, check_shape, nm_per

MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_FRAMES = 5000
_GRID, _SCALING = "position-pattern.grid.", "net-encoder.scaling."


def channels(data: bytes, unit: str | None) -> list[Channel]:
    """Return each frame of each channel."""
    import h5py

    found = []
    with guarded(), h5py.File(io.BytesIO(data)) as file:
        if not _attributes(file).get("file-format-info", "").startswith("JPK"):
            raise ScanError("is an HDF5 file, but not a scan by JPK; export it as Gwyddion .gwy or .gsf")
        frames = [
            (pixels.name, stated, at)
            for measurement in _members(file, "Measurement_")
            for group in _members(measurement, "Channel_")
            if (stated := _attributes(group)).get(_SCALING + "unit.unit") in NM_PER
            for pixels in _members(group, "")
            if not (pixels.name.endswith("thumbnail") or pixels.is_virtual or pixels.external)
            for at in range(min(pixels.shape[1], MAX_FRAMES + 1))
        ]
    counts: dict[str, int] = {}
    for path, stated, at in frames:
        name = stated.get("channel.fancy-name", "Height") + " (retrace)" * (stated.get("retrace") == "true")
        counts[name] = counts.get(name, 0) + 1
        if counts[name] > MAX_FRAMES:
            raise ScanError(f"has over {MAX_FRAMES} frames, which is the limit")
        found.append(Channel(name, partial(_load, data, path, name, at), counts[name]))
    return found


def _members(group: Any, prefix: str) -> list[Any]:
    """Return a group's own members, leaving out links, which could lead to other files."""
    import h5py

    return [
        group[name]
        for name in sorted(group)
        if name.startswith(prefix) and isinstance(group.get(name, getlink=True), h5py.HardLink)
    ]


def _attributes(node: Any) -> Mapping[str, str]:
    return {
        key: value.decode() if isinstance(value, bytes) else str(value) for key, value in node.attrs.items()
    }


def _load(data: bytes, path: str, name: str, frame: int) -> Scan:
    import h5py

    with guarded(), h5py.File(io.BytesIO(data)) as file:
        pixels = file[path]
        own, common = _attributes(pixels.parent), _attributes(pixels.parent.parent)
        rows, columns = int(common[_GRID + "jlength"]), int(common[_GRID + "ilength"])
        check_shape(rows, columns)
        if len(pixels) != rows * columns:
            raise ScanError(f"is damaged: it has {len(pixels)} values for {columns} × {rows} pixels")
        values = pixels[:, frame] * float(own[_SCALING + "multiplier"]) + float(own[_SCALING + "offset"])
        heights = values.reshape(rows, columns)[::-1] * nm_per(own[_SCALING + "unit.unit"])
        width, height = (
            float(common[f"{_GRID}{it}length"]) * nm_per(common[_GRID + "unit.unit"]) for it in "uv"
        )
    date = iso_date(common.get("start-time", ""))
    header = circumstances({"date": date, "scan rate": common.get("timing-settings.scanRate", "")})
    scanner = f"JPK Instruments {common.get('description.instrument', '')}".strip()
    return Scan(name, np.ascontiguousarray(heights), width, height, header, date, scanner)
