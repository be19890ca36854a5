"""Lists every change from an issued certificate to its replacement (ISO/IEC 17025:2017, 7.8.8)."""

from collections.abc import Iterator, Mapping, Sequence

from app.report import certificate_pages as pages
from app.report.blocks import Block
from app.report.document import Document

# By section, then by the name of a field or row, or by a sentence itself; then by column.
Facts = Mapping[str, Mapping[str, Mapping[str, str]]]


def facts_of(document: Document) -> Facts:
    """Return all that a certificate's pages state, apart from its own number, date and signatory."""
    about = [("Title", document.title), *pages.particulars(document)]
    facts = {
        "Particulars": {name: {"": text} for name, text in about if text},
        "Laboratory": {
            name: {"": text} for name, text in document.laboratory if text and name != "signatory"
        },
    }
    title = top = ""
    for block in pages.statements(document):
        if block["is"] == "heading":
            top = block["text"] if block["level"] == 1 else top
            title = block["text"]
            continue
        for name, cells in _rows(block):
            facts.setdefault(title if cells else top, {}).setdefault(name, {}).update(cells)
    return facts


def changes_between(old: Facts, new: Facts) -> list[str]:
    """Return a sentence for each field, row or statement that was added, removed or changed."""
    changes = []
    for title in {**new, **old}:
        before, after = old.get(title, {}), new.get(title, {})
        for name in {**after, **before}:
            if name not in before:
                changes.append(f"{title}, added: {_whole(name, after[name])}")
            elif name not in after:
                changes.append(f"{title}, removed: {_whole(name, before[name])}")
            elif differences := list(_differences(before[name], after[name])):
                changes.append(f"{title}, {name}: {'; '.join(differences)}")
    return [each.replace("\n", ", ") for each in changes]


def _rows(block: Block) -> Iterator[tuple[str, dict[str, str]]]:
    if block["is"] == "fields":
        yield from ((name, {"": text}) for name, text in block["rows"])
    elif block["is"] == "table":
        yield from _table_rows(block["columns"], block.get("keys") or [block["columns"][0]["heading"]])
    else:
        yield from ((text, {}) for text in block.get("items") or [block["text"]])


def _table_rows(columns: Sequence[Block], keys: Sequence[str]) -> Iterator[tuple[str, dict[str, str]]]:
    seen: list[str] = []
    for row in zip(*(each["cells"] for each in columns), strict=True):
        cells = {each["heading"]: cell for each, cell in zip(columns, row, strict=True) if cell}
        seen.append(name := " ".join(cells.pop(key) for key in keys if key in cells) or row[0])
        yield name if seen.count(name) == 1 else f"{name} ({seen.count(name)})", cells


def _differences(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[str]:
    for column in {**after, **before}:
        if before.get(column) != after.get(column):
            yield f"{column} was {before.get(column, 'blank')}, and is {after.get(column, 'blank')}".strip()


def _whole(name: str, cells: Mapping[str, str]) -> str:
    listed = "; ".join(f"{column} {cell}".strip() for column, cell in cells.items())
    return f"{name} ({listed})" if listed else name
