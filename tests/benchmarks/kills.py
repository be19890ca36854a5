"""Hard kills at random moments of `metrobench run`, each followed by `resume`."""

from tests.app.engine.kills import kill_and_resume
from tests.benchmarks import Figure, scratch_lab


def measure(kills=200):
    with scratch_lab() as lab:
        tally = kill_and_resume(lab, lab.procedures / "microgram.toml", kills, most_readings=60)
    yield Figure(f"kills, over {tally.runs} runs", tally.kills, low=kills)
    yield Figure(f"readings lost, of {tally.acknowledged} acknowledged", tally.lost, high=0)
    yield Figure("readings duplicated", tally.duplicated, high=0)
    yield Figure("runs without a valid result", tally.unsound, high=0)
