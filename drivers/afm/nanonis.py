"""Nanonis sxm: a header of `:KEY:` lines and their values, then an image for each channel and direction."""

import re
from functools import partial

import numpy as np

from drivers.afm.header import iso_date
from drivers.afm.scan import NM_PER, Channel, Scan, ScanError, check_shape

MAGIC = b":NANONIS_VERSION:"
_END, _START = b":SCANIT_END:", b"\x1a\x04"


def channels(data: bytes, unit: str | None) -> list[Channel]:
    end = data.find(_END)
    start = data.find(_START, end) if end > 0 else -1
    if start < 0:
        raise ScanError("is cut short within its header")
    parts = re.split(r"^:(.+):\r?$", data[:end].decode("latin-1"), flags=re.M)
    header = {key: value.strip() for key, value in zip(parts[1::2], parts[2::2], strict=True)}
    try:
        columns, rows = map(int, header["SCAN_PIXELS"].split())
        width, height = (1e9 * float(each.replace(",", ".")) for each in header["SCAN_RANGE"].split())
        titles, *table = (
            line.strip().split("\t") for line in header["DATA_INFO"].splitlines() if line.strip()
        )
        signals = [[cells[titles.index(key)] for key in ("Name", "Unit", "Direction")] for cells in table]
    except (KeyError, ValueError, IndexError):
        raise ScanError("needs SCAN_PIXELS, SCAN_RANGE and DATA_INFO in its header") from None
    check_shape(rows, columns)
    kind = header.get("SCANIT_TYPE", "FLOAT MSBFIRST").split()
    if kind[:1] != ["FLOAT"]:
        raise ScanError(f"holds {' '.join(kind)[:30]} values, and only FLOAT is read")
    images = [
        (name, stated, way)
        for name, stated, ways in signals
        for way in (("forward", "backward") if ways == "both" else (ways,))
    ]
    size, start = rows * columns, start + len(_START)
    if len(data) - start < 4 * size * len(images):
        raise ScanError(f"is cut short: it has {(len(data) - start) // 4} values for {len(images)} images")
    date = iso_date("-".join(header.get("REC_DATE", "").split(".")[::-1]))

    def load(at: int, name: str, stated: str, way: str) -> Scan:
        values = np.frombuffer(data, "<f4" if "LSBFIRST" in kind else ">f4", size, start + 4 * size * at)
        # The pixels are stored in the order in which they were scanned.
        down, along = -1 if header.get("SCAN_DIR") == "up" else 1, -1 if way == "backward" else 1
        heights = values.reshape(rows, columns)[::down, ::along].astype(float) * NM_PER[stated]
        return Scan(name, heights, width, height, {"day": date} if date else {}, date, "Nanonis")

    return [
        Channel(title, partial(load, at, title, stated, way))
        for at, (name, stated, way) in enumerate(images)
        if stated in NM_PER
        for title in [f"{name} ({way.title()})"]
    ]
