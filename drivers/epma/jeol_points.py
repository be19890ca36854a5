"""JEOL's raw counts: a point's `data001.qnt` or a standard's `data001.std`, and folders of them."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from drivers.epma.jeol_reports import read_report, read_standards
from drivers.epma.records import (
    MAX_TEXT_BYTES,
    Entry,
    Export,
    Gate,
    Printed,
    Rules,
    StandardNote,
    number_at,
    oxygen_per_cation,
    symbol,
)
from drivers.errors import FileError
from drivers.tables.text import read_text

MAX_POINTS = 20_000
_DATA = "$XM_QNT_DATA_WD_"
_OXIDE = "1"  # as $XM_QNT_MATERIAL


class _Keys:
    """A file of `$KEY value...` lines. A key that comes twice counts the second time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = (line.split(maxsplit=1) for line in read_text(path, MAX_TEXT_BYTES, strict=False).split("\n"))
        self.values = {parts[0]: "".join(parts[1:]).strip() for parts in lines if parts}

    def text(self, key: str) -> str:
        if not self.values.get(key):
            raise FileError(f"{self.path}: has no {key}; is the file complete?")
        return self.values[key]

    def numbers(self, key: str, least: int = 1) -> list[float]:
        values = [number_at(self.path, key, word) for word in self.text(key).split()]
        if len(values) < least:
            raise FileError(f"{self.path}, {key}: should hold {least} numbers")
        return values

    def indexed(self, key: str) -> dict[str, str]:
        """Values by what follows the key's %."""
        return {
            each[len(key) + 1 :]: value for each, value in self.values.items() if each.startswith(f"{key}%")
        }


def point_files(folder: Path) -> list[Path]:
    """Those in a point's folder, a run's, or a folder of runs."""
    patterns = [f"{depth}data*.{kind}" for depth in ("", "*/", "*/*/") for kind in ("qnt", "std")]
    files = sorted(file for pattern in patterns for file in folder.glob(pattern))
    if len(files) > MAX_POINTS:
        raise FileError(f"{folder}: holds over the limit of {MAX_POINTS} points")
    return files


def read_point(path: Path, region: str = "") -> Export:
    keys = _Keys(path)
    indices = [index for index in keys.indexed(f"{_DATA}ELM") if "_" in index]  # the others hold means
    indices = indices or list(keys.indexed(f"{_DATA}ELM"))
    if not indices:
        raise FileError(f"{path}: holds no WDS counts; is the file complete?")
    expected = keys.numbers("$XM_QNT_DATA_WD_ELEMS")[0] * keys.numbers("$XM_QNT_DATA_ACCUM_NUM")[0]
    if "$XM_ANALYSIS_INSTRUMENT" not in keys.values or len(indices) < expected:
        raise FileError(f"{path}: holds {len(indices)} of its {expected:g} readings; is the file complete?")
    conditions = {key: index for index, key in keys.indexed("$XM_ELEM_CORR_KEY").items()}
    listed = [(index, _condition(keys, conditions, index)) for index in indices]
    order = {index: at for at, index in enumerate(conditions.values())}  # the reports', not the counts'
    listed.sort(key=lambda pair: order[pair[1]])
    point, seen, entries = _point_name(keys), Counter[tuple[str, str]](), []
    comment = keys.values.get("$XM_AP_COMMENT%0", "")
    for index, condition in listed:
        entry = _entry(keys, index, condition, point, region)
        seen[entry.element, entry.replicate] += 1
        entries.append(replace(entry, measurement=seen[entry.element, entry.replicate], sample=comment))
    oxides = _oxides(keys)
    rules = Rules(oxygen={element: oxygen_per_cation(oxide) for element, oxide in oxides.items()})
    unusual = any(flag != "1" for flag in keys.indexed("$XM_QNT_DATA_CALC_FLAG").values())
    notes = [f"Point {point} has replicates that JEOL's software may leave out; all are used."] * unusual
    return Export(_with_reports(keys, entries, oxides), {(region, point): rules}, notes=notes)


