from tests.app.engine.bench import Trial, small
from tests.support import outcome_of

GUARDS = {"temperature_c": {"low": 18, "high": 22, "margin": 0.2}, "settle_s": 600}


def heat(*spells):
    """Each from and until so many seconds from now."""

    def start(trial):
        now = trial.executor.control.monotonic()
        trial.world.room.heat_waves += [(now + begin, now + end, 5.0) for begin, end in spells]

    return start


def test_holds_while_the_room_is_warm_and_until_it_has_stayed_cool(lab):
    trial = Trial(lab, small(guards=GUARDS), at={20: heat((0, 1800), (2100, 2400))}).execute()
    assert len(trial.events("held")) == len(trial.events("released")) == 1
    used = [each for each in trial.readings() if each.status == "done"]
    assert max(each.value for each in used if each.quantity == "temperature") < 22
    warm = [each.time for each in trial.readings() if each.quantity == "temperature" and each.value > 22]
    assert (min(each.time for each in used if each.time > warm[0]) - warm[-1]).total_seconds() >= 600
    assert "temperature of 2" in trial.attempts("abandoned")[0].reason


def test_a_room_that_never_settles_stops_the_run(lab):
    trial = Trial(lab, small(guards={**GUARDS, "longest_hold_s": 900}), at={20: heat((0, 1e9))}).execute()
    assert trial.run.status == "failed" and "did not settle within 900 s" in trial.run.message


def test_a_cycle_that_scatters_is_repeated_and_both_are_kept(lab):
    procedure = small(parameters={"balance": {"scatter_limit": "3 ug"}})
    trial = Trial(lab, procedure, at={5: lambda trial: trial.world.pan.lose_zero()}).execute()
    (rejected,) = trial.attempts("rejected")
    assert [each.status for each in trial.readings() if each.step == rejected.step] == 10 * [
        "rejected"
    ] + 10 * ["done"]


def test_repeats_are_bounded_and_the_last_is_used_with_a_warning(lab):
    procedure = small(parameters={"scheme": "ABBA", "cycles": 2}, guards={"repeats": 1})
    trial = Trial(lab, procedure)
    steps = trial.preflight.plan.steps
    first = steps[0].action
    object.__setattr__(steps[0], "action", lambda session: (first(session), session.reject("too wide")))
    trial.execute()
    assert len(trial.attempts("rejected")) == 1
    assert any(
        "still out of limits after 1 repeats: too wide" in each
        for each in outcome_of(lab, trial.run).warnings
    )
