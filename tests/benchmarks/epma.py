"""How the time to quantify grows with the number of points."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from analysis.epma.matrix import Conditions, k_ratio
from analysis.epma.quantify import Quantifier
from analysis.epma.xrays import excited_line
from app.methods.epma.analysers import WdsOptions, analyse_wds
from tests.benchmarks import Figure, best_times

ALLOY = {"Al": 0.06, "Ti": 0.86, "Zr": 0.04, "Mo": 0.02, "Sn": 0.02}
LINES = dict(zip(ALLOY, ("Ka", "Ka", "La", "La", "La"), strict=True))
PURE_COUNTS, BACKGROUND = 200_000, 300


def write_counts(path, k, rng):
    rows = ["region,point,element,line,standard,peak_counts,peak_s,background_counts,background_s,current_na"]
    rows += [
        f"0,0,{each},{LINES[each]},{each},{PURE_COUNTS + BACKGROUND},10,{BACKGROUND},10,20" for each in ALLOY
    ]
    for point, peaks in enumerate(rng.poisson(PURE_COUNTS * k + BACKGROUND)):
        for each, peak in zip(ALLOY, peaks, strict=True):
            rows.append(
                f"{point // 30},{point},{each},{LINES[each]},,{peak},10,{rng.poisson(BACKGROUND)},10,20"
            )
    path.write_text("\n".join(rows))
    return path


def measure(points=3000):
    rng, conditions = np.random.default_rng(0), Conditions(15)
    lines = [excited_line(each, name, 15) for each, name in LINES.items()]
    k = np.array([k_ratio(ALLOY, line, conditions) for line in lines]) * rng.normal(1, 0.01, (points, 5))
    sizes, quantifier = (points // 10, points), Quantifier(lines, conditions)
    few, many = best_times(*(partial(quantifier.by_xpp, k[:size]) for size in sizes))
    yield Figure(f"XPP of {points} points x 5 elements, over that of {sizes[0]}", many / few, high=15)
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_counts(Path(folder) / f"{size}.csv", k[:size], rng) for size in sizes]
        jobs = [partial(analyse_wds, [path], WdsOptions(beam_kv=15)) for path in paths]
        assert abs(jobs[1]().result("Al").value - 6) < 0.02
        few, many = best_times(*jobs, rounds=3)
    yield Figure(f"from a file of counts to budgets: {points} points over {sizes[0]}", many / few, high=15)
