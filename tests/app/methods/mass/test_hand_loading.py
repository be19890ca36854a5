"""Whole hand-loaded runs, with an operator who now and then gets it wrong."""

import pytest
from scipy import stats

from app.engine.interrupts import Redo
from app.engine.operator import Operator
from app.services.reanalysis import analyse_again
from app.store import history
from app.store.amendments import EXCLUDE, Amendment
from sim.mass.world import MassWorld
from tests.app.engine.bench import Trial
from tests.app.methods.mass.designs import IDS, VARIANTS, four_weights, weight
from tests.support import example, outcome_of, simulate

ABBA = example("abba", parameters={"cycles": 3, "trials": 0})


def use(lab, comparator, climate="vaisala-ptu300"):
    text = f'[instruments.comparator]\ndriver = "{comparator}"\n[instruments.climate]\ndriver = "{climate}"\n'
    lab.bench_path.write_text(text)


def is_right(outcome):
    return outcome.passed and all(abs(each.value - each.truth) < 4 * each.u for each in outcome.results)


@pytest.fixture
def operator(monkeypatch):
    """`at[text, n]` steps in at the nth prompt with that text, given the usual way to answer it."""
    usual = Operator.ask

    def ask(self, prompt):
        ask.prompts.append(prompt)
        count = sum(each.text == prompt.text for each in ask.prompts)
        act = ask.at.get((prompt.text, count), lambda answer, prompt: answer(prompt))
        return act(lambda prompt: usual(self, prompt), prompt)

    ask.prompts, ask.at = [], {}
    monkeypatch.setattr(Operator, "ask", ask)
    return ask


def redo(answer, prompt):
    raise Redo("a draught")


def places(*ids):
    return lambda answer, prompt: answer(type(prompt)(prompt.text, action={"pan": list(ids)}))


@pytest.mark.parametrize("name", VARIANTS)
def test_every_scheme_finds_the_truth(lab, name):
    """With few degrees of freedom, a valid miss can be many times u. So each counts by its own t
    distribution, and the limit is one that valid runs pass 999 times in 1000, whatever the seeds."""
    outcomes = [simulate(lab, VARIANTS[name], seed)[1] for seed in range(3)]
    assert any(each.passed for each in outcomes)  # one valid run in ten fails its F or t test
    for results in zip(*(each.results for each in outcomes), strict=True):
        chances = [2 * stats.t.sf(abs(each.value - each.truth) / each.u, each.dof) for each in results]
        assert stats.combine_pvalues(chances).pvalue > 0.001 / len(outcomes[0].results)


@pytest.mark.parametrize("driver", ["sartorius-sbi", "mettler-at106"])
def test_each_balance_under_faults_with_a_separate_barometer(lab, driver):
    use(lab, driver)
    procedure = example("abba", parameters={"cycles": 4, "trials": 0, "air": {"barometer": True}})
    run, outcome = simulate(lab, procedure, seed=3, faults=0.06)
    assert is_right(outcome) and set(run.identities) == {"comparator", "climate", "barometer"}
    assert any(each.kind == "fault" for each in history.events_of(lab.store, run.id))


def test_each_load_is_asked_for_and_no_handler_is_needed(lab, operator):
    run, _ = simulate(lab, ABBA)
    cycle = ["Place ref-100g", "Place test-100g", "Place test-100g", "Place ref-100g"]
    assert [each.text for each in operator.prompts] == [*cycle * 3, "Clear the pan to finish"]
    assert "handler" not in run.identities


@pytest.mark.parametrize(
    ("at", "step"), [(("Place ref-100g", 3), "1/1"), (("Clear the pan to finish", 1), "1/3")]
)
def test_the_cycle_just_done_can_be_redone(lab, operator, at, step):
    use(lab, "typed-balance", "typed-climate")
    operator.at[at] = redo
    trial = Trial(lab, ABBA).execute()
    assert [(each.step, each.reason) for each in trial.attempts(history.REDONE)] == [(step, "a draught")]
    assert is_right(outcome_of(lab, trial.run))


