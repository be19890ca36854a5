"""Analyses scans that are already on disk, for `metrobench analyse afm`."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import model_validator

from analysis.outcome import Outcome, Row
from app.core.errors import InputError
from app.core.progress import counted
from app.core.settings import Pick, setting, suggestion
from app.methods.afm.gratings import find_gratings, grating_conditions, grating_warnings
from app.methods.afm.labels import label_warnings, labels_of, read_entries, sample_label
from app.methods.afm.options import (
    CURVES,
    MAX_AGE_DAYS,
    RESIDUAL_FORMS,
    CurveName,
    FactorName,
    ImageSettings,
    ResidualForm,
)
from app.methods.statistics.options import check_interactions, listed
from drivers.afm.reader import looks_like_scan, read_scans
from drivers.errors import FileError

T = TypeVar("T")
MAX_LISTED = sys.maxsize  # the particles of any number of files are listed
MAX_DRAWN = 3


class AfmOptions(ImageSettings):
    """The options of `metrobench analyse afm`."""

    measure: Literal["info", "particles", "step"] = setting(
        "particles",
        title="Measure",
        main=True,
        choices={"info": "Nothing: list the scans", "particles": "Particle heights", "step": "Step heights"},
    )
    table: Path | None = setting(
        None, title="Table of labels", help="Columns file, and day, position, probe..."
    )
    fixed: str = setting("", title="Fixed factors", help="Any of probe,force,speed,operator,analyst")
    interactions: str = setting(
        "", title="Interactions", help="Such as force:speed,probe:speed", when={"fixed": True}
    )
    gratings: str = setting(
        "",
        title="Gratings",
        help="Those of the register, or of the table of certificates",
        main=True,
        pick=Pick("register", ["grating"], typed=True, separator=","),
    )
    certificates: Path | None = setting(
        None, title="Gratings' certificates", help="A table with the columns grating, value, U, k and unit"
    )
    sample: str = setting("", title="Sample", help="Its label, if the files are of several", main=True)
    curve: CurveName | None = setting(
        None,
        title="Calibration curve",
        help="By default proportional for one grating, a line for two or three, else quadratic",
        choices=CURVES,
    )
    residual_form: ResidualForm = setting("excess", title="Form of the residual", choices=RESIDUAL_FORMS)
    max_calibration_age_days: float = setting(
        MAX_AGE_DAYS,
        title="Calibration holds for",
        help="Days between gratings and sample",
        unit="days",
        gt=0,
    )
    reject: str = setting(
        "",
        title="Particles to reject",
        help="Their ids, as a.spm@120x45,b.spm@8x60",
        when={"measure": "particles"},
    )
    restore: str = setting("", title="Particles to restore", help="Their ids", when={"measure": "particles"})
    lab: str = setting("", title="Lab folder")

    @model_validator(mode="after")
    def _known_factors(self) -> Self:
        for name in set(listed(self.fixed)) - set(get_args(FactorName)):
            raise ValueError(f"there is no factor {name!r}; {suggestion(name, get_args(FactorName))}")
        check_interactions(listed(self.interactions), listed(self.fixed))
        return self


def analyse_scans(paths: Sequence[Path], options: AfmOptions) -> Outcome:
    """Describe the scans, or measure their particle or step heights, as `options` ask."""
    files, rest = _files(paths)
    skipped = [
        each.name
        for each in rest
        if not any(it and each.resolve() == it.resolve() for it in (options.table, options.certificates))
    ]
    unread: list[str] = []
    outcome = (_describe if options.measure == "info" else _measure)(files, options, unread)
    more = f" and {len(skipped) - 10} more" if skipped[10:] else ""
    others = [f"Skipped, as they are not scans: {', '.join(skipped[:10])}{more}."] if skipped else []
    return replace(outcome, warnings=[*outcome.warnings, *unread, *others])


def are_scans(path: Path) -> bool:
    """Tell whether a file is a scan, or a folder holds any."""
    return any(map(looks_like_scan, path.iterdir())) if path.is_dir() else looks_like_scan(path)


def describe_scans(paths: Sequence[Path], options: AfmOptions) -> dict[str, Any]:
    """Return the gratings with their certificates, which a saved run records as its standards."""
    gratings = find_gratings(listed(options.gratings), options.certificates, options.lab, paths[0])
    return (
        {"items": {name: each.model_dump(mode="json") for name, each in gratings.items()}} if gratings else {}
    )


def _ids(text: str) -> list[str]:
    """Split a list of particles' ids, whose file names may hold commas."""
    return list(filter(None, (each.strip(" ,") for each in re.findall(r".*?@\d+x\d+|.+", text))))


