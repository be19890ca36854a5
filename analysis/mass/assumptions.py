"""What a weighing's results take for granted, where its readings could not show it."""

from analysis.mass.air import Air
from analysis.mass.climate import UNITS
from analysis.mass.weighing import Weighing

AS_LABELLED = "Each weight is the one that its id names; weights of one nominal mass were not interchanged."


def assumed(weighing: Weighing, solution: str) -> list[str]:
    """Return the assumptions that apply to this weighing, as sentences."""
    rows, sensors = weighing.rows, weighing.sensors
    balances = [weighing.balance_of(row) for row in rows]
    weights = [weighing.weights[each] for each in weighing.design.ids]
    unwatched = [
        each
        for each in weighing.standards
        if (known := weighing.weights[each].certified) and not known.u_instability
    ]
    measured = any(isinstance(row.air, Air) for row in rows)
    uncorrected = [each for each in UNITS if not getattr(sensors.corrections, each)]
    applies = {
        AS_LABELLED: True,
        "The weights have the stated densities, and were clean and at the temperature of the air.": True,
        f"The standards have not changed since their calibration ({', '.join(unwatched)}).": bool(unwatched),
        "Standards on different certificates have independent errors.": solution == "gls"
        and len(weighing.standards) > 1,
        "Eccentric loading and magnetism are negligible.": not all(each.u_eccentricity for each in balances),
        "The balance's sensitivity is right to within its stated uncertainty.": not (
            weighing.sensitivity or all(row.sensitivity for row in rows)
        ),
        "The climate sensors need no correction, and read the air at the pan.": measured
        and not sensors.corrections,
        f"The readings of {' and '.join(uncorrected)} need no correction.": measured
        and 0 < len(uncorrected) < len(UNITS),
        "The climate sensors read the air at the pan.": measured and bool(sensors.corrections),
        "The centres of mass of the weights are at one height.": not any(each.height_mm for each in weights),
        "The scatter within this run covers the variation from day to day.": solution == "gls",
    }
    return [sentence for sentence, holds in applies.items() if holds]
