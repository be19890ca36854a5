"""Measures one scan with the given settings, and returns it as an observation."""

from collections.abc import Mapping, Sequence

from analysis.afm.background import Levelling
from analysis.afm.images import Observation, particle_image, step_image
from analysis.afm.particles import Selection
from analysis.errors import AnalysisError
from app.methods.afm.labels import ImageEntry, labels_of
from app.methods.afm.options import ImageSettings
from app.methods.afm.parameters import AfmParameters
from drivers.afm.scan import Scan


def observe(
    file: str,
    scan: Scan,
    labels: Mapping[str, str],
    settings: ImageSettings,
    steps: bool,
    drawn: bool = False,
    listed: bool = False,
) -> Observation:
    """Measure a scan's particles, or with `steps` its step heights.

    An image that yields no height still gives an observation, which holds the reason. `drawn` adds the
    figures, and `listed` a table row for each particle.
    """
    levelling = Levelling(settings.surface_order, settings.line_order)
    selection = Selection(settings.min_height_nm, settings.max_height_nm, settings.max_elongation)
    size, title = (scan.width_nm, scan.height_nm), file if drawn else ""
    measured, refusal = None, ""
    try:
        if steps:
            measured = step_image(scan.heights, size, levelling, title)
        else:
            measured = particle_image(scan.heights, size, levelling, selection, title, listed)
    except AnalysisError as error:
        refusal = str(error)
    return Observation(
        file, channel_of(scan), labels, measured, refusal, levelling=scan.header.get("levelling", "")
    )


def channel_of(scan: Scan) -> str:
    """Return the scan's channel, with its direction if the header gives one."""
    return ", ".join(filter(None, [scan.channel, scan.header.get("direction")]))


def observe_in_run(
    parameters: AfmParameters,
    file: str,
    scan: Scan,
    table: Sequence[ImageEntry],
    undrawn: Sequence[bool] = (),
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
    return observe(file, scan, labels, parameters.imaging, steps, drawn=steps in undrawn)
