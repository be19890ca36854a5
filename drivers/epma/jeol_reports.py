"""JEOL's printed reports: results as in `1.wt` or from a JXA-8900, and standards as in `1.cor`."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from drivers.epma.records import MAX_TEXT_BYTES, Entry, Export, Printed, StandardNote, cation, number_at
from drivers.errors import FileError
from drivers.tables.text import read_text

Key = tuple[str, int]  # an element, and which measurement of it
LIMIT_KIND = "1σ"
_PAGE_HEAD = re.compile(r"(?m)^.*Group *:.*Sample *:.*\bPage +\d+.*\n")
_NUMBER = r"-?\d+\.?\d*(?:E[-+]\d+)?"


def read_report(path: Path) -> Export:
    """Read a report of results, which may hold any number of points."""
    text = _PAGE_HEAD.sub("", _text(path))
    parts = re.split(r"(?m)^(?=[ \t]*(?:Unknown|Standard) Specimen No\.)", text)
    reports = [part for part in parts if "Specimen No." in part or "Element Peak(mm)" in part]
    entries, seen = [], Counter[tuple[str, str]]()
    for number, report in enumerate(reports or [text], 1):
        found = _read_point(path, report, number)
        seen[place := (found[0].sample, found[0].point)] += 1
        entries += [replace(each, replicate=str(seen[place])) if seen[place] > 1 else each for each in found]
    return Export(entries)


def _read_point(path: Path, text: str, number: int) -> list[Entry]:
    point, current, kv = (
        re.search(rf"{label} *: *({_NUMBER})", text)
        for label in (r"(?:Position|UNK) No\.", r"Curr\.\(A\)", "Voltage")
    )
    name, rows = point[1] if point else str(number), _section(text, r"^ *Element Peak\(mm\)")
    masses = _section(text, r"^ *Element +(?:El\. (?:mass|Wt)%|Mass\(%\)|Wt\.? ?\(%\))")
    if not rows or (masses and {element for element, _ in rows} - {element for element, _ in masses}):
        raise FileError(f"{path}, point {name}: a table of net rates or results is missing or cut short")
    has_k, has_oxides = "K-raw(%)" in text, bool(re.search(r"Ox (?:mass|Wt)%", text))
    sample, comment = (re.search(rf"\b{label} *: *(.*)", text) for label in ("Sample", "Comment"))
    entries = []
    for key, row in rows.items():
        values = _numbers(path, row, 6 + has_k)
        mass = _numbers(path, masses[key], 2) if key in masses and key[0] != "O" else []
        k = values[-1] / 100 if has_k else mass[-1] if len(mass) == 7 and "k-(std)" in text else None
        printed = Printed(
            values[1],
            0.05,
            values[4] / 100 if values[1] > 0 else None,
            k,
            mass[has_oxides] if mass else None,
            values[-1 - has_k],
            LIMIT_KIND,
            mass[0] if mass and has_oxides else None,
            total_wt_pct=float(total[1])
            if (total := re.search(rf"(?m)^Total: +({_NUMBER})", text))
            else None,
        )
        entries.append(
            Entry(
                name,
                key[0],
                measurement=key[1],
                beam_kv=float(kv[1]) if kv else None,
                current_na=1e9 * float(current[1]) if current else None,
                printed=printed,
                sample=" ".join(each[1].strip() for each in (sample, comment) if each).strip(),
            )
        )
    return entries


def read_standards(path: Path) -> dict[Key, StandardNote]:
    text = _text(path)
    data = _section(text, r"^Element +Standard name")
    rates = _section(text, r"^Element +Curr\.\(A\) +Net")
    factors = _section(text, r"^Standard Factors *\n+Element.*c/k-el")
    notes = {}
    for key in {**data, **rates}:
        row = data.get(key) or data.get((key[0], 1), "")
        if not (named := re.match(r"(\S+) +(.+?) +(\d+\.\d{4})\b", row)):
            raise FileError(f"{path}: names no standard for {key[0]}; is the file complete?")
        factor = factors.get(key) or factors.get((key[0], 1))
        c_over_k = _numbers(path, factor, 6)[5] if factor else None
        note = StandardNote(named[2], named[1], float(named[3]), c_over_k=c_over_k)
        notes[key] = _with_rates(path, note, rates[key]) if key in rates else note
    return notes


def _text(path: Path) -> str:
    return read_text(path, MAX_TEXT_BYTES, strict=False).replace("\xa0", " ")


def _with_rates(path: Path, note: StandardNote, row: str) -> StandardNote:
    current, net, low, high, percent = _numbers(path, row, 5)[:5]
    if not current:
        raise FileError(f"{path}: the standard {note.name} has no beam current")
    return replace(
        note,
        net_cps=net,
        sigma_cps=abs(net) * percent / 100,
        background_cps=(low + high) / 2 if low and high else low + high,
        current_na=1e9 * abs(current),
    )


def _section(text: str, heading: str) -> dict[Key, str]:
    """The rows under a heading, without their numbering, as far as they begin with an element."""
    rows: dict[Key, str] = {}
    seen = Counter[str]()
    found = re.search(f"{heading}.*\n(?:[ \t]*\n)*", text, re.MULTILINE)
    for line in text[found.end() :].split("\n") if found else ():
        row = re.sub(r"^\s*\d*\s*", "", line)
        if not (element := cation(row.partition(" ")[0])):
            break
        seen[element] += 1
        rows[element, seen[element]] = row
    return rows


def _numbers(path: Path, row: str, least: int) -> list[float]:
    """Passing over JEOL's marks: ? for a weak peak, Add for a second spectrometer, and dates."""
    name, *words = row.split()
    values = [
        number_at(path, f"the row of {name}", re.sub(r"E-0(\d\d)$", r"E-\1", word))
        for word in words
        if re.fullmatch(_NUMBER, word)
    ]
    if len(values) < least:
        raise FileError(f"{path}, the row of {name}: should hold {least} numbers")
    return values
