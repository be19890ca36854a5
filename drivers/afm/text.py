"""Text exports. Each layout is known by its header, and must hold just the values that it declares."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from drivers.afm.header import circumstances, provenance
from drivers.afm.scan import MAX_PIXELS, NM_PER, Channel, Scan, ScanError, check_shape, nm_per, units_of
from drivers.tables.headers import split_header

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_DATA_LINE = re.compile(rf"^[ \t]*(?:{_NUMBER}|nan|bad)(?:[ \t;]|$)", re.M | re.I)
_CSV_LINE = re.compile(
    r"^[-+.\deE]+(, ?[-+.\deE]+){2}$", re.M
)  # x, y and z: these commas are no decimal marks
_QUOTED = re.compile(rf'"({_NUMBER})"')
_MISSING = re.compile(r"\bbad\b", re.I)
_XYZ_TITLES = (
    r"^[#\"\t ]*"
    + r"[\t ;,\"]+".join(rf"{axis}(?: ?[\[(/_] ?([^\W\d_]{{1,3}}) ?[\])]?)?" for axis in "xyz")
    + r"[\"\s]*\Z"
)
_MIN_PIXEL_NM = 0.1
_HEADER_CHARACTERS = 200_000


def channels(text: str, unit: str | None) -> list[Channel] | None:
    """None if the layout is not one of these."""
    text = text.replace("\xa0", " ").replace("−", "-").lstrip()
    if _QUOTED.search(text, 0, 1000):
        text = _QUOTED.sub(r"\1", text)
    if _CSV_LINE.search(text, 0, 1000):
        text = text.replace(",", " ")
    data = _DATA_LINE.search(text, 0, _HEADER_CHARACTERS)
    if not data:
        return None
    head, body = text[: data.start()], _Body(text, data.start())
    for pattern, read in _LAYOUTS:
        if re.search(pattern, head, re.M | re.I):
            return [_loaded(scan) for scan in read(head, body, unit)]
    return None


def _loaded(scan: Scan) -> Channel:
    return Channel(scan.channel, lambda: scan)


class _Body:
    def __init__(self, text: str, start: int) -> None:
        self.text, self._first_line = text[start:], text.count("\n", 0, start) + 1

    def rows(self) -> list[np.ndarray]:
        """Up to a closing `*`. Values are parted by blanks or semicolons, so a comma is the decimal mark."""
        text = self.text.partition("\n*")[0]
        if "," in text and "." in text:
            raise ScanError("has both commas and points among its values; export it with points alone")
        lines = _MISSING.sub("nan", text).replace(",", ".").replace(";", " ").split("\n")
        rows = [self._row(line, at) for at, line in enumerate(lines) if line.strip()]
        if text == self.text and _ends_within_a_number(text):
            rows[-1][-1] = np.nan
        return rows

    def _row(self, line: str, at: int) -> np.ndarray:
        try:
            return np.array(line.split(), float)
        except ValueError as error:
            raise ScanError(f"line {self._first_line + at}: {str(error)[:80]}") from None

    def image(self, rows: int, columns: int) -> np.ndarray:
        check_shape(rows, columns)
        values = np.concatenate(self.rows())
        if len(values) != rows * columns:
            fault = "is cut short" if len(values) < rows * columns else "has too many values"
            raise ScanError(f"{fault}: it has {len(values)} for {columns} × {rows} pixels")
        return values.reshape(rows, columns)

    def matrix(self) -> np.ndarray:
        rows = self.rows()
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise ScanError(
                    f"is cut short or damaged: row {number} has {len(row)} values, not {len(rows[0])}"
                )
        return np.array(rows)


def _ends_within_a_number(text: str) -> bool:
    """Cut there, 1.5e-08 would read as 1.5."""
    *before, last = text[-600:].split()
    return not text[-1].isspace() and len(before) > 1 and len(last) < min(map(len, before[1:]))


class _Fields:
    def __init__(self, head: str, separator: str) -> None:
        pairs = (line.strip(' \t#\\"').partition(separator) for line in head.split("\n"))
        self.values: Mapping[str, str] = {
            " ".join(key.lower().split()): value.strip() for key, found, value in pairs if found
        }

    def measure(self, key: str) -> tuple[float, str]:
        return _measure(self.values.get(key, ""), key)

    def number(self, key: str) -> float:
        return self.measure(key)[0]

    def count(self, key: str) -> int:
        return int(min(max(self.number(key), 0), MAX_PIXELS + 1))


def _measure(text: str, key: str) -> tuple[float, str]:
    if not (found := re.match(rf"({_NUMBER})\s*(.*)", text)):
        raise ScanError(f"needs a number for {key!r} in its header")
    return float(found[1].replace(",", ".")), found[2]


def _nm(measure: tuple[float, str], unit: str | None) -> float:
    return measure[0] * nm_per(measure[1], units_of(unit)[0])


def _spip(head: str, body: _Body, unit: str | None) -> list[Scan]:
    fields = _Fields(head, "=")
    stated = fields.values
    scale = fields.number("bit2nm") if "bit2nm" in stated and "z-unit" not in stated else 0
    heights = body.image(fields.count("y-pixels"), fields.count("x-pixels"))
    heights *= scale or nm_per(stated.get("z-unit"), units_of(unit)[1])
    # The format defines its lengths as nanometres.
    size = [fields.number(f"{axis}-length") * nm_per(stated.get(f"{axis}-unit"), "nm") for axis in "xy"]
    return [Scan("Height", heights, size[0], size[1], circumstances(stated), *provenance(stated))]


def _surface_data_file(head: str, body: _Body, unit: str | None) -> list[Scan]:
    """ISO 25178-71 and its forerunner; their scales are in metres."""
    fields = _Fields(head, "=")
    rows, columns = fields.count("numprofiles"), fields.count("numpoints")
    x, y, z = (1e9 * fields.number(f"{axis}scale") for axis in "xyz")
    name = "Height" if head.startswith("aBCR") else "Topography"
    return [Scan(name, z * body.image(rows, columns), columns * x, rows * y)]


def _labelled(head: str, body: _Body, unit: str | None) -> list[Scan]:
    fields = _Fields(head, ":")
    heights = body.image(fields.count("image height"), fields.count("image width"))
    name = re.sub(r"\s*\(\d+x\d+\)$", "", fields.values.get("name", "")) or "Topography"
    width, height = (_nm(fields.measure(f"real {side}"), unit) for side in ("width", "height"))
    return [Scan(name, heights * nm_per(fields.values.get("z unit"), units_of(unit)[1]), width, height)]


def _gwyddion(head: str, body: _Body, unit: str | None) -> list[Scan]:
    """Gwyddion translates the header's words, but keeps their order."""
    if "#" in body.text:
        raise ScanError("holds several images; export the height channel alone, or save it as .gwy")
    name, width, height, z_unit = re.findall(r"^[ \t]*#[^:：\n]*[:：](.*)", head, re.M)[-4:]
    size = [_nm(_measure(text.strip(), key), unit) for text, key in ((width, "Width"), (height, "Height"))]
    return [
        Scan(
            name.strip() or "Topography",
            body.matrix() * nm_per(z_unit.strip(), units_of(unit)[1]),
            size[0],
            size[1],
        )
    ]


