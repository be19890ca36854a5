"""The test owns the run here, and so plays the engine's part."""

from dataclasses import asdict

import pytest
from PyQt6.QtCore import Qt

from app.engine.progress import Live
from app.store import runs, steering
from app.store.ownership import own
from drivers.prompt import Prompt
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
    monkeypatch.setattr(window.workspace.context, "start", lambda run, ready: started.append(run))
    setup = turn_to(window, "Set up")
    until(lambda: "on the Bench page" in setup.problems.text())
    until(lambda: window.workspace.context.unfinished[0].run.simulated)
    click(setup.simulate)
    assert window.workspace.banner.isVisible()
    pick(setup.when, "After")
    click(setup, "Add to the queue")
    assert until(lambda: started)[0].after_run == run.id
