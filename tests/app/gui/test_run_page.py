"""The test owns the run here, and so plays the engine's part."""

import wave
from dataclasses import asdict

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QApplication

from app.engine.progress import Live
from app.gui import tone
from app.store import runs, steering
from app.store.history import readings_of
from app.store.ownership import own
from drivers.prompt import Prompt
from tests import support
from tests.app.gui.driving import (
    Key,
    click,
    pick,
    press,
    turn_to,
    until,
)


@pytest.fixture
def run(lab):
    run = runs.create_run(lab.store, "mass", "<b>Weights</b> & co", {"method": "mass"})
    with own(lab.store, run):
        runs.update_run(lab.store, run.id, status=runs.RUNNING, live=asdict(Live(total=4)))
        yield run


@pytest.fixture
def ask(run, lab, window):
    """Posts a prompt, waits until it can be answered, and gives a function that reads the answer."""

    def ask(prompt):
        number, instruction = (
            steering.post_prompt(lab.store, run.id, prompt),
            window.workspace.run.instruction,
        )
        until(lambda: instruction.ready and instruction.waiting[0] == number)
        return lambda: steering.answer_to(lab.store, run.id, number)

    return ask


def settle(window):
    until(lambda: all(task.key for task in window.workspace.context.tasks.running))


def test_a_foot_switch_confirms_the_load_and_nothing_else(run, ask, window, lab):
    page = window.workspace.run
    for focus in (page.stop, page.choice, page.reason, page.charts.events, window.workspace.contents):
        answer = ask(Prompt("Place 200a + 100"))
        focus.setFocus()
        press(window, Key.Key_Space)
        until(lambda answer=answer: answer() == "")
    assert steering.pending_request(lab.store, run.id)[0] == steering.CONTINUE
    assert not window.workspace.banner.isVisible()

    answer = ask(Prompt("Place 500"))
    turn_to(window, "Register")
    press(window, Key.Key_Return)
    settle(window)
    assert answer() is None


def test_a_bounce_does_not_confirm_the_next_load(qtbot):
    from app.gui.pages.prompting import Instruction

    instruction, answers = Instruction(), []
    instruction.answered.connect(lambda number, text: answers.append(number))
    for number in (1, 2):
        instruction.ask(number, Prompt("Place A"))
        instruction.press()
        instruction.press()
    assert answers == [1]
    until(lambda: instruction.ready)
    instruction.press()
    assert answers == [1, 2]


def test_typed_readings_and_choices(run, ask, window):
    answer = ask(Prompt("Type the reading", typed=True, unit="g"))
    press(window, Key.Key_Return)
    for key in ("9", "9", ",", "5", Key.Key_Enter):
        press(window, key)
    assert until(answer) == "99,5"

    answer = ask(Prompt("Check the reading", choices=("retype", "repeat", "keep")))
    press(window, Key.Key_Space)
    settle(window)
    assert answer() is None
    press(window, Key.Key_2)
    assert until(answer) == "repeat"


def test_redo_pause_and_stop_are_one_action_each(run, window, lab):
    page = window.workspace.run
    until(page.stop.isEnabled)
    for button, wanted in (
        (page.redo, steering.REDO),
        (page.pause, steering.PAUSE),
        (page.stop, steering.STOP),
    ):
        click(button)
        until(lambda wanted=wanted: steering.pending_request(lab.store, run.id)[0] == wanted)
        steering.clear_request(lab.store, run.id, steering.REDO)  # as the engine does on taking it up
    until(lambda: page.left.text() == "Stopping…")


def test_the_reading_the_countdown_and_a_long_instruction_can_be_read(run, ask, window, lab):
    value = {"role": "comparator", "quantity": "indication", "value": 1.2e-6, "unit": "g", "stable": False}
    live = Live(activity="Settling", done=1, total=4, seconds_left=7200, countdown_s=75, value=value)
    runs.update_run(lab.store, run.id, live=asdict(live))
    page = window.workspace.run
    until(lambda: page.countdown.text() == "1:15")
    assert page.reading.text() == "0.0000012 g" and "NOT stable" in page.stability.text()
    assert "left, ends about" in page.left.text() and page.progress.text() == "1 of 4 steps"

    label = page.instruction.text
    ask(Prompt("Place 200a + 100"))
    assert label.font().pixelSize() >= 60
    ask(Prompt("Load the turntable.  " + ";  ".join(f"{at}: weight-{at} + weight-{at}a" for at in range(12))))
    need = label.fontMetrics().boundingRect(label.contentsRect(), Qt.TextFlag.TextWordWrap, label.text())
    assert label.contentsRect().contains(need)


