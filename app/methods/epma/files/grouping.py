"""Divides an export into its samples, so that different materials are never averaged."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from statistics import median

from analysis.errors import AnalysisError
from app.methods.epma.options import GroupBy
from drivers.epma.records import Entry, Export, name_key
from drivers.tables.text import UNKNOWN_LETTER, UNKNOWN_LETTERS

UNNAMED = "unnamed"
MAX_SAMPLES = 2000
_ALIKE = 0.05  # the sum of the elements' differences, over the sum of their values
_ALIKE_PIECES = 0.15  # the same, where the names say that they are pieces or points of something
_TRAVERSE = 5  # so many numbered points are one sample, whatever they show
_POINT_WORDS = r"(?:(?:point|spot|pt|run|rep|analysis|no)\.?[ _#-]*)?"
# NIST 610 and K411 keep their numbers.
_NUMBERED = re.compile(rf"(?i)(.*?)(?:[ _#.-]*_{_POINT_WORDS}\d+|(?:[ #.-]+|^){_POINT_WORDS}(?:\d\d?|0\d+))")
_LETTERED = re.compile(r"(?i)(|.*?\D)\d\d?|(|.*?[ _#.-])[a-z]")
_PIECE = re.compile(r"(?i)(chip|specimen|piece|unit|bottle|grain|fragment|crystal|block|disc|region|area)$")


@dataclass
class Samples:
    """An export for each sample, by its name, with what was decided in dividing them."""

    exports: dict[str, Export] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def split(export: Export, group_by: GroupBy = "auto", picked: str = "", always: str = "") -> Samples:
    """Divide an export by its sample names. Every part keeps the readings on standards.

    With "auto", names that differ only in a suffix are joined if their readings are alike. With "none", all
    are one material. Joined names that hold several points each become its specimens. `picked` lists the
    wanted samples, with commas and * as a wildcard; a sample named `always` is kept, and kept apart.
    """
    members: dict[str, list[Entry]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for entry in export.entries:
        if not entry.on_standard:
            members[spellings.setdefault(name_key(entry.sample), entry.sample)].append(entry)
    if group_by != "none" and (garbled := [name for name in members if UNKNOWN_LETTER in name]):
        raise AnalysisError(f"the sample name {garbled[0]!r} {UNKNOWN_LETTERS}")  # two names could look alike
    if len(members) > MAX_SAMPLES * 10:
        raise AnalysisError(f"there are over {MAX_SAMPLES * 10} different sample names")
    found, groups = Samples(), dict(members)
    names = {name: [name] for name in members}
    for suffix in (_NUMBERED, _LETTERED) if group_by != "name" else ():
        groups, names = _join(groups, names, suffix, always, found)
    if picked:
        groups = _pick(groups, names, picked, always, found)
    rest = {name: each for name, each in groups.items() if not (always and _same(name, always))}
    if group_by == "none" and len(rest) > 1:
        groups = {picked: _as_one(rest), **{name: groups[name] for name in groups if name not in rest}}
    if len(groups) > MAX_SAMPLES:
        raise AnalysisError(f"there are over {MAX_SAMPLES} samples; pick some with --sample")
    standards = [entry for entry in export.entries if entry.on_standard]
    for name, entries in groups.items() if len(members) > 1 else ():
        found.exports[name or UNNAMED] = _part(export, standards, entries)
        export = replace(export, known=())  # the first part takes them
    found.exports = found.exports or {next(iter(members), ""): export}
    return found


@dataclass(frozen=True)
class _Moved(Entry):
    """An entry whose region or point has been renamed, with the place under which its rules are kept."""

    origin: tuple[str, str] = ("", "")


def _origin(entry: Entry) -> tuple[str, str]:
    return entry.origin if isinstance(entry, _Moved) else (entry.region, entry.point)


def _moved(entry: Entry, region: str, point: str) -> Entry:
    return _Moved(**{**vars(entry), "region": region, "point": point, "origin": _origin(entry)})


def _part(export: Export, standards: Sequence[Entry], entries: Sequence[Entry]) -> Export:
    rules = {
        (each.region, each.point): export.rules[_origin(each)]
        for each in entries
        if _origin(each) in export.rules
    }
    return replace(export, entries=[*standards, *entries], rules=rules)


def _same(name: str, other: str) -> bool:
    return name_key(name) == name_key(other)


def _stem(name: str, suffix: re.Pattern[str]) -> str:
    match = suffix.fullmatch(name[:200])
    return (next(each for each in match.groups() if each is not None) if match else name).rstrip(" _#.-")


def _join(
    groups: Mapping[str, list[Entry]],
    names: Mapping[str, list[str]],
    suffix: re.Pattern[str],
    always: str,
    found: Samples,
) -> tuple[dict[str, list[Entry]], dict[str, list[str]]]:
    """Join the groups whose names are the same but for the suffix, and return them with their first names."""
    families: dict[str, dict[str, list[Entry]]] = defaultdict(dict)
    for name, entries in groups.items():
        stem = name if always and _same(name, always) else _stem(name, suffix)
        families[stem.casefold() if name else "\n"][name] = entries
    joined, written = dict[str, list[Entry]](), dict[str, list[str]]()
    for family in families.values():
        first, *others = family
        stem = _stem(first, suffix)
        are_points = all(_is_one_point(entries) for entries in family.values())
        are_pieces, is_numbered = bool(_PIECE.search(stem)), suffix is _NUMBERED
        # Glass 1 and Glass 2 may be two materials, however alike; VG2_1 and VG2_2, or A and B, are one.
        may_join = (
            are_points
            or are_pieces
            or len(stem) < 2
            or (is_numbered and "_" in "".join(name[len(stem) :] for name in family))
        )
        is_traverse = are_points and is_numbered and len(family) >= _TRAVERSE and bool(stem)
        limit = _ALIKE_PIECES if are_pieces or (are_points and is_numbered and stem) else _ALIKE
        if not (others and may_join and (is_traverse or _are_alike(list(family.values()), limit))):
            joined |= family
            written |= {name: names[name] for name in family}
            continue
        label = stem if stem and (stem in family or stem not in groups) else f"{first} to {others[-1]}"
        joined[label], written[label] = _as_one(family), [each for name in family for each in names[name]]
        if not (are_points and is_numbered):
            shown = ", ".join(list(family)[:6]) + " and more" * (len(family) > 6)
            (found.assumed if are_pieces or is_numbered else found.warnings).append(
                f"{shown} are taken as {'points' if are_points else 'specimens'} of one material, since "
                "their names and readings are alike; --group-by name keeps them apart."
            )
    return joined, written


def _is_one_point(entries: Sequence[Entry]) -> bool:
    return len({(entry.region, entry.point) for entry in entries}) == 1


def _as_one(family: Mapping[str, Sequence[Entry]]) -> list[Entry]:
    """Return the entries of several names as one sample's, in which the names are points or specimens."""
    if all(map(_is_one_point, family.values())):
        clash = len({(each[0].region, each[0].point) for each in family.values()}) < len(family)
        return [
            _moved(each, each.region, name) if clash else each for name in family for each in family[name]
        ]
    return [
        _moved(each, f"{name}: {each.region}" if each.region else name, each.point)
        for name, entries in family.items()
        for each in entries
    ]