def _nanoscope(head: str, body: _Body, unit: str | None) -> list[Scan]:
    """A column for each channel under titles such as Height_Sensor(nm), or one matrix."""
    fields = _Fields(head, ":")
    rows, columns = fields.count("number of lines"), fields.count("samps/line")
    size = re.fullmatch(rf"({_NUMBER})(?:\s+({_NUMBER}))?\s*([^\d\s]+)", fields.values.get("scan size", ""))
    if not size:
        raise ScanError("needs one or two lengths and a unit for 'Scan Size' in its header")
    width, height = (_nm(_measure(f"{side or 0} {size[3]}", "Scan Size"), unit) for side in size.groups()[:2])
    height = height or width * rows / max(columns, 1)  # one length is that of a line, with square pixels
    about = circumstances(fields.values), *provenance(fields.values)
    if "exported image units" in fields.values:
        scale = nm_per(fields.values["exported image units"], units_of(unit)[1])
        name = re.findall(r"\[(.+?)\]", fields.values.get("@2", "")) or ["Height"]
        return [Scan(name[-1], body.image(rows, columns) * scale, width, height, *about)]
    titles = [split_header(title) for title in head.strip().rpartition("\n")[2].split()]
    table = body.image(rows * columns, len(titles)).T.reshape(len(titles), rows, columns)
    return [
        Scan(name, values * nm_per(stated), width, height, *about)
        for (name, stated), values in zip(titles, table, strict=True)
        if stated in NM_PER
    ]


def _bare(head: str, body: _Body, unit: str | None) -> list[Scan]:
    """Columns of x, y and z, on a full and even grid."""
    table = body.matrix()
    if table.shape[1] != 3:
        raise ScanError("has numbers but no size; export it again with its header")
    titles = re.search(_XYZ_TITLES, head, re.M | re.I)
    stated, (lateral, vertical) = titles.groups() if titles else [None] * 3, units_of(unit)
    *scales, z_scale = map(nm_per, stated, (lateral, lateral, vertical))
    index, size = [], []
    for coordinates, scale in zip(table.T[:2], scales, strict=True):
        stops, which = np.unique(coordinates, return_inverse=True)
        steps = np.diff(stops)
        if len(stops) < 2 or not np.ptp(steps) <= 0.2 * steps.mean():
            raise ScanError("has x and y that are not on an even grid")
        index.append(which)
        size.append((len(stops), steps.mean() * len(stops) * scale))
    (columns, width), (rows, height) = size
    if not len(table) == rows * columns == len(np.unique(index[1] * columns + index[0])):
        raise ScanError(f"is cut short or damaged: it has {len(table)} points for {columns} × {rows} pixels")
    heights = np.empty((rows, columns))
    heights[index[1], index[0]] = table[:, 2] * z_scale
    relief = np.ptp(heights[np.isfinite(heights)]) if np.isfinite(heights).any() else 0.0
    # One unit for all is a mistake if it makes the scan half as high as wide, or its pixels smaller than an
    # atom.
    if (
        not any(stated)
        and "," not in (unit or "")
        and (2 * relief > max(width, height) or width / columns < _MIN_PIXEL_NM)
    ):
        raise ScanError(
            f"would be {width:.3g} nm wide and {relief:.3g} nm high if x, y and z were all in {unit}; "
            "give the unit of x and y and then that of z, as --unit um,nm"
        )
    return [Scan("Height", heights, width, height)]


_LAYOUTS: list[tuple[str, Callable[[str, _Body, str | None], list[Scan]]]] = [
    (r"^\s*#\s*x-pixels\s*=", _spip),
    (r"\Aa(BCR|ISO)-", _surface_data_file),
    (r"^\s*Real\s+Width\s*:", _labelled),
    (r'\A"?\\[*?](EC )?File list', _nanoscope),
    (r"(^[ \t]*#[^:：\n]{1,40}[:：].*\n\s*){4}\Z", _gwyddion),
    (rf"\A\Z|{_XYZ_TITLES}", _bare),
]
