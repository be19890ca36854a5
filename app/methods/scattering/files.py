"""Reads scans from tables and ALV files, and analyses them for `metrobench analyse scattering`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import AnalysisError
from analysis.outcome import Outcome
from analysis.scattering.alternatives import Alternative
from analysis.scattering.assumptions import NOT_DETERMINED
from analysis.scattering.fit import MAX_POINTS
from analysis.scattering.pattern import Counts, Pattern, make_pattern
from analysis.scattering.sizing import MAX_SAMPLES
from analysis.uncertainty.coverage import DEFAULT_COVERAGE
from app.core.errors import InputError
from app.core.settings import setting, validate
from app.methods.scattering.evaluation import evaluate_patterns
from app.methods.scattering.lengths import nanometres
from app.methods.scattering.options import (
    POLARISATIONS,
    FitEntry,
    OpticsEntry,
    Polarisation,
    Trials,
    trials_setting,
)
from drivers.errors import FileError
from drivers.scattering.alv import is_alv, read_alv
from drivers.scattering.scan_table import Scan, ScanPoint, read_scan
from drivers.tables.unused import listed, pass_over

MAX_ASSUMED = 0.05  # the share of the variance above which a default uncertainty draws a warning
# The option behind each line of the budget.
_U_OPTIONS = {
    "refractive index": "u_sphere_index",
    "doublets": "u_doublets_pct",
    "cell reflection": "u_reflection_pct",
    "acceptance angle": "u_acceptance_deg",
    "misalignment": "u_offset_deg",
    "wavelength": "u_wavelength_nm",
    "medium index": "u_medium_index",
    "size spread": "u_spread_pct",
    "polarisation leak": "u_leak_pct",
    "background": "u_background_pct",
    "dark counts": "u_dark_pct",
    "doublet model": "u_doublet_model_pct",
    "multiple scattering": "u_multiple_scattering_pct",
}


class ScatteringOptions(FitEntry, OpticsEntry):
    """The options of `metrobench analyse scattering`."""

    polarisation: Polarisation = setting(
        "perpendicular",
        title="Polarisation",
        help="Where the file does not say",
        main=True,
        choices=POLARISATIONS,
    )
    coverage: float = setting(DEFAULT_COVERAGE, title="Coverage probability", ge=0.5, le=0.999)
    trials: Trials = trials_setting()


def analyse_scans(paths: Sequence[Path], options: ScatteringOptions) -> Outcome:
    """Return the sphere diameter from scan tables, or from ALV files or folders of them."""
    scans, options, warnings = _read(paths, options)
    if options.wavelength is None:
        raise InputError('a table does not say its wavelength; give it, as in --wavelength "632.8 nm"')
    patterns = [_pattern(label, scan, options) for label, scan in scans.items()]
    alternatives = _alternatives(next(iter(scans.values())), patterns[0], options)
    title = "Sphere diameter by light scattering"
    outcome = evaluate_patterns(
        patterns, options, options, title, options.coverage, alternatives, options.trials
    )
    if (
        options.suspension
        and "geometry" in options.model_fields_set
        and not all(scan.raw for scan in scans.values())
    ):
        warnings.append("An intensity counts as corrected already, so sin θ is not applied to it.")
    return replace(
        outcome,
        warnings=[*outcome.warnings, *warnings, *_default_warnings(outcome, options)],
        assumed=[*outcome.assumed, *_materials(options)],
    )


def _read(
    paths: Sequence[Path], options: ScatteringOptions
) -> tuple[dict[str, Scan], ScatteringOptions, list[str]]:
    """Return each sample's scan, the options with what the files add to them, and any warnings."""
    files = [file for path in paths for file in (_alv_files(path) if path.is_dir() else [path])]
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a file is named twice")
    if any(kinds := [is_alv(file) for file in files]):
        if not all(kinds):
            raise InputError(f"{files[kinds.index(False)]} is not an ALV file like the others; give one kind")
        return _read_alv(files, options)
    scans, warnings = {}, []
    for number, path in enumerate(files, 1):
        scan = read_scan(path)
        samples = defaultdict(list)
        for point in scan.points:
            samples[point.sample].append(point)
        name = path.name if [file.name for file in files].count(path.name) == 1 else f"{number}: {path.name}"
        for sample, points in samples.items():
            label = f"{name} {sample}".strip() if len(files) > 1 else sample or "1"
            scans[label] = replace(scan, points=points)
        if len(scans) > MAX_SAMPLES:
            raise FileError(f"{path}: makes {len(scans)} samples; the limit is {MAX_SAMPLES}")
        if scan.raw and not scan.counted:
            warnings.append("The light is not in whole counts, so the weights leave out counting noise.")
    if len({tuple(replace(p, sample="") for p in scan.points) for scan in scans.values()}) < len(scans):
        raise InputError(
            "two samples have the very same readings, which would make the repeatability too good"
        )
    return scans, options, list(dict.fromkeys(warnings))


def _alv_files(folder: Path) -> list[Path]:
    entries = sorted(folder.iterdir())
    if not (files := [file for file in entries if is_alv(file)]):
        raise FileError(f"{folder}: holds no ALV .ASC file")
    if others := [repr(each.name) for each in entries if each not in files and not each.name.startswith(".")]:
        pass_over(folder, f"{listed('item', others)} not in ALV's format, and not used")
    return files


