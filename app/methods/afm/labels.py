"""Labels each image with its sample, day, position and fixed factors.

Later sources override earlier ones: the header, the file name, the table, then `images`.
"""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict

from app.core.settings import Settings, setting, suggestion
from drivers.errors import FileError
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS

LABELS = ("sample", "day", "position", "image", "probe", "force", "speed", "operator", "analyst")
_NO_LABEL = re.compile(r"#?[nN]/[aA]|NaN|nan|#[A-Z/0]+[!?]")  # a spreadsheet's words for no value
_FIELD = re.compile(r"(\{[^{}]*\}|\*)")


class ImageEntry(Settings):
    """The labels of one image file, or of all that match a pattern."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: str = setting(
        title="File", help='Its name, or a pattern such as "mon_*"', min_length=1, max_length=255
    )
    sample: str = setting("", title="Sample or grating")
    day: str = setting("", title="Day")
    position: str = setting("", title="Position")
    image: str = setting("", title="Image")
    probe: str = setting("", title="Probe")
    force: str = setting("", title="Force")
    speed: str = setting("", title="Speed")
    operator: str = setting("", title="Operator")
    analyst: str = setting("", title="Analyst")

    def names(self, file: str) -> bool:
        """Return whether this entry matches a file by name, stem or pattern, ignoring case."""
        wanted, name = self.file.casefold(), file.casefold()
        return wanted in (name, PurePath(name).stem) or fnmatchcase(name, wanted)


def _name_pattern(template: str) -> re.Pattern[str]:
    """Compile a file-name template such as "{sample}_d{day}_*" to a regular expression.

    Each field ends where the text after it is first found, so matching never backtracks.
    """
    first, *rest = _FIELD.split(template)
    fields, texts, pattern = rest[::2], rest[1::2], re.escape(first)
    for at, (field, text) in enumerate(zip(fields, texts, strict=True), 1):
        name = field.strip("{}")
        if field != "*" and (name not in LABELS or fields.count(field) > 1):
            raise ValueError(f"has {field}, unknown or repeated; {suggestion(name, LABELS)}")
        if not text and at < len(fields):
            raise ValueError(f"needs some text after {field}, to tell where it ends")
        part = ".*?" if field == "*" else f"(?P<{name}>.+?)"
        pattern += f"(?>{part}{re.escape(text)})" if at < len(fields) else part + re.escape(text)
    return re.compile(pattern, re.IGNORECASE)


def _valid_names(template: str) -> str:
    if template and not _name_pattern(template).groups:
        raise ValueError("should have a field such as {day}")
    return template


Names = Annotated[str, AfterValidator(_valid_names)]


def name_labels(template: str, file: str) -> dict[str, str] | None:
    """Return the labels in a file's name, or None if the name does not fit the template.

    The extension is left out, unless the template needs it.
    """
    pattern = _name_pattern(template)
    found = pattern.fullmatch(PurePath(file).stem) or pattern.fullmatch(file)
    return found.groupdict() if found else None


def labels_of(
    file: str, header: Mapping[str, str], names: str, entries: Sequence[ImageEntry]
) -> dict[str, str]:
    """Return an image's labels from its header, its name and the entries, later ones overriding earlier."""
    sources: list[Mapping[str, Any]] = [header, (names and name_labels(names, file)) or {}]
    sources += [entry.model_dump() for entry in entries if entry.names(file)]
    return {name: _plain(name, source[name]) for source in sources for name in LABELS if source.get(name)}


def sample_label(file: str, stated: str, ids: Sequence[str]) -> dict[str, str]:
    """Return the label `sample` as `ids` spell it: the stated one, or else one that is a word of the name."""
    named = [
        each
        for each in filter(None, ids)
        if each.casefold() == stated.casefold()
        or (not stated and re.search(rf"(?<![^\W_]){re.escape(each)}(?![^\W_])", file, re.IGNORECASE))
    ]
    return {"sample": max(named, key=len)} if named else {}


def _plain(name: str, label: str) -> str:
    """Normalise a numeric label, so that 01, 1.0 and 1 are one level whichever program wrote them."""
    decimals = r"\d{1,6}" if name in ("force", "speed") else "0"  # positions 1.1 and 1.10 differ
    if name == "sample" or not re.fullmatch(rf"\d{{1,8}}([.,]{decimals}(e[-+]\d\d?)?)?", label, re.A | re.I):
        return label
    return f"{float(label.replace(',', '.')):.14g}"


def label_warnings(files: Sequence[str], names: str, entries: Sequence[ImageEntry]) -> list[str]:
    """Return warnings for file names that do not fit the template, and entries that match no file."""
    warnings = []
    if misfits := [file for file in files if names and name_labels(names, file) is None]:
        warnings.append(f"{len(misfits)} of {len(files)} names do not fit {names}, such as {misfits[0]}.")
    if idle := [entry.file for entry in entries if not any(map(entry.names, files))]:
        warnings.append(f"Labels are given for files that are not among the images: {', '.join(idle[:5])}.")
    return warnings


def read_entries(path: Path) -> list[ImageEntry]:
    """Read a table of labels, which has a column `file` and at least one of `LABELS`."""
    from drivers.tables import read_table

    table = read_table(path, ("file", *LABELS))
    files = table.column("file")
    columns = {name: column.cells for name in LABELS if (column := table.find(name))}
    if not columns:
        raise FileError(f"{path}: has none of the columns {', '.join(LABELS)}")
    for name, cells in columns.items():
        for at in (at for at, cell in enumerate(cells) if UNKNOWN_LETTER in cell):
            raise table.column(name).error(at, UNKNOWN_LETTERS)
    entries: dict[str, ImageEntry] = {}
    for at, file in enumerate(files.texts()):
        name = re.split(r"[\\/]", file)[-1]
        if not 0 < len(name) <= 255:
            raise files.error(at, "is not the name of a file")
        stated = {label: str(cells[at]) for label, cells in columns.items()}
        entry = ImageEntry(
            file=name, **{key: it for key, it in stated.items() if not _NO_LABEL.fullmatch(it)}
        )
        if entries.setdefault(name.casefold(), entry) != entry:
            raise files.error(at, f"{name} has other labels in an earlier row")
    return list(entries.values())
