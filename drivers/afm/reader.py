"""Height images from any export, known by its content and not its extension."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.afm import gsf, h5_jpk, library, nanonis, text
from drivers.afm.scan import Channel, Scan, ScanError
from drivers.errors import FileError
from drivers.tables.text import decode, read_bytes

MAX_BYTES = 500_000_000
MAX_TEXT_BYTES = 100_000_000
_OLD_GWYDDION = b"GWYO"
_TEXT_MARKS = re.compile(rb"# *x-pixels|\Aa(BCR|ISO)-|Real Width|# *Value units|WSxM ASCII|\A\W*File list")
_OWN_READERS = (gsf, nanonis, h5_jpk)
_UNKNOWN = "is not a scan in a known format; export it as Gwyddion .gwy or .gsf, or as SPIP .asc"


def read_scans(path: Path, unit: str | None = None) -> Iterator[Scan]:
    """Every height channel, one at a time. `unit` serves only where the file states none."""
    with _naming(path):
        channels = _height_channels(_channels(path, read_bytes(path, MAX_BYTES), unit))
        yield from (_loaded(each, channels) for each in channels if each.frame == 1)


def read_scan(
    path: Path, channel: str = "", unit: str | None = None, frame: int = 1, also: Sequence[str] = ()
) -> Scan:
    """The channel of that name or of one in `also`; or the height sensor's, or else the first of height.

    A channel whose name suggests another signal is taken only if named, in a file with no height channel.
    """
    with _naming(path):
        channels = _channels(path, read_bytes(path, MAX_BYTES), unit)
        heights = [each for each in channels if each.is_height]
        wanted = [name.casefold() for name in (channel, *also) if name]
        named = [each for name in wanted for each in heights or channels if each.name.casefold() == name]
        if channel and heights and not named:
            names = dict.fromkeys(each.name for each in heights)
            raise ScanError(f"has no height channel {channel!r}; it has {', '.join(names)}")
        name = (named[0] if named else min(_height_channels(channels), key=lambda each: each.preference)).name
        frames = [each for each in channels if each.name == name]
        if frame > frames[-1].frame:
            raise ScanError(f"has no frame {frame}; it has {frames[-1].frame}")
        return _loaded(frames[frame - 1], frames)


def _loaded(channel: Channel, channels: Sequence[Channel]) -> Scan:
    return replace(channel.load(), frames=max(each.frame for each in channels if each.name == channel.name))


def looks_like_scan(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(1000)
    except OSError:
        return False
    if library.formats_of(start) == ["x3p"]:  # a workbook is a zip file too
        return path.suffix.lower() == ".x3p"
    return bool(
        start.startswith((_OLD_GWYDDION, *(each.MAGIC for each in _OWN_READERS)))
        or library.formats_of(start)
        or _TEXT_MARKS.search(start)
        or path.suffix.lower() == ".xyz"  # it has no mark of its own
    )


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield
    except ScanError as error:
        raise FileError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def _height_channels(channels: Sequence[Channel]) -> list[Channel]:
    if heights := [each for each in channels if each.is_height]:
        return heights
    others = (
        f", only {', '.join(each.name for each in channels)}; name one as the channel if it is height"
        if channels
        else ""
    )
    raise ScanError(f"has no height channel{others}")


def _channels(path: Path, data: bytes, unit: str | None) -> list[Channel]:
    if not data:
        raise ScanError("is empty")
    if data.startswith(_OLD_GWYDDION):
        raise ScanError("is in the format of Gwyddion 1; open it in Gwyddion 2 and re-save it")
    for reader in _OWN_READERS:
        if data.startswith(reader.MAGIC):
            return list(reader.channels(data, unit))
    formats = library.formats_of(data[:100])
    # A Nanoscope text export has the binary file's header, without the NULs that pad it.
    if formats and not (formats == ["di"] and b"\0" not in data and b"\x1a" not in data):
        return library.channels(data, unit)
    if len(data) > MAX_TEXT_BYTES:
        raise ScanError(f"is over the limit of {MAX_TEXT_BYTES / 1e6:g} MB for text")
    try:
        content = decode(data, path)
    except FileError:
        raise ScanError(_UNKNOWN) from None
    if (found := text.channels(content, unit)) is None:
        raise ScanError("is cut short within its header" if formats else _UNKNOWN)
    return found
