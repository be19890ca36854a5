"""Measures one scan with the given settings, and returns it as an observation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.afm.background import Levelling
from analysis.afm.images import Decisions, NoParticleError, Observation, particle_image, step_image
from analysis.afm.particles import Selection
from analysis.errors import AnalysisError
from app.core.errors import InputError
from app.methods.afm.labels import ImageEntry, labels_of
from app.methods.afm.options import ImageSettings
from app.methods.afm.parameters import AfmParameters
from drivers.afm.header import iso_date
from drivers.afm.reader import read_scan
from drivers.afm.scan import Scan

_PARTICLE = re.compile(r"(.+)@(\d{1,5})x(\d{1,5})")


def read(path: Path, settings: ImageSettings) -> Scan:
    """Read the channel and frame of a file that the settings ask for."""
    return read_scan(
        path, settings.channel, settings.unit, settings.frame, settings.names_of(settings.channel)
    )


def decisions_by_image(particles: Mapping[str, bool]) -> dict[str, dict[tuple[int, int], bool]]:
    """Sort the operator's decisions, keyed by the particles' ids, by each image's step or file."""
    decisions: dict[str, dict[tuple[int, int], bool]] = {}
    for name, used in particles.items():
        if not (found := _PARTICLE.fullmatch(name)):
            raise InputError(
                f"{name!r} is not a particle's id, such as scan.spm@120x45; see the table particles"
            )
        decisions.setdefault(found[1], {})[int(found[2]), int(found[3])] = used
    return decisions


def observe(
    file: str,
    scan: Scan,
    labels: Mapping[str, str],
    settings: ImageSettings,
    steps: bool,
    drawn: bool = False,
    listed: bool = True,
    decisions: Decisions | None = None,
) -> Observation:
    """Measure a scan's particles, or with `steps` its step heights.

    An image that yields no height still gives an observation, which holds the reason. `drawn` adds the
    figures, and `listed` a table row for each particle.
    """
    levelling = Levelling(settings.surface_order, settings.line_order)
    selection = Selection(
        settings.min_height_nm, settings.max_height_nm, settings.max_elongation, settings.baseline
    )
    size, title = (scan.width_nm, scan.height_nm), file if drawn else ""
    seen = Observation(
        file,
        channel_of(replace(scan, channel=settings.names_of(scan.channel)[0])),
        labels,
        None,
        levelling=scan.header.get("levelling", ""),
        date=iso_date(labels.get("day", "")) or scan.date,  # a label can correct the instrument's clock
        scanner=scan.scanner,
    )
    try:
        if steps:
            measured = step_image(scan.heights, size, levelling, title)
        else:
            measured = particle_image(scan.heights, size, levelling, selection, title, listed, decisions)
    except AnalysisError as error:
        return replace(
            seen, refusal=str(error), left_out=error.found if isinstance(error, NoParticleError) else None
        )
    if scan.frames > 1:
        others = f"only frame {settings.frame} of {scan.frames} is measured; `frame` chooses another"
        measured = replace(measured, warnings=[*measured.warnings, others])
    return replace(seen, measured=measured)


def channel_of(scan: Scan) -> str:
    """Return the scan's channel, with its direction if the header gives one."""
    return ", ".join(filter(None, [scan.channel, scan.header.get("direction")]))


def observe_in_run(
    parameters: AfmParameters,
    file: str,
    scan: Scan,
    table: Sequence[ImageEntry],
    undrawn: Sequence[bool] = (),
    decisions: Decisions | None = None,
) -> Observation:
    """Label a run's scan, and measure it as particles or as a grating, according to its sample.

    `undrawn` holds True if a grating's figure is still to be drawn, and False if that of the particles is.
    """
    labels = labels_of(file, scan.header, parameters.imaging.names, [*table, *parameters.images])
    ids = {each.casefold(): each for each in parameters.item_ids()}
    stated = labels.get("sample", "" if parameters.scanned_gratings else parameters.sample)
    if stated.casefold() not in ids:
        refusal = f"its sample, {stated}, is not in the procedure" if stated else "its sample is not known"
        return Observation(file, channel_of(scan), labels, None, refusal)
    labels["sample"] = ids[stated.casefold()]
    steps = labels["sample"] != parameters.sample
    return observe(file, scan, labels, parameters.imaging, steps, steps in undrawn, decisions=decisions)