def _level(entry: Entry) -> float | None:
    """Return whatever an entry has that is proportional to its element's amount."""
    printed = entry.printed
    rate = entry.peak.counts / entry.peak.seconds if entry.peak else printed.net_cps
    per_na = None if rate is None else rate / (entry.current_na or 1.0)
    if entry.peak:  # with its background, so that noise about zero is no difference
        return per_na
    return next((each for each in (printed.wt_pct, printed.k_ratio, per_na) if each is not None), None)


def _are_alike(groups: Sequence[Sequence[Entry]], relative: float) -> bool:
    levels = []
    for entries in groups:
        values = defaultdict(list)
        for entry in entries:
            if (level := _level(entry)) is not None:
                values[entry.element, entry.species, entry.measurement].append(level)
        levels.append({key: median(each) for key, each in values.items()})
    keys = {key for each in levels for key in each}
    centre = {key: median(each.get(key, 0.0) for each in levels) for key in keys}
    # The median of two lies halfway, so each is only half their difference away from it.
    limit = relative * sum(map(abs, centre.values())) / (2 if len(levels) == 2 else 1)
    return all(sum(abs(each.get(key, 0.0) - centre[key]) for key in keys) <= limit for each in levels)


def _pick(
    groups: Mapping[str, list[Entry]],
    names: Mapping[str, list[str]],
    picked: str,
    always: str,
    found: Samples,
) -> dict[str, list[Entry]]:
    whole = any(_same(picked, name) for name in groups)  # a name may hold a comma
    patterns = [picked] if whole else list(filter(None, map(str.strip, picked.split(","))))
    kept: dict[str, list[Entry]] = {}
    for pattern in patterns:
        literal = pattern.casefold().replace("[", "[[]")
        hits = {
            name: each for name, each in groups.items() if fnmatchcase((name or UNNAMED).casefold(), literal)
        }
        for name in groups if not hits else ():  # then it may mean some of the names that were joined
            if own := {each for each in names[name] if fnmatchcase(each.casefold(), literal)}:
                entries = [*kept.get(name, ()), *(each for each in groups[name] if each.sample in own)]
                hits[name] = list({id(each): each for each in entries}.values())
        if not hits:
            known = ", ".join(name or UNNAMED for name in list(groups)[:30])
            raise AnalysisError(f"there is no sample {pattern!r}; the samples are {known}")
        kept |= hits
    kept |= {name: each for name, each in groups.items() if always and _same(name, always)}
    if left := len(groups) - len(kept):
        found.assumed.append(f"Samples that were not picked, and are left out: {left}.")
    return kept
