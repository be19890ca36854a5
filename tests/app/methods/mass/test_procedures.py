"""A wrong procedure or bench file names the key and the remedy, before anything is stored."""

import pytest
import tomlkit

from app.store.runs import list_runs
from tests.support import example, metrobench


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method": "mas"}, "method: there is no method 'mas'; did you mean mass?"),
        ({"method": None}, "method: is missing; add it"),
        ({"parameters": {"cycels": 3}}, "parameters.cycels: unknown key; did you mean cycles?"),
        ({"parameters": {"cycles": 0}}, "parameters.cycles: should be greater than or equal to 1, not 0"),
        ({"parameters": {"cycles": True}}, "parameters.cycles: should be a number"),
        ({"parameters": {"scheme": "ABAB"}}, "parameters.scheme: should be 'ABBA'"),
        (
            {"parameters": {"balance": {"scale_interval": "0.1"}}},
            "scale_interval: '0.1' is not a mass; write",
        ),
        (
            {"parameters": {"comparisons": [{"plus": "500+500a", "minus": "1mg"}]}},
            "cannot determine 500, 500a",
        ),
        (
            {"parameters": {"comparisons": [{"plus": "500", "minus": "500"}]}},
            "comparisons[1]: 500 vs 500 uses 500 twice",
        ),
        ({"items": {"50a": None}}, "items.50a: is not known; add it to the register"),
        ({"items": {"1mg": {"certificate": None}}}, "items.1mg.certificate: is missing"),
        ({"items": {"1mg": {"certificate": {"value": 0.3}}}}, "give the whole mass"),
        ({"items": {"50": {"density_kg_m3": 2.7}}}, "items.50.density_kg_m3: should be greater"),
        ({"roles": {"comparater": "x"}}, "roles.comparater: no such role; did you mean comparator?"),
        (
            {"guards": {"temperature_c": {"low": 21, "high": 19}}},
            "guards.temperature_c: low must be below high",
        ),
    ],
)
def test_a_wrong_procedure(lab, changes, words):
    path = lab.procedures / "wrong.toml"
    path.write_text(tomlkit.dumps(example("microgram", **changes)), encoding="utf-8")
    ran = metrobench("run", path, "--sim", "--lab", lab.folder)
    assert ran.status == 2 and "wrong.toml" in ran.err and words in ran.err
    assert not list_runs(lab.store)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "instruments.comparator: is missing"),
        (
            '[instruments.comparator]\ndriver = "mettler-sic"',
            "comparator.driver: there is no driver 'mettler-sic'; did",
        ),
        (
            '[instruments.comparator]\ndriver = "mettler-sics"',
            "instruments.comparator.address: is not set; write",
        ),
        (
            '[instruments.comparator]\ndriver = "mettler-sics"\naddress = "port 3"',
            "'port 3' is not an address; write",
        ),
        (
            '[instruments.comparator]\ndriver = "mettler-sics"\nbaudrate = 1',
            "baudrate: unknown key; did you mean baud?",
        ),
        (
            '[instruments.comparator]\ndriver = "vaisala-ptu300"',
            "cannot be the comparator; use one of: ",
        ),
        ("[instruments.comparator]\ndriver = mettler", "line 2"),
        ("a = " + "[" * 2000 + "]" * 2000, "nested"),
    ],
    ids=range(8),
)
def test_a_wrong_bench(lab, text, words):
    lab.bench_path.write_text(text)
    ran = metrobench("run", "microgram", "--lab", lab.folder)
    assert ran.status == 2 and "bench.toml" in ran.err and words in ran.err


def test_a_dry_run_lists_the_steps_and_warns_but_stores_nothing(lab):
    ran = metrobench("run", "microgram", "--dry-run", "--json", "--lab", lab.folder)
    assert ran.status == 0 and len(ran.json["plans"][0]["steps"]) == 66
    assert "no redundancy" in ran.json["warnings"][0]
    assert not list_runs(lab.store)
