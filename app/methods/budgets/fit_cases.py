"""Published calibration lines, for `validation`. A tolerance is half a unit in the last printed digit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from app.budgets.evaluation import evaluate_budget, evaluate_file
from app.budgets.files import example_budgets, make_budget, read_budget
from app.core.published_case import PublishedCase, ReferenceComparison

_X = [1, 2, 3, 4, 5, 6]


def evaluated(models: Mapping[str, str], **tables: Any) -> Outcome:
    """Return the outcome of a budget with these models, by name, and these further tables."""
    outputs = {name: {"model": model} for name, model in models.items()}
    return evaluate_budget(
        make_budget({"outputs": outputs, "inputs": {"one": {"value": 1}}, **tables}), Path()
    )


def _thermometer() -> list[ReferenceComparison]:
    path = example_budgets()["gum-h3"]
    (far,) = evaluate_file(path).results
    line = evaluated({"y1": "b(20)", "y2": "b.slope(20)"}, fits=read_budget(path).fits)
    intercept, slope = line.results
    return [
        ReferenceComparison("intercept at 20 °C", -0.1712, intercept.value, 5e-5, "degC"),
        ReferenceComparison("u of the intercept", 0.0029, intercept.u, 5e-5, "degC"),
        ReferenceComparison("slope", 0.00218, slope.value, 5e-6),
        ReferenceComparison("u of the slope", 0.00067, slope.u, 5e-6),
        ReferenceComparison("their correlation", -0.930, line.tables["correlations"][0]["r"], 5e-4),
        ReferenceComparison("s", 0.0035, line.tables["fits"][0]["s"], 5e-5, "degC"),
        ReferenceComparison("correction at 30 °C", -0.1494, far.value, 5e-5, "degC"),
        ReferenceComparison("u of that correction", 0.0041, far.u, 5e-5, "degC"),
        ReferenceComparison("its ν", 9, far.dof, 1e-9),
    ]


def _cadmium() -> list[ReferenceComparison]:
    outcome = evaluate_file(example_budgets()["eurachem-a5"])
    (c0,), (intercept, slope) = outcome.results, outcome.tables["fits"]
    return [
        ReferenceComparison("intercept", 0.0087, intercept["coefficient"], 5e-5),
        ReferenceComparison("u of the intercept", 0.0029, intercept["u"], 5e-5),
        ReferenceComparison("slope", 0.2410, slope["coefficient"], 5e-5, "L/mg"),
        ReferenceComparison("u of the slope", 0.0050, slope["u"], 5e-5, "L/mg"),
        ReferenceComparison("s", 0.005486, slope["s"], 5e-7),
        ReferenceComparison("their correlation", -0.870, slope["r_0"], 5e-4, origin="software"),
        ReferenceComparison("c0", 0.26017, c0.value, 5e-6, "mg/L", origin="software"),
        ReferenceComparison("u(c0)", 0.01784, c0.u, 5e-6, "mg/L", origin="software"),
        ReferenceComparison("ν", 13, c0.dof, 1e-9, origin="software"),
    ]


def _weighted() -> list[ReferenceComparison]:
    known = {"x": _X, "y": [3.2, 4.3, 7.6, 8.6, 11.7, 12.8], "u_y": [0.5] * 3 + [1.0] * 3}
    scaled = {"x": _X, "y": [3.014, 5.225, 7.004, 9.061, 11.201, 12.762], "weights": [4] * 3 + [1] * 3}
    a, b, c, d = evaluated({"y": "p(1) + q(1)"}, fits={"p": known, "q": scaled}).tables["fits"]
    printed = {
        "intercept, with u_y": (a, 0.885232, 0.529708, 5e-7),
        "slope, with u_y": (b, 2.056962, 0.177892, 5e-7),
        "intercept, with weights": (c, 1.14, 0.12, 5e-3),
        "slope, with weights": (d, 1.973, 0.041, 5e-4),
    }
    return [
        figure
        for name, (row, value, u, tolerance) in printed.items()
        for figure in (
            ReferenceComparison(name, value, row["coefficient"], tolerance),
            ReferenceComparison(f"u of the {name}", u, row["u"], tolerance),
        )
    ]


CURVE_CASES = (
    PublishedCase("Calibration line of a thermometer", "JCGM 100:2008, H.3", _thermometer),
    PublishedCase(
        "Cadmium from a calibration line", "EURACHEM/CITAC CG 4, A5, as in the manual of GTC", _cadmium
    ),
    PublishedCase(
        "Weighted lines", "The manual of GTC 1.5.2, line_fit_wls and line_fit_rwls", _weighted, "software"
    ),
)