def test_each_typed_reading_is_committed_before_the_next_prompt(lab, operator):
    use(lab, "typed-balance", "typed-climate")
    trial, counts = Trial(lab, ABBA), []

    def count(answer, prompt):
        counts.append(sum(each.role == "comparator" for each in trial.readings()))
        return answer(prompt)

    operator.at = {("Place test-100g", number): count for number in range(1, 7)}
    trial.execute()
    assert counts == [1, 2, 5, 6, 9, 10]


@pytest.mark.parametrize(
    "slip", [lambda text: text[:-3] + text[-2:], lambda text: f"{float(text) + 0.009:.5f}"]
)
def test_a_slipped_digit_is_queried_and_retyped(lab, operator, slip):
    use(lab, "typed-balance", "typed-climate")
    operator.at["Type the reading", 3] = lambda answer, prompt: slip(answer(prompt))
    operator.at["Check the reading", 1] = lambda answer, prompt: "retype"
    trial = Trial(lab, ABBA).execute()
    assert sum(each.role == "comparator" for each in trial.readings()) == 13
    outcome = outcome_of(lab, trial.run)
    assert is_right(outcome) and outcome.results[0].U < 1e-4


def test_a_weight_of_another_size_is_noticed_and_the_cycle_repeated(lab, operator):
    operator.at["Place a", 1] = places("a", "sw")
    procedure = four_weights(
        {"sw": weight("1 g", 1.0)}, series=[{"weights": IDS[:2]}], sensitivity_weight="sw"
    )
    trial = Trial(lab, procedure).execute()
    assert "from the nominal difference" in trial.attempts(history.ABANDONED)[0].reason
    assert is_right(outcome_of(lab, trial.run))


def test_a_twin_of_the_same_size_is_noticed_by_the_cycle_before(lab, operator):
    operator.at["Place a", 3] = places("b")
    trial = Trial(lab, four_weights({"b": weight(value=100.002)}, series=[{"weights": IDS[:3]}])).execute()
    assert "the last cycle" in trial.attempts(history.ABANDONED)[0].reason


def test_a_forgotten_sensitivity_weight_is_noticed(lab, operator):
    operator.at["Place ref + sw", 1] = places("ref")
    trial = Trial(lab, VARIANTS["restrained"]).execute()
    assert len(trial.attempts(history.ABANDONED)) == 1


def test_a_kept_slip_is_warned_of_and_its_cycle_can_be_excluded(lab, operator):
    use(lab, "typed-balance", "typed-climate")
    operator.at["Type the reading", 2] = lambda answer, prompt: f"{float(answer(prompt)) + 0.009:.5f}"
    run, first = simulate(lab, example("abba", parameters={"trials": 0}))
    assert any("kept a queried reading" in each for each in first.warnings)
    assert any("cycle 1/1 lies" in each for each in first.warnings)
    second = analyse_again(lab.store, run, Amendment(EXCLUDE, "1/1", "QA", "mistyped"))
    assert is_right(second) and second.results[0].U < first.results[0].U / 10


def test_a_wrong_weight_on_the_turntable_is_warned_of_at_once(lab, monkeypatch):
    fetch = MassWorld._fetch
    monkeypatch.setattr(MassWorld, "_fetch", lambda self, ids: fetch(self, ids[:1]))
    trial = Trial(lab).execute()
    assert sum("right weights on the turntable" in each for each in trial.events("warning")) == 1


def test_a_run_that_is_interrupted_mid_cycle_resumes(lab):
    use(lab, "typed-balance", "typed-climate")
    trial = Trial(lab, ABBA, at={9: lambda trial: trial.interrupt.set()}).execute()
    assert trial.run.status == "stopped"
    assert is_right(outcome_of(lab, trial.execute().run))


def test_one_weight_against_one_standard_is_not_warned_of_redundancy(lab):
    assert not simulate(lab, ABBA)[1].warnings
