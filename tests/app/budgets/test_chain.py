import math

from pytest import approx

from analysis.outcome import Check, Outcome, Result, Source
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model
from app.budgets.files import example_budgets
from app.store.analyses import add_analysis
from app.store.runs import create_run

X = {"value": 1.0, "u": 0.3, "dof": 4}


def test_two_paths_to_one_file_meet_again(run, write):
    write("x", {"x": X}, "base.toml")
    write("b + x", {"b": {"file": "..\\base.toml"}, "x": X | {"u": 0.4, "dof": 9}}, "inner/base.toml")
    ran = run(
        "a - b", {"a": {"file": "inner/base.toml"}, "b": {"file": "base.toml"}}, flags=["--trials", 10**5]
    )
    y = ran.result("y")
    assert (y["value"], y["u"], y["dof"], y["mc"]["u"]) == (1, approx(0.4), approx(9), approx(0.4, 0.01))


def test_like_names_in_two_files_are_independent(run, write):
    for name in ("one.toml", "two.toml"):
        write("x", {"x": X}, name)
    y = run("a + b + x", {"a": {"file": "one.toml"}, "b": {"file": "two.toml"}, "x": X}).result("y")
    assert (y["u"], y["dof"]) == approx((0.3 * math.sqrt(3), 12))


def test_chaining_equals_one_model(run):
    path = str(example_budgets()["gum-h2"])
    y = run("sqrt(R^2 + X^2)", {name: {"file": path, "output": name} for name in "RX"}).result("y")
    z = run("Z", {"Z": {"file": path, "output": "Z"}}).result("y")
    assert [y[key] for key in ("value", "u", "dof")] == approx([z["value"], z["u"], 4])


def test_shapes_and_hidden_terms_come_through(run, write):
    write("x", {"x": {"value": 0, "half_width": 1, "distribution": "Uniform"}}, "flat.toml")
    y = run("a", {"a": {"file": "flat.toml"}}, coverage=0.95, flags=["--trials", 10**5]).result("y")
    assert y["mc"]["symmetric"] == approx([-0.95, 0.95], abs=0.005)
    write("x * x", {"x": {"value": 0, "u": 1}}, "square.toml")
    assert "u is 1.41" in run("a", {"a": {"file": "square.toml"}}).json["warnings"][0]


def test_an_absolute_temperature_stays_one(run, write):
    write("t", {"t": {"value": 20, "unit": "°C", "u": 0.1, "temperature": "absolute"}}, "bath.toml")
    y = run("t", {"t": {"file": "bath.toml"}}, unit="K").result("y")
    assert (y["value"], y["u"]) == approx((293.15, 0.1))


def test_cycles_depth_and_missing_parts(run, write):
    write("x", {"x": {"file": "budget.toml"}}, "other.toml")
    assert "cycle: budget.toml -> other.toml -> budget.toml" in run("x", {"x": {"file": "other.toml"}}).err
    assert "there is no file" in run("x", {"x": {"file": "gone.toml"}}).err
    for level in range(25):
        write("x", {"x": {"file": f"{level + 1}.toml"}}, f"{level}.toml")
    assert "20 deep" in run("x", {"x": {"file": "0.toml"}}).err
    write({"p": {"model": "x"}, "q": {"model": "x"}}, {"x": X}, "two.toml")
    assert "add output = one of: p, q" in run("x", {"x": {"file": "two.toml"}}).err


def test_a_stored_run_brings_its_correlation_and_its_faults(run, lab):
    inputs = [Input("reference", 10, 3), Input("d", 1, 0.4, 5)]
    model = Model(
        inputs, lambda x: {"50": x["reference"] + x["d"], "50a": x["reference"]}, {"50": "ug", "50a": "ug"}
    )
    stored = create_run(lab.store, "mass", "Weights", {}, simulation={"seed": 0})
    chained = {"a": {"run": 1, "output": 50}, "b": {"run": stored.id, "output": "50a"}}
    assert "run 1 has no results" in run("a - b", chained, flags=["--lab", lab.folder]).err
    add_analysis(lab.store, stored.id, Outcome("Weights", evaluate(model), checks=[Check("F test", False)]))
    ran = run("a - b", chained, unit="mg", name="lab/budget.toml", flags=["--trials", 200_000])
    y = ran.result("y")
    assert (y["value"], y["u"], y["dof"]) == approx((0.001, 0.0004, 5))
    assert y["mc"]["symmetric"][1] == approx(y["value"] + y["U"], rel=0.01)
    assert (ran.status, ran.json["simulated"], ran.json["checks"][0]["name"]) == (1, True, "run 1: F test")


def test_a_result_whose_sources_fall_short_keeps_its_own_u(run, lab):
    result = Result("d", 5.0, "nm", 2.0, 6.0, 2.5, 5.0, sources=[Source("./part", 1.0)])
    add_analysis(lab.store, create_run(lab.store, "afm", "Height", {}).id, Outcome("Height", [result]))
    ran = run("a", {"a": {"run": 1}}, flags=["--lab", lab.folder])
    assert (ran.result("y")["u"], ran.result("y")["dof"]) == approx((2, 6))
    assert "does not record its correlations" in ran.json["warnings"][0]
