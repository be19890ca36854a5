"""Analyses scans that are already on disk, for `metrobench analyse afm`."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self, get_args

import numpy as np
from pydantic import model_validator

from analysis.outcome import Outcome, Row
from app.core.errors import InputError
from app.core.settings import setting, suggestion
from app.methods.afm.labels import label_warnings, labels_of, read_entries
from app.methods.afm.options import FactorName, ImageSettings
from app.methods.statistics.options import check_interactions, listed
from drivers.afm.reader import looks_like_scan, read_scan, read_scans

MAX_LISTED = 20  # files whose particles are listed one by one
MAX_DRAWN = 3


class AfmOptions(ImageSettings):
    """The options of `metrobench analyse afm`."""

    measure: Literal["info", "particles", "step"] = setting(
        "particles", title="Measure", help="info, particles or step"
    )
    table: Path | None = setting(
        None, title="Table of labels", help="Columns file, and day, position, probe..."
    )
    fixed: str = setting("", title="Fixed factors", help="Any of probe,force,speed,operator,analyst")
    interactions: str = setting("", title="Interactions", help="Such as force:speed,probe:speed")

    @model_validator(mode="after")
    def _known_factors(self) -> Self:
        for name in set(listed(self.fixed)) - set(get_args(FactorName)):
            raise ValueError(f"there is no factor {name!r}; {suggestion(name, get_args(FactorName))}")
        check_interactions(listed(self.interactions), listed(self.fixed))
        return self


def analyse_scans(paths: Sequence[Path], options: AfmOptions) -> Outcome:
    """Describe the scans, or measure their uncalibrated particle or step heights, as `options` ask."""
    files, skipped = _files(paths)
    outcome = _describe(files, options) if options.measure == "info" else _measure(files, options)
    others = [f"Skipped, as they are not scans: {', '.join(skipped[:10])}."] if skipped else []
    return replace(outcome, warnings=[*outcome.warnings, *others])


def _files(paths: Sequence[Path]) -> tuple[list[Path], list[str]]:
    """Return the files with each folder replaced by its scans, and the names of the folders' other files."""
    files, skipped = [], []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        within = sorted(each for each in path.iterdir() if each.is_file() and not each.name.startswith("."))
        if not (scans := [each for each in within if looks_like_scan(each)]):
            raise InputError(f"{path}: has no scans in it")
        files += scans
        skipped += [each.name for each in within if each not in scans]
    return files, skipped


def _describe(files: Sequence[Path], options: AfmOptions) -> Outcome:
    return Outcome(
        "AFM scans", tables={"channels": [row for path in files for row in _channel_rows(path, options)]}
    )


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
        }


def _measure(files: Sequence[Path], options: AfmOptions) -> Outcome:
    from analysis.afm.campaign import Campaign, solve_campaign
    from analysis.afm.images import Observation
    from analysis.afm.samples import Modelling
    from app.methods.afm.measuring import observe

    entries = read_entries(options.table) if options.table else []
    steps, warnings = options.measure == "step", []
    observations: list[Observation] = []
    first_seen: dict[bytes, Path] = {}
    for path in files:
        scan = read_scan(path, options.channel, options.unit)
        if (digest := hashlib.sha256(np.ascontiguousarray(scan.heights).data).digest()) in first_seen:
            warnings.append(f"{path.name} is skipped: it is a copy of {first_seen[digest].name}.")
            continue
        first_seen[digest] = path
        labels = labels_of(path.name, scan.header, options.names, entries)
        drawn = len(observations) < MAX_DRAWN
        observations.append(observe(path.name, scan, labels, options, steps, drawn, len(files) <= MAX_LISTED))
    if len(samples := {each.labels["sample"] for each in observations if "sample" in each.labels}) > 1:
        raise InputError(
            f"the scans are of several samples ({', '.join(sorted(samples)[:6])}); give those of one, "
            "or calibrate with `metrobench run`"
        )
    interactions = [listed(each, ":") for each in listed(options.interactions)]
    modelling = Modelling(listed(options.fixed), interactions, correct_peak_bias=options.correct_peak_bias)
    title = "Step height by AFM" if steps else "Particle height by AFM"
    outcome = solve_campaign(Campaign(title, steps=steps, modelling=modelling), observations)
    warnings += label_warnings([path.name for path in files], options.names, entries)
    return replace(outcome, warnings=[*outcome.warnings, *warnings])
