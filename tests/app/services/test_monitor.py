import numpy as np

from app.services import monitor
from app.store import runs
from tests.benchmarks.window import add_readings


def test_traces_stay_bounded_however_long_the_run_and_keep_its_extremes(lab, monkeypatch):
    monkeypatch.setattr(monitor, "BITE", 7000)
    run = runs.create_run(lab.store, "mass", "Long", {})
    values = np.random.default_rng(0).normal(size=40_000)
    values[[5, 20_001]] = -30, 40
    watch, seen = monitor.RunMonitor(lab.store, run.id), 0
    for size in (3, 30_000, *[1000] * 9, 997):
        add_readings(lab.store, run, values[seen : seen + size], first=seen + 1)
        seen += size
        while (snapshot := watch.snapshot()).readings < seen:
            pass
        assert all(len(points) <= monitor.MAX_POINTS for points in snapshot.traces.values())
    kept = np.vstack(list(snapshot.traces.values()))
    assert (kept[:, 1].min(), kept[:, 1].max()) == (-30, 40)
    assert np.ptp(kept[:, 0]) > 39_900 * 0.04
    assert all((np.diff(points[:, 0]) >= 0).all() for points in snapshot.traces.values())


def test_the_end_of_a_log(tmp_path):
    (tmp_path / "log").write_text("".join(f"line {number}\n" for number in range(5000)))
    assert monitor.last_lines(tmp_path / "log", 2) == ["line 4998", "line 4999"]
    assert monitor.last_lines(tmp_path / "none", 2) == []