def _point_name(keys: _Keys) -> str:
    folder = keys.path.resolve().parent.name
    if numbered := re.fullmatch(r"Pos_0*(\d+)", folder):
        return numbered[1]
    return f"{keys.numbers('$XM_QNT_DATA_POS_NUM')[0] + 1:g}"


def _condition(keys: _Keys, conditions: dict[str, str], index: str) -> str:
    """Counts and conditions are listed in different orders, and joined by a key."""
    key = keys.text(f"{_DATA}KEY%{index}")
    if key not in conditions:
        raise FileError(f"{keys.path}, {_DATA}KEY%{index}: no element's conditions have the key {key}")
    return conditions[key]


def _entry(keys: _Keys, index: str, condition: str, point: str, region: str) -> Entry:
    def numbers(name: str, least: int = 1) -> list[float]:
        return keys.numbers(f"{_DATA}{name}%{index}", least)

    element = symbol(keys.text(f"{_DATA}ELM%{index}"))
    counts, seconds = numbers("XRAY_CNT", 6), numbers("MES_TIME", 3)
    offsets = [
        1.0,
        *(abs(keys.numbers(f"$XM_ELEM_WDS_BACK_{side}%{condition}")[0]) for side in ("MINUS", "PLUS")),
    ]
    peak, low, high = (
        Gate(*each) if each[1] > 0 and each[2] else None
        for each in zip(counts, seconds, offsets, strict=False)
    )
    currents = [1e9 * abs(each) for each in numbers("MDA") if each]
    if not (element and peak and currents) or min(counts[:3]) < 0 or numbers("DEAD_TIME")[0] < 0:
        raise FileError(
            f"{keys.path}, reading %{index}: needs an element, counts, a counting time and a current"
        )
    replicate = index.split("_")[0] if "_" in index else "0"
    return Entry(
        point,
        element,
        region,
        str(int(number_at(keys.path, f"{_DATA}ELM%{index}", replicate)) + 1),
        line=keys.text(f"$XM_ELEM_WDS_XRAY%{condition}").capitalize(),
        spectrometer=f"{numbers('CHANNEL_NO')[0] + 1:g}",
        beam_kv=numbers("ACC")[0],
        current_na=sum(currents) / len(currents),
        dead_time_us=numbers("DEAD_TIME")[0],
        peak=peak,
        low=low,
        high=high,
        printed=Printed(
            counts[3],
            0.002 + 2e-7 * abs(counts[3]),
            counts[5] / abs(counts[3]) if counts[3] and counts[5] else None,
        ),
    )


def _oxides(keys: _Keys) -> dict[str, str]:
    if keys.values.get("$XM_QNT_MATERIAL") != _OXIDE:
        return {}
    valences = (value.split() for value in keys.indexed("$XM_QNT_ATOMIC_VALENCE").values())
    return {words[0]: words[2] for words in valences if len(words) == 3 and oxygen_per_cation(words[2])}


def _with_reports(keys: _Keys, entries: list[Entry], oxides: dict[str, str]) -> list[Entry]:
    """Adds what the reports beside the file say: the standards, and JEOL's own results."""
    is_standard = keys.path.suffix.lower() == ".std"
    conditions, report = (keys.path.with_name(name) for name in ("1.cor", "1.wt"))
    standards = read_standards(conditions) if conditions.is_file() else {}
    single = all(entry.replicate == "1" for entry in entries)  # a report gives only the replicates' mean
    printed = {}
    if single and report.is_file():
        printed = {(each.element, each.measurement): each.printed for each in read_report(report).entries}
    named = StandardNote(keys.values.get("$XM_CMP_STD_SAMPLE_NAME%0", "standard")) if is_standard else None
    joined = []
    for entry in entries:
        at, own = (entry.element, entry.measurement), entry.printed
        theirs = printed.get(at, own)
        joined.append(
            replace(
                entry,
                species=oxides.get(entry.element, ""),
                standard=standards.get(at, named),
                on_standard=is_standard,
                printed=replace(
                    theirs,
                    net_cps=own.net_cps,
                    net_tolerance=own.net_tolerance,
                    relative_sigma=own.relative_sigma,
                ),
            )
        )
    return joined