def test_a_tone_sounds_for_a_prompt_and_a_fault_unless_it_is_turned_off(run, window, lab, monkeypatch):
    played, context = [], window.workspace.context
    monkeypatch.setattr(tone, "play", played.append)

    def become(state, status=runs.RUNNING):
        runs.update_run(lab.store, run.id, status=status, live=asdict(Live(state)))
        until(lambda: context.unfinished[0].state == state)
        return len(played)

    turn_to(window, "Register")
    assert [become("prompting"), become("running"), become("stopped", runs.STOPPED)] == [1, 1, 1]
    assert [become("running"), become("failed", runs.FAILED)] == [1, 2]
    window.tone.trigger()
    assert become("prompting") == 2

    tone.write(played[0])
    with wave.open(str(played[0])) as file:
        samples = np.frombuffer(file.readframes(file.getnframes() // 2), "<i2")
    pitch = np.fft.rfftfreq(len(samples), 1 / file.getframerate())[abs(np.fft.rfft(samples)).argmax()]
    assert pitch == pytest.approx(880, abs=1 / tone.NOTE_S)


def test_nothing_moves_with_the_banner(run, window, lab):
    page, banner = window.workspace.run, window.workspace.banner
    until(lambda: page.snapshot)
    before = page.mapTo(window, QPoint()), page.size()
    runs.update_run(lab.store, run.id, simulated=True)
    until(banner.isVisible)
    QApplication.processEvents()
    assert (page.mapTo(window, QPoint()), page.size()) == before


def test_a_stopped_run_is_not_starting_while_its_process_winds_down(window, lab, monkeypatch):
    monkeypatch.setattr("app.gui.context.launch", lambda *_: None)  # a process that never ends
    run = runs.create_run(lab.store, "mass", "Stopped soon", {"method": "mass"})
    page = turn_to(window, "Run")
    click(page.resume)
    until(lambda: page.instruction.text.text() == "Starting…")
    runs.update_run(lab.store, run.id, status=runs.STOPPED, sittings=1)
    until(lambda: page.instruction.text.text() == "Stopped")
    assert run.id in window.workspace.context.launches


def test_a_weighing_shows_its_sides_and_each_cycle_with_the_running_s(lab, open_window):
    run, _ = support.simulate(lab, support.example("abba", parameters={"cycles": 3, "trials": 0}))
    cycles = np.reshape([each.value for each in readings_of(lab.store, run.id, role="comparator")], (3, 4))
    differences = 1e6 * cycles @ [-0.5, 0.5, 0.5, -0.5]
    workspace = open_window(lab).workspace
    workspace.context.watch_run.emit(run.id)
    charts = workspace.run.charts
    last, second, first = until(lambda: charts.steps.rows)
    expected = [3, differences[2], differences.mean(), differences.std(ddof=1)]
    assert list(map(float, last)) == pytest.approx(expected, abs=0.051)  # rounded to 0.1 µg
    assert float(second[3]) == pytest.approx(differences[:2].std(ddof=1), abs=0.051) and first[3] == ""
    a, b = until(lambda: charts.readings.plot.figure).series
    assert (a.label, a.y) == ("A", cycles[:, [0, 3]].ravel().tolist())
    assert (b.label, b.y) == ("B", cycles[:, [1, 2]].ravel().tolist())


def test_the_page_follows_the_queue_but_not_another_bench(run, window, lab):
    page, context = window.workspace.run, window.workspace.context
    beside, behind = (runs.create_run(lab.store, "mass", title, {}) for title in ("Beside", "Behind"))
    with own(lab.store, beside), own(lab.store, behind):
        runs.update_run(lab.store, beside.id, status=runs.RUNNING)
        until(lambda: [each.state for each in context.unfinished] == ["running", "running", "queued"])
        runs.update_run(lab.store, run.id, status=runs.DONE)
        until(lambda: len(context.unfinished) == 2 and page.results.isVisible())
        assert page.run_id == run.id
        runs.update_run(lab.store, behind.id, status=runs.RUNNING)
        until(lambda: page.run_id == behind.id)


def test_a_run_can_be_queued_behind_it(run, window, lab, monkeypatch):
    runs.update_run(lab.store, run.id, simulated=True, simulation={"speed": 1.0, "served": False})
    started = []
    monkeypatch.setattr(window.workspace.context, "start", lambda run, *_, **__: started.append(run))
    setup = turn_to(window, "Set up")
    until(lambda: setup.form)
    pick(setup.source, "100 g weight by ABBA")
    until(lambda: "on the Bench page" in setup.problems.text())
    until(lambda: window.workspace.context.unfinished[0].run.simulated)
    click(setup.simulate)
    assert window.workspace.banner.isVisible()
    pick(setup.when, "After")
    click(setup, "Add to the queue")
    assert until(lambda: started)[0].after_run == run.id
