"""Text files as editors and spreadsheets save them."""

import codecs
import locale
import os
import re
import sys
import unicodedata
from pathlib import Path

from drivers.errors import FileError

MAX_BYTES = 100_000_000
CODE_PAGE_VARIABLE = "METROBENCH_CODE_PAGE"
UNKNOWN_LETTER = "\ufffd"
UNKNOWN_LETTERS = (
    "has letters in an unknown code page; save the file as UTF-8, "
    f"or name the page in the environment, as in {CODE_PAGE_VARIABLE}=cp1251"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN_SIGNS = "µ°±²³·×§©®€£‰–—‘’“”„«»…•´ºª½¼¾¿¡™\xa0"


def read_bytes(path: Path, most_bytes: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            # `read` sets aside all that it is asked for. A pipe, or a file that grows, is over its size.
            size = min(os.fstat(file.fileno()).st_size, most_bytes)
            data = file.read(size + 1)
            if len(data) > size:
                data += file.read(most_bytes - size)
    except (OSError, ValueError) as error:
        raise FileError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise FileError(f"{path}: is over the limit of {most_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, most_bytes: int = MAX_BYTES, strict: bool = True) -> str:
    """The file's text, with LF line ends.

    Letters whose code page is in doubt are refused, or without `strict` come as `UNKNOWN_LETTER`.
    """
    text = decode(read_bytes(path, most_bytes), path)
    if strict and UNKNOWN_LETTER in text:
        line = text.count("\n", 0, text.index(UNKNOWN_LETTER)) + 1
        raise FileError(f"{path}, line {line}: {UNKNOWN_LETTERS}")
    return text


def decode(data: bytes, path: Path) -> str:
    if encoding := _marked_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise FileError(
                f"{path}: is damaged: it starts as {encoding} text but does not go on so"
            ) from None
    else:
        text = _unmarked(data)
    text = text.rstrip("\0\x1a")  # padding, and the end mark of DOS
    if len(re.findall("[\0-\x08]", text[:2000])) > 20:
        raise FileError(f"{path}: is not a text file")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: in mostly ASCII text, every other byte is zero.
    even, odd = data[:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return ""


def _unmarked(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    if page := _local_code_page():
        return data.decode(page, "replace")
    western = data.decode("cp1252", "replace")
    partly_utf8 = re.search(rb"[\xc2\xc3\xce][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]", data)
    return western if _looks_western(western) and not partly_utf8 else data.decode("ascii", "replace")


def _local_code_page() -> str:
    page = os.environ.get(CODE_PAGE_VARIABLE) or (locale.getencoding() if sys.platform == "win32" else "")
    try:
        b"a".decode(page or "ascii", "replace")
    except LookupError:
        raise FileError(f"{CODE_PAGE_VARIABLE}: {page!r} is not a code page such as cp1251") from None
    return "" if page in ("cp1252", "cp65001", "utf-8") else page


def _looks_western(text: str) -> bool:
    """Accented letters sit among plain ones; other scripts, read as Western, come in runs."""
    if re.search(f"[^\0-\x7fÀ-ÿŒœŠšŽž{_WESTERN_SIGNS}]", text):
        return False
    alone = r"(?<![A-Za-z])(?:[À-ÿ][^\0-\x7f]|[^\0-\x7f][À-ÿ])(?![A-Za-z])"
    return not re.search(rf"[^\0-\x7f]{{4}}|{alone}", re.sub("[\xa0«»“”„‘’]", " ", text))