def _read_alv(
    files: Sequence[Path], options: ScatteringOptions
) -> tuple[dict[str, Scan], ScatteringOptions, list[str]]:
    """Read ALV files as the points of one scan, taking the wavelength and medium from them by default."""
    if len(files) > MAX_POINTS:
        raise InputError(f"there are {len(files)} files; the limit is {MAX_POINTS}")
    runs = [read_alv(file) for file in files]
    first = runs[0]
    pass_over(
        files[0], "of each ALV file, the correlation function and temperature are not used", harmless=True
    )
    for file, run in zip(files, runs, strict=True):
        same = (run.wavelength_nm, len(run.rates_khz), run.monitor is None)
        if same != (first.wavelength_nm, len(first.rates_khz), first.monitor is None) or (
            abs(run.medium_index - first.medium_index) > 1e-3
        ):
            raise FileError(
                f"{file}: differs from {files[0].name} in wavelength, medium, detectors or monitor"
            )
    points = [
        ScanPoint(
            "", run.angle_deg, None, 1e3 * sum(run.rates_khz) * run.seconds, run.seconds, run.monitor or 1.0
        )
        for run in runs
    ]
    warnings = (
        []
        if first.monitor
        else ["The files have no monitor, so any change of the attenuator is in the pattern."]
    )
    if options.wavelength and abs(nanometres(options.wavelength) - first.wavelength_nm) > 0.5:
        warnings.append(
            f"The files give a wavelength of {first.wavelength_nm:g} nm; {options.wavelength} is used."
        )
    given = {
        name: value for name, value in options.model_dump(exclude_unset=True).items() if value is not None
    }
    stated = {"wavelength": first.wavelength_nm}
    if not given.keys() & {"medium", "temperature_c"}:
        stated["medium_index"] = first.medium_index
    options = validate(ScatteringOptions, {**stated, **given}, str(files[0]))
    return {"1": Scan(points, True, True, len(first.rates_khz))}, options, warnings


def _pattern(label: str, scan: Scan, options: ScatteringOptions) -> Pattern:
    points, unstated = scan.points, options.polarisation == "parallel"
    parallel = np.array([unstated if point.parallel is None else point.parallel for point in points])
    angles, values, seconds, monitor, dark, blank = np.array(
        [(p.angle_deg, p.value, p.seconds or 1.0, p.monitor, p.dark, p.blank or 0.0) for p in points]
    ).T
    if (options.dead_time_ns or options.u_dead_time_ns) and not (scan.raw and points[0].seconds):
        raise InputError("a dead time needs counts or rates, and a column duration_s")
    if not scan.raw:
        return Pattern.of_intensities(label, angles, parallel, values)
    sample = Counts(values, seconds, monitor, dark / seconds, dark / seconds**2, scan.detectors)
    solvent = None if points[0].blank is None else replace(sample, counts=blank)
    pattern = make_pattern(label, angles, parallel, sample, solvent, options.dead_time_ns, options.suspension)
    if scan.counted:
        return pattern
    if pattern.intensity.min() <= 0:
        raise AnalysisError(
            f"sample {label} has no light above its background at {angles[pattern.intensity.argmin()]:g}°"
        )
    plain = Pattern.of_intensities(label, angles, parallel, pattern.intensity)
    return replace(
        plain, per_rate=pattern.per_rate, dark_subtracted=pattern.dark_subtracted or bool(blank.any())
    )


def _alternatives(scan: Scan, pattern: Pattern, options: ScatteringOptions) -> list[Alternative]:
    """Return the pattern under the other geometry, and under the other polarisation if that is unstated.

    A file may not state these settings, and they are easily left at the wrong default.
    """

    def flag(name: str) -> str:
        return "" if name in options.model_fields_set else f"--{name} {getattr(options, name)}"

    sine = np.sin(np.radians(pattern.angles_deg))
    if not scan.raw:
        factor, condition = sine, "with the light headed counts, so that sin θ is applied"
    elif options.suspension:
        factor, condition = 1 / sine, "without sin θ (a column headed intensity, or --geometry single-sphere)"
    else:
        factor, condition = sine, "with --geometry suspension"
    alternatives = [Alternative(pattern.times(factor), condition, flag("geometry"))]
    if scan.points[0].parallel is None:
        other = "perpendicular" if options.polarisation == "parallel" else "parallel"
        crossed = replace(pattern, parallel=~pattern.parallel)
        alternatives.append(Alternative(crossed, f"with --polarisation {other}", flag("polarisation")))
    return alternatives


def _default_warnings(outcome: Outcome, options: ScatteringOptions) -> list[str]:
    """Return warnings of defaults on which the result or its uncertainty depends."""
    flags = [
        f"--{option.replace('_', '-')} {getattr(options, option):g}"
        for line in outcome.result("diameter").budget
        if (option := _U_OPTIONS.get(line.name)) and option not in options.model_fields_set
        if line.share > MAX_ASSUMED
    ]
    warnings = [f"The uncertainty rests on defaults; give your own for {', '.join(flags)}."] if flags else []
    spread = next((row for row in outcome.tables.get("effects", ()) if row["effect"] == "size spread"), {})
    if spread.get("by_the_pattern") == NOT_DETERMINED and not options.model_fields_set & {
        "spread_pct",
        "u_spread_pct",
    }:
        warnings.append(
            f"The size spread is {NOT_DETERMINED} by this pattern, and the mean assumes that it is small. "
            "If it may not be, give --spread-pct and --u-spread-pct from another measurement."
        )
    return warnings


def _materials(options: ScatteringOptions) -> list[str]:
    """Return what is assumed of the materials, where no flag names them."""
    assumed = []
    if options.sphere_index is None and not options.fit_index:
        assumed.append("The spheres are taken to be polystyrene; --sphere-index says otherwise.")
    if options.medium_index is None and "medium" not in options.model_fields_set:
        assumed.append("The medium is taken to be water; --medium or --medium-index says otherwise.")
    return assumed
