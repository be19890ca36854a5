"""Words a campaign's results: their intervals, the uncalibrated figures beside them, and what they assume."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtridf

from analysis.afm.calibration import Calibration
from analysis.afm.images import EDGE, GRATING, Observation
from analysis.afm.samples import Sample
from analysis.afm.validity import Provenance
from analysis.outcome import LOCAL, BudgetLine, Result, Row
from analysis.statistics.mixed.pool import Pdf, pdf_result

MEAN_HEIGHT, PARTICLE_HEIGHT, STEP_HEIGHT = "mean height", "particle height", "step height"
_MAX_DOF = 1000
_INTERVAL = (
    "The interval ± U comes from the result's PDF, but is no narrower than a normal distribution's. "
    "k is U/u, and ν is that of the t distribution with this k."
)
_PARTICLES = (
    "The particles are rigid and rest on the substrate: there is no allowance for a coating, for "
    "adsorbed water, or for deformation beyond what the factor force shows.",
    "The particles on the substrate, and the places scanned, are a fair sample of the material. A large "
    "particle is slightly more likely to cross the border or to touch another.",
)
_STEPS = "The probe responds alike to both levels of the step, and reaches the lower one."
_SCALE = (
    "The z scale is the same for the sample as for the gratings: it does not change within a day, "
    "or with the scanner's extension."
)


def results(
    sample: Sample, calibration: Calibration | None, coverage: float, step_quantity: str = ""
) -> tuple[list[Result], list[Result]]:
    """Return a sample's results, and the same without the calibration. `step_quantity` is given for steps."""
    if step_quantity:
        wanted = [(STEP_HEIGHT, sample.mean, step_quantity)]
    else:
        wanted = [(MEAN_HEIGHT, sample.mean, "mean height of the particles")]
        wanted += [(PARTICLE_HEIGHT, sample.single, "height of any one particle")] * bool(sample.study)
    final, uncalibrated = [], []
    for name, pdf, quantity in wanted:
        uncalibrated.append(found := _with_t(pdf_result(name, pdf, "nm", coverage)))
        if calibration:
            found = _with_t(_no_narrower(calibration.carry(name, pdf, coverage), found, calibration))
        # A factor that the tests dropped keeps its line, to show that it was considered.
        nil = [BudgetLine(cause, 0.0, 1.0, 0.0, unit="nm") for cause, part in pdf.parts.items() if not part]
        final.append(replace(found, quantity=quantity, budget=[*found.budget, *nil]))
    return [final[0], *(_apart(each, sample.single, sample.mean) for each in final[1:])], uncalibrated


def step_quantity(images: Sequence[Observation]) -> str:
    """Return the name of the measurand, which claims ISO 5436-1 only for a grating's grooves or ridges."""
    forms = {each.measured.form for each in images if each.measured} - {""}
    if forms <= {GRATING}:
        return "step height by ISO 5436-1"
    return "step height at a single edge" if forms == {EDGE} else "step height"


def calibration_tables(
    calibration: Calibration,
    channel: str,
    scanned: Mapping[str, Provenance],
    final: Sequence[Result],
    uncalibrated: Sequence[Result],
) -> dict[str, list[Row]]:
    """Return the tables `calibration` and `curve`, and `uncalibrated`: each result in both forms."""
    tables = calibration.tables(channel)
    for key in ("dates", "scanners"):
        stated = {name: "; ".join(getattr(each, key)) for name, each in scanned.items()}
        if any(stated.values()):
            tables["calibration"] = [
                {**row, key: stated.get(row["grating"], "")} for row in tables["calibration"]
            ]
    tables["uncalibrated"] = [
        {
            "result": after.name,
            **{"uncalibrated_nm": before.value, "u_uncalibrated_nm": before.u, "U_uncalibrated_nm": before.U},
            **{"calibrated_nm": after.value, "u_calibrated_nm": after.u, "U_calibrated_nm": after.U},
        }
        for after, before in zip(final, uncalibrated, strict=True)
    ]
    return tables


def scan_dates(sample: Provenance, gratings: Mapping[str, Provenance]) -> dict[str, str]:
    """Return the dates of the scans, as conditions of the outcome."""
    spans = {
        "sample scanned": sample.dates,
        "gratings scanned": sorted(day for each in gratings.values() for day in each.dates),
    }
    return {name: " to ".join(dict.fromkeys((days[0], days[-1]))) for name, days in spans.items() if days}


def assumed(
    sample: Sample, steps: bool, images: Sequence[Observation], gratings: Mapping[str, Provenance] | None
) -> list[str]:
    """Return what the results take for granted. `gratings` is None where there is no calibration."""
    sentences = [
        _INTERVAL,
        *([_STEPS] if steps else _PARTICLES),
        *(sample.study.assumed() if sample.study else ()),
    ]
    if gratings is not None:
        sentences.append(_SCALE)
        known = [Provenance.of(images), *gratings.values()]
        for key, what in (("scanners", "by one scanner"), ("dates", "at about the same time")):
            if not all(getattr(each, key) for each in known):
                sentences.append(
                    f"The gratings and the sample were scanned {what}; their files do not all say."
                )
    if undated := sum(not each.date for each in images if each.measured):
        sentences.append(
            f"{undated} of the sample's scans state no date; a `day` such as 2026-01-31 gives one."
        )
    return sentences


def _no_narrower(result: Result, uncalibrated: Result, calibration: Calibration) -> Result:
    """Return the result with U no less than the uncalibrated one through the curve, whatever the draws."""
    ends = calibration.apply(uncalibrated.value + np.array([-1, 1]) * uncalibrated.U)
    least = abs(float(ends[1] - ends[0])) / 2
    return replace(result, U=least, k=least / result.u) if least > result.U else result


def _with_t(result: Result) -> Result:
    """Return the result with a k that Student's t can give, and with that t's degrees of freedom."""
    normal = float(ndtri(tail := (1 + result.coverage) / 2))
    if result.k <= normal:
        return replace(result, k=normal, U=normal * result.u, dof=math.inf)
    dof = float(stdtridf(tail, result.k))
    return replace(result, dof=dof if dof < _MAX_DOF else math.inf)


def _apart(single: Result, pdf: Pdf, mean: Pdf) -> Result:
    """Rename the sources of one particle's own scatter, which is not correlated with the mean."""
    own = {LOCAL + name for name, part in pdf.parts.items() if part != mean.parts[name]}
    sources = [
        replace(each, id=f"{each.id}, of one particle") if each.id in own else each for each in single.sources
    ]
    return replace(single, sources=sources)