def _files(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the files with each folder replaced by its scans, and whatever else the folders hold."""
    files, skipped = [], []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        within = sorted(each for each in path.iterdir() if not each.name.startswith("."))
        if not (scans := [each for each in within if looks_like_scan(each)]):
            raise InputError(f"{path}: has no scans in it")
        files += scans
        skipped += [each for each in within if each not in scans]
    return files, skipped


def _readable(
    files: Sequence[Path], read: Callable[[Path], T], unread: list[str]
) -> Iterator[tuple[Path, T]]:
    """Yield each file that can be read with its content, and add a warning to `unread` for each other one.

    It is an error if a file does not exist, or if none can be read.
    """
    errors = []
    for path in counted(files):
        try:
            content = read(path)
        except FileError as error:
            errors.append(error)
            if not path.exists():
                raise
            cause = str(error).removeprefix(str(path)).lstrip(":, ").replace(str(path), path.name)
            unread.append(f"{path.name} is set aside: {'it ' * cause.startswith(('is ', 'has '))}{cause}.")
        else:
            yield path, content
    if errors and len(errors) == len(files):
        raise errors[0]


def _describe(files: Sequence[Path], options: AfmOptions, unread: list[str]) -> Outcome:
    described = _readable(files, lambda path: list(_channel_rows(path, options)), unread)
    return Outcome("AFM scans", tables={"channels": [row for _, rows in described for row in rows]})


def _channel_rows(path: Path, options: AfmOptions) -> Iterator[Row]:
    from analysis.afm.background import missing_pixels

    for scan in read_scans(path, options.unit):
        values = scan.heights[np.isfinite(scan.heights)]
        yield {
            "file": path.name,
            "channel": scan.channel,
            "rows": scan.heights.shape[0],
            "cols": scan.heights.shape[1],
            "width_um": scan.width_nm / 1e3,
            "height_um": scan.height_nm / 1e3,
            "z_range_nm": float(np.ptp(values)),
            "z_rms_nm": float(values.std()),
            "missing_lines": int(missing_pixels(scan.heights).all(axis=1).sum()),
            **scan.header,
            **({"scanner": scan.scanner} if scan.scanner else {}),
            **({"frames": scan.frames} if scan.frames > 1 else {}),
        }


def _measure(files: Sequence[Path], options: AfmOptions, unread: list[str]) -> Outcome:
    from analysis.afm.campaign import Campaign, solve_campaign
    from analysis.afm.images import Observation
    from analysis.afm.samples import Modelling
    from app.methods.afm.measuring import decisions_by_image, observe, read

    entries = read_entries(options.table) if options.table else []
    gratings = find_gratings(listed(options.gratings), options.certificates, options.lab, files[0])
    decisions = decisions_by_image(
        dict.fromkeys(_ids(options.restore), True) | dict.fromkeys(_ids(options.reject), False)
    )
    if strays := decisions.keys() - {path.name for path in files}:
        raise InputError(f"--reject or --restore names {min(strays)}, which is not among the files")
    steps, warnings = options.measure == "step", grating_warnings(gratings)
    observations: list[Observation] = []
    first_seen: dict[bytes, Path] = {}
    undrawn = dict.fromkeys((False, True), MAX_DRAWN if options.figures is None else options.figures)
    for path, scan in _readable(files, lambda path: read(path, options), unread):
        if (digest := hashlib.sha256(np.ascontiguousarray(scan.heights).data).digest()) in first_seen:
            warnings.append(f"{path.name} is skipped: it is a copy of {first_seen[digest].name}.")
            continue
        first_seen[digest] = path
        labels = labels_of(path.name, scan.header, options.names, entries)
        labels |= sample_label(path.name, labels.get("sample", ""), [*gratings, options.sample])
        of_grating = labels.get("sample") in gratings
        if options.sample and not of_grating and labels.get("sample") != options.sample:
            warnings.append(
                f"{path.name} is skipped: it is not labelled as {options.sample} or as a grating."
            )
            continue
        undrawn[of_grating] -= 1
        drawn = undrawn[of_grating] >= 0
        observations.append(
            observe(
                path.name, scan, labels, options, steps or of_grating, drawn, True, decisions.get(path.name)
            )
        )
    samples = sorted(
        {each.labels["sample"] for each in observations if "sample" in each.labels} - gratings.keys()
    )
    if len(samples) > 1:
        raise InputError(
            f"the scans are of several samples ({', '.join(samples[:6])}); name one with --sample, "
            "and any gratings with --gratings"
        )
    sample = next(iter(samples), options.sample or "sample") if gratings else ""
    if sample:
        observations = [replace(each, labels={"sample": sample, **each.labels}) for each in observations]
    interactions = [listed(each, ":") for each in listed(options.interactions)]
    campaign = Campaign(
        "Step height by AFM" if steps else "Particle height by AFM",
        sample,
        steps,
        Modelling(listed(options.fixed), interactions, correct_peak_bias=options.correct_peak_bias),
        {name: each.certificate.input(name) for name, each in gratings.items()},
        curve=options.curve
        or ("proportional" if len(gratings) < 2 else "line" if len(gratings) < 4 else "quadratic"),
        residual_form=options.residual_form,
        max_age_days=options.max_calibration_age_days,
        own_minimum=bool(options.min_height_nm),
    )
    outcome = solve_campaign(campaign, observations)
    warnings += label_warnings([path.name for path in files], options.names, entries)
    conditions = {**outcome.conditions, **grating_conditions(gratings)}
    return replace(outcome, warnings=[*outcome.warnings, *warnings], conditions=conditions)
