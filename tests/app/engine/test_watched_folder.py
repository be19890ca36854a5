from dataclasses import replace

import pytest

from analysis.outcome import Outcome
from app.engine.watched_folder import SET_ASIDE, TAKEN, WatchedFolder, kept_export, take_export
from app.store.files import file_content, files_of
from app.store.record import record_of
from drivers.errors import FileError
from tests.app.engine.bench import Trial

WATCH = WatchedFolder(quiet_s=5, patience_s=60)


class Watching:
    """A run of `count` exports. `script[second]` writes files once the run has waited that long."""

    def __init__(self, lab, count, script):
        self.taken, self.script = [], dict(script)
        self.trial = Trial(lab, actions=[self._step] * count)
        preflight = self.trial.preflight
        self.trial.preflight = replace(preflight, plan=replace(preflight.plan, watch=WATCH))
        self.folder = lab.folder / "simulated-exports" / "run-1"
        self.folder.mkdir(parents=True)

    def _step(self, session):
        wait = type(session).wait

        def wait_and_write(seconds, activity):
            wait(session, seconds, activity)
            for second in [each for each in self.script if each <= session.clock.monotonic()]:
                self.write(self.script.pop(second))

        session.wait = wait_and_write
        self.taken.append(take_export(session, WATCH, self._read))

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.folder / name).write_text(text)

    def _read(self, path):
        text = (
            "+".join(each.read_text() for each in sorted(path.iterdir()))
            if path.is_dir()
            else path.read_text()
        )
        if text.startswith("bad"):
            raise FileError(f"{path}: is no scan")
        return text

    def warnings(self):
        return [each for each in self.trial.events("warning") if "redundancy" not in each]


@pytest.fixture(autouse=True)
def no_analysis(monkeypatch):
    monkeypatch.setattr("app.engine.executor.first_outcome", lambda *_: Outcome("exports"))


def test_a_file_is_taken_only_once_it_has_stopped_growing(lab):
    run = Watching(lab, 1, {1: {"a": "one", "a.tmp": "x"}, 4: {"a": "one two"}, 8: {"a": "one two three"}})
    run.trial.execute()
    assert run.taken == ["one two three"]


def test_a_bad_file_is_kept_and_set_aside_and_the_run_goes_on(lab):
    run = Watching(lab, 1, {1: {"a": "bad"}, 20: {"b": "good"}})
    run.trial.execute()
    assert run.taken == ["good"] and run.warnings() == ["a is set aside: a: is no scan"]
    assert [(each.quantity, each.raw) for each in run.trial.readings()] == [(SET_ASIDE, "a"), (TAKEN, "b")]


def test_a_file_that_was_only_slow_is_taken_when_it_is_whole(lab):
    run = Watching(lab, 1, {1: {"a": "bad so far"}, 20: {"a": "whole"}})
    run.trial.execute()
    assert run.taken == ["whole"]


def test_neither_a_copy_nor_a_second_version_is_taken(lab):
    run = Watching(lab, 2, {1: {"a": "one"}, 10: {"copy": "one", "a": "saved again"}, 30: {"b": "two"}})
    run.trial.execute()
    assert run.taken == ["one", "two"] and len(run.warnings()) == 2
    kept = [file_content(lab.store, digest) for _, digest in files_of(lab.store, run.trial.run.id)]
    assert b"saved again" in kept


def test_a_second_version_is_taken_once_it_is_renamed(lab):
    run = Watching(lab, 2, {1: {"a": "half"}, 10: {"a": "whole"}, 30: {"b": "whole"}})
    run.trial.execute()
    assert run.taken == ["half", "whole"]


def test_empty_folders_are_neither_reported_nor_left_behind(lab):
    run = Watching(lab, 1, {1: {"a": "one"}})
    (run.folder / "empty").mkdir()
    run.trial.execute()
    assert not run.warnings() and not run.folder.parent.exists()


def test_a_resume_takes_nothing_twice_and_misses_nothing(lab):
    run = Watching(lab, 3, {1: {"a": "one"}, 10: {"b": "two"}})
    run.trial.at[2] = lambda trial: trial.interrupt.set()
    run.trial.execute()
    run.write({"c": "three"})
    run.trial.execute()
    assert [each.raw for each in record_of(lab.store, run.trial.run.id).readings] == ["a", "b", "c"]
    assert not run.warnings()


def test_a_subfolder_is_one_export_and_comes_back_whole(lab):
    run = Watching(lab, 1, {1: {"run/1.txt": "one"}, 4: {"run/2.txt": "two"}})
    run.trial.execute()
    record = record_of(lab.store, run.trial.run.id)
    with kept_export(record, record.readings[0]) as path:
        assert run.taken == ["one+two"] and (path / "2.txt").read_text() == "two"


def test_a_folder_that_stays_quiet_ends_the_run_with_a_warning(lab):
    run = Watching(lab, 5, {1: {"a": "one"}})
    assert (
        run.trial.execute().run.status == "done"
        and "Only 1 of 5 steps were done: nothing new" in run.warnings()[0]
    )


def test_exports_beyond_the_plan_are_named(lab):
    run = Watching(lab, 1, {1: {"a": "one"}, 2: {"b": "two", "c": "three"}})
    run.trial.execute()
    assert run.warnings() == ["The run ended with 2 exports in run-1 not taken: b, c."]


def test_a_store_in_the_folder_is_never_opened(lab):
    run = Watching(lab, 1, {1: {"metrobench.db-wal": "store"}, 10: {"a": "one"}})
    run.trial.execute()
    assert run.taken == ["one"]
