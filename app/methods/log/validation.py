"""Published cases for logs."""

import numpy as np

from analysis.log.allan import allan_deviations
from app.core.published_case import PublishedCase, ReferenceComparison

NBS_DATA = (892.0, 809, 823, 798, 671, 644, 883, 903, 677)


def _allan() -> list[ReferenceComparison]:
    return [
        ReferenceComparison(f"overlapping Allan deviation, τ = {ours.tau_s:g}", printed, ours.deviation, 5e-6)
        for printed, ours in zip((91.22945, 85.95287), allan_deviations([np.array(NBS_DATA)], 1), strict=True)
    ]


CASES = (PublishedCase("Allan deviation of the NBS test data", "Riley, NIST SP 1065 (2008), 12.3", _allan),)
NOT_COVERED = ("The uncertainty of a log's mean.",)
