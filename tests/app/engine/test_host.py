import contextlib
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.engine import host
from tests.app.engine.bench import Trial
from tests.support import outcome_of


@pytest.mark.parametrize(
    ("wall", "monotonic", "gap"),
    [(0.1, 0.1, None), (600.1, 0.1, 600), (600.1, 600.1, 600), (-3599.9, 0.1, -3600)],
    ids=["nothing", "sleep on Linux", "sleep on Windows", "clock set back"],
)
def test_time_gaps_are_noticed_once(wall, monotonic, gap):
    times = {"wall": 1e9, "monotonic": 5.0}
    watch = host.GapWatch(lambda: times["wall"], lambda: times["monotonic"])
    with watch.waiting(0.1):
        times["wall"] += wall
        times["monotonic"] += monotonic
    assert watch.gap() == (gap and pytest.approx(gap)) and watch.gap() is None


def test_after_a_gap_the_step_is_repeated_on_reopened_links(lab):
    def sleep(trial):
        trial.executor.control.gaps._overslept = 900
        trial.executor.control.checkpoint(at_once=True)

    trial = Trial(lab, at={15: sleep}).execute()
    assert [each.reason for each in trial.attempts("abandoned")] == ["time jumped"]
    assert lab.wire_log_path(1).read_text().count("- opened") == 4
    assert any("Time jumped by +900 s" in each for each in outcome_of(lab, trial.run).warnings)


@pytest.mark.parametrize("active", [True, False])
def test_the_pc_is_kept_awake_or_a_warning_says_that_it_is_not(monkeypatch, active):
    keep = SimpleNamespace(running=lambda on_fail: contextlib.nullcontext(SimpleNamespace(active=active)))
    monkeypatch.setitem(sys.modules, "wakepy", SimpleNamespace(keep=keep))
    warnings = []
    with host.kept_awake(warnings.append):
        assert len(warnings) == (0 if active else 1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has drive types, not mounts")
def test_a_store_on_a_network_share_gets_a_caution(lab, monkeypatch):
    monkeypatch.setattr(host, "_mounts", lambda: [("/", "ext4"), (str(lab.folder.resolve()), "cifs")])
    assert not host.is_on_network(Path("/elsewhere"))
    assert "network share" in Trial(lab).execute().events("caution")[0]
