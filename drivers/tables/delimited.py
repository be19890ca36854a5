"""Splits text into cells, finding the separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from drivers.tables.headers import MAX_TITLE_ROWS, find_header

ALIGNED, SPACES, NONE = "  ", " ", "\n"
_CANDIDATES = ("\t", ";", ",", "|", ALIGNED, SPACES)  # the first wins a tie
_HINT = re.compile(r'"?sep=(.)"?[,;\t]* *\n', re.IGNORECASE)
# A unit in brackets or after a slash belongs to the word before it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: ?\([^()]{0,40}\)| ?\[[^\[\]]{0,40}\]| / \S+)?)')


def find_separator(text: str, expected: Sequence[str]) -> str:
    if hint := _HINT.match(text):
        return hint[1]
    head = "\n".join(text[:200_000].split("\n", 2 * MAX_TITLE_ROWS)[: 2 * MAX_TITLE_ROWS])
    present = [each for each in _CANDIDATES if each in head]
    scores = {each: _score(head, each, expected) for each in present}
    best = max(present, key=scores.__getitem__, default=NONE)
    one_column = _score(head, NONE, expected)[0], 0
    return best if present and scores[best] > one_column else NONE


def split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. Raises ValueError, giving the row."""
    if hint := _HINT.match(text):
        text = text[hint.end() - 1 :]
    if separator in (ALIGNED, SPACES, NONE):
        for number, line in enumerate(text.split("\n"), 1):
            yield number, _words(line.strip(), separator)
        return
    # Quotes are checked here because csv would take all that follows an unclosed one as a single cell.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 20 or cell.endswith("\n\n") for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            if any(_swallows_rows(cell, separator, len(cells)) for cell in cells if "\n" in cell):
                raise csv.Error("a quotation mark joins this row to the next; remove it")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {number}: {error}") from None


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Ditto marks in a column of remarks pair up as quotes."""
    return width > 1 and any(
        line.count(separator) >= width - 1 and re.search(rf"\d{re.escape(separator)}", line)
        for line in cell.split("\n")[1:]
    )


def _words(line: str, separator: str) -> list[str]:
    if separator == NONE:
        return [line.strip('"')]
    line = line.removeprefix("# ").lstrip() if re.fullmatch(r"# \D*", line) else line
    if line.startswith("# "):
        return [line]
    if separator == ALIGNED:
        return re.split(r"\s{2,}|\t", line)
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _score(head: str, separator: str, expected: Sequence[str]) -> tuple[int, int]:
    """The expected names in the header, then the rows that are as wide as it."""
    rows = []
    try:
        for _, cells in split(head, separator):
            if any(cell.strip() for cell in cells):
                rows.append([cell.strip() for cell in cells])
    except ValueError:
        pass  # the head may end inside quotes; a real fault is reported when the whole is read
    at, hits = find_header(rows, expected)
    widths = Counter(len(cells) for cells in rows[at:] if len(cells) > 1)
    if hits and separator == SPACES and widths[len(rows[at])] == 1 and re.search("[\t;,]", head):
        return 0, 0  # the spaces are within headers, such as `Level 1`, whose words only look expected
    if hits:
        return hits, widths[len(rows[at])]
    count = max(widths.values(), default=0)
    if separator in (ALIGNED, SPACES):  # titles have spaces too
        return 0, count if count > max(1, len(rows) / 2) else 0
    return 0, count
