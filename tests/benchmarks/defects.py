"""Whether any defect of a simulated bench gives a wrong number in silence, and valid runs stay quiet.

METROBENCH_DEFECTS picks methods or defects, as in "mass" or "afm/ringing,epma".
"""

import os
import re
from collections import Counter
from functools import partial

from app.methods import all_methods
from tests.benchmarks import Figure
from tests.benchmarks._seeds import over_seeds, seed_count
from tests.support import example, simulate

# The restrained solution's 95 % tests fail one valid series in twenty by design.
BY_CHANCE = re.compile(r"\b[Ft] test\b")


def verdict(lab, seed, defect, changes=None):
    """What one run with a defect came to: stopped, failed, warned, right or silent."""
    procedure = example(defect.procedure, **(changes or {}))
    run, outcome = simulate(lab, procedure, seed, defect=defect.name)
    if run.status != "done":
        return "stopped"
    if not outcome.passed:
        return "failed"
    if any(re.search(defect.cause, each, re.IGNORECASE) for each in outcome.warnings):
        return "warned"
    known = [each for each in outcome.results if each.truth is not None]
    assert known, "the run has no result to judge"
    return "silent" if any(abs(each.value - each.truth) > 2 * each.U for each in known) else "right"


def remarks(lab, seed, procedure):
    """A valid run's failed checks, those that fail by chance, and its warnings less their numbers."""
    run, outcome = simulate(lab, example(procedure), seed)
    if outcome is None:
        return [run.message], [], set()
    failed = [each.name for each in outcome.measurement_checks if not each.passed]
    chance = [name for name in failed if BY_CHANCE.search(name)]
    warnings = {re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "#", each) for each in outcome.warnings}
    return [name for name in failed if name not in chance], chance, warnings


def _valid_runs(procedure, seeds):
    runs = over_seeds(partial(remarks, procedure=procedure), seeds)
    counts = Counter(warning for _, _, warnings in runs for warning in warnings)
    usual = {warning for warning, count in counts.items() if count == seeds}
    quiet = sum(not failed and warnings <= usual for failed, _, warnings in runs)
    yield Figure(f"{procedure}: warnings that every valid run gives", len(usual), high=1)
    yield Figure(f"{procedure}: % of {seeds} valid runs with no new warning", 100 * quiet / seeds, low=90)
    if by_chance := sum(bool(chance) for _, chance, _ in runs):
        yield Figure(f"{procedure}: % that fail a 95 % F or t test, counted apart", 100 * by_chance / seeds)
    noise = Counter(each for failed, _, warnings in runs for each in (*failed, *(warnings - usual)))
    yield from (Figure(f"  runs with: {text[:90]}", count) for text, count in noise.most_common(3))


def measure():
    seeds, wanted = seed_count(40), os.environ.get("METROBENCH_DEFECTS", "").split(",")
    silent = runs = 0
    for method in all_methods():
        whole = wanted == [""] or method.name in wanted
        for defect in method.defects:
            if whole or f"{method.name}/{defect.name}" in wanted:
                found = Counter(over_seeds(partial(verdict, defect=defect), seeds))
                told = ", ".join(f"{count} {name}" for name, count in found.most_common())
                share = 100 * found["silent"] / seeds
                yield Figure(f"{method.name}/{defect.name} ({told}): % silent misses", share, high=4.999)
                silent, runs = silent + found["silent"], runs + seeds
        for procedure in dict.fromkeys(each.procedure for each in method.defects if whole):
            yield from _valid_runs(procedure, seeds)
    yield Figure(f"% silent misses, of all {runs} runs with a defect", 100 * silent / runs, high=0.999)
