import pytest

from app.core.errors import InputError
from app.core.tomlfile import read_toml
from app.methods.mass.validation import JOBS
from app.register.entries import get_item
from app.register.traceability import chain_of_item, chain_of_run
from app.services.adoption import adopt, adoptable
from app.services.reanalysis import analyse_again
from app.services.register_editing import add_item, update_item
from app.store.runs import get_run
from tests.app.methods.mass.designs import IDS, four_weights, weight
from tests.support import metrobench, simulate

PAIR = four_weights(
    {"ref": weight(value=100.0, expanded=0.0004)}, series=[{"weights": IDS[:3]}], sums=["a + b"]
)


def test_adopted_weights_stay_correlated_and_are_traced_back(lab):
    first, outcome = simulate(lab, PAIR)
    assert list(adopt(lab.store, first, "QA")) == ["a", "b"]
    procedure = four_weights(
        {"a": None, "b": None, "big": weight("200 g")},
        standards=["a", "b"],
        series=[],
        comparisons=[{"plus": "big", "minus": "a + b"}],
    )
    second, later = simulate(lab, procedure)
    reference = next(line for line in later.result("big").budget if line.name == "reference")
    assert reference.contribution == pytest.approx(outcome.result("a + b").u, rel=1e-3)
    assert reference.contribution > 1.9 * outcome.result("a").u
    chain = chain_of_run(lab.store, second)
    assert [(row["level"], row["item"], row["from_run"]) for row in chain] == [
        (1, "a", 1),
        (2, "ref", None),
        (1, "b", 1),
    ]
    assert "ref" in metrobench("show", second.number, "--lab", lab.folder).out
    analyse_again(lab.store, first)
    assert "analysed again since" in chain_of_item(lab.store, "a")[0]["note"]


def test_an_adopted_standards_density_cancels_in_the_same_air(lab):
    """OIML R 111-1, C.6.3-1: a reference's density counts only for the change in air since."""
    items = {"a": weight(u_density_kg_m3=100)}
    first, outcome = simulate(lab, four_weights(items, series=[{"weights": IDS[:2]}], basis="true"))
    adopt(lab.store, first, "QA")
    _, later = simulate(
        lab, four_weights({"a": None}, standards=["a"], series=[{"weights": IDS[1:3]}], basis="true")
    )
    assert outcome.result("a").u > 1.5e-4 > 4 * later.result("b").u


def test_a_simulated_run_never_certifies_a_real_item(lab):
    add_item(lab.store, "b", weight(example=False))
    run, _ = simulate(lab, PAIR)
    ran = metrobench("register", "adopt", run.number, "--by", "QA", "--lab", lab.folder)
    assert ran.status == 2 and "is simulated" in ran.err
    assert not metrobench("register", "list", "--json", "--lab", lab.folder).json["items"][0]["value"]
    adopt(lab.store, run, "QA", {"a": "a"})
    assert get_item(lab.store, "a").example and get_item(lab.store, "a").certificate.simulated
    with pytest.raises(InputError, match="must stay true"):
        update_item(lab.store, "a", {"example": False})


def test_a_saved_job_certifies_real_items_but_not_after_a_failed_check(lab):
    job = JOBS / "nist_3x3000lb.toml"
    for name, item in read_toml(job)["items"].items():
        add_item(lab.store, name, item)
    metrobench("analyse", "mass", job, "--save", "--lab", lab.folder)
    run = get_run(lab.store, 1)
    assert adoptable(lab.store, run) == ["C3000lb"]
    with pytest.raises(InputError, match="F test"):
        adopt(lab.store, run, "QA")
    known = adopt(lab.store, run, "QA", despite_checks=True)["C3000lb"].certificate
    assert (known.basis, known.simulated, known.U) == ("true", False, pytest.approx(14896.98, abs=0.01))
    assert [row["item"] for row in chain_of_item(lab.store, "C3000lb")] == ["C3000lb", "A3000lb", "sw500g"]
