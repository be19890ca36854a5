"""Two published sets of k-ratios measured on binary compounds."""

import csv
from typing import NamedTuple

from analysis.epma.matrix import Conditions
from analysis.epma.xrays import Line, excited_line, symbol_of


class Binary(NamedTuple):
    alloy: dict
    line: Line
    conditions: Conditions
    k: float


def _binary(emitter, other, name, kv, fraction, k, take_off):
    emitter, other = symbol_of(int(emitter)), symbol_of(int(other))
    alloy = {emitter: fraction, other: 1 - fraction}
    return Binary(alloy, excited_line(emitter, name, kv), Conditions(kv, take_off), k)


def _numbers(path, skip):
    return [[float(cell) for cell in row] for row in list(csv.reader(path.read_text().splitlines()))[skip:]]


def pouchou(folder):
    names = {0: "Ka", 2: "Kb", 12: "La", 31: "Lb", 72: "Ma", 69: "Mb"}
    rows = _numbers(folder / "binaries" / "papkratios.csv", 3)
    return [_binary(a, b, names[code], kv, c, k, angle) for a, code, b, kv, c, k, angle in rows]


def heinrich(folder):
    """Heinrich's rows, less any with the line, partner, voltage and angle of a like alloy of Pouchou's."""
    names = {1: "Ka", 2: "Kb", 3: "La", 4: "Lb", 8: "Ma", 9: "Mb"}
    rows = _numbers(folder / "heinrich1995_part.csv", 1)
    found = [
        _binary(a, b, names[code], ev / 1e3, c, k, angle) for _, code, a, b, c, ev, _, angle, k, _ in rows
    ]
    fitted = {}
    for each in pouchou(folder):
        fitted.setdefault(_key(each), []).append(each.alloy[each.line.element])
    return [
        each
        for each in found
        if all(abs(each.alloy[each.line.element] - other) > 0.01 for other in fitted.get(_key(each), ()))
    ]


def _key(binary):
    return (
        str(binary.line),
        *binary.alloy,
        round(binary.conditions.beam_kv),
        round(binary.conditions.take_off_deg),
    )
