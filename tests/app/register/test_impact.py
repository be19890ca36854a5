from uuid import UUID

import pytest

from app.core.items import Item
from app.services.acquisition import prepare
from app.services.jobs import make_job
from app.services.register_editing import add_item, update_item
from app.store.register import put_item
from tests.app.weighings import STANDARD, WEIGHT, fill_in_laboratory, job, save
from tests.support import example, metrobench


def run(lab, *arguments):
    return metrobench(*arguments, "--json", "--lab", lab.folder)


def weigh(lab, name, standard):
    data = job(name, standards=[standard], items={name: WEIGHT})
    data["series"][0]["comparisons"][0]["minus"] = standard
    return save(lab, data)


def warnings_before(lab, standard):
    parameters = {"standards": [standard], "comparisons": [{"plus": "test-100g", "minus": standard}]}
    return " ".join(
        prepare(lab, make_job(example("abba", parameters=parameters), "x", lab.store), True).plan.warnings
    )


def correct(lab, key, value):
    return " ".join(run(lab, "correct", 1, key, value, "--by", "QA", "--reason", "mistyped").json["warnings"])


@pytest.fixture
def chain(lab):
    """Run 1 gives A from R, run 2 gives B from A, and run 3 gives C from B. Run 4 uses Q."""
    for name in "RQ":
        add_item(lab.store, name, STANDARD)
    for number, (name, standard) in enumerate(("AR", "BA", "CB", "DQ"), 1):
        weigh(lab, name, standard)
        assert run(lab, "register", "adopt", number, "--by", "QA").status == 0
    return lab


def test_uses_follows_the_chain(chain):
    fill_in_laboratory(chain)
    number = run(chain, "certificate", "issue", 1, "--by", "Head of laboratory").json["number"]
    found = run(chain, "register", "uses", "R").json
    assert (found["runs"], found["certificates"], found["items"]) == ([1, 2, 3], [number], ["A", "B", "C"])
    assert [run(chain, "register", "uses", name).json["runs"] for name in "ACQ"] == [[2, 3], [], [4]]
    assert run(chain, "register", "uses", "nothing").status == 2
    run(chain, "register", "update", "A", f"certificate.number={number}")
    run(chain, "certificate", "withdraw", number, "--by", "QA", "--reason", "wrong weight")
    assert "withdrawn" in warnings_before(chain, "A")


def test_a_corrected_result_warns_of_what_was_adopted_from_it(chain):
    assert "superseded" not in correct(chain, "customer", "Customer 2") + warnings_before(chain, "A")
    assert "adopted value of A is superseded" in correct(chain, "items.R.certificate.value", 100.0005)
    assert "value of A is superseded" in warnings_before(chain, "A")
    assert "its run 3 used B" in warnings_before(chain, "C")
    assert "value of A is superseded" in " ".join(weigh(chain, "E", "A").json["warnings"])
    assert "superseded" not in warnings_before(chain, "D")
    run(chain, "register", "adopt", 1, "--by", "QA")
    assert "superseded" not in warnings_before(chain, "A") and "superseded" in warnings_before(chain, "B")


def test_a_run_that_rests_on_a_superseded_value_is_not_issued_until_it_is_corrected(chain):
    def issue(number, *flags):
        return run(chain, "certificate", "issue", number, "--by", "Head of laboratory", *flags)

    fill_in_laboratory(chain)
    for number, name in ((2, "A"), (3, "B")):
        run(
            chain,
            "correct",
            number,
            f"items.{name}.certificate.issuer",
            "Us",
            "--by",
            "QA",
            "--reason",
            "blank",
        )
    correct(chain, "items.R.certificate.value", 100.0005004)
    assert "the value of A is superseded" in issue(2).err and "its run 2 used A" in issue(3).err
    assert "value of B is superseded" in " ".join(issue(3, "--despite-checks", "Agreed.").json["warnings"])
    run(chain, "correct", 2, "items.A.certificate.value", 100.000530, "--by", "QA", "--reason", "as printed")
    assert issue(2).status == 0

    # A certificate from outside that was mistyped, and has been entered again.
    update_item(chain.store, "Q", {"certificate": STANDARD["certificate"] | {"value": 100.0002}})
    assert "the register now gives certificate N-1 as 100.0002" in issue(4).err
    update_item(
        chain.store, "Q", {"certificate": STANDARD["certificate"] | {"value": 100.0003, "number": "N-2"}}
    )
    run(chain, "correct", 4, "items.Q.certificate.value", 100.0002, "--by", "QA", "--reason", "mistyped")
    assert issue(4).status == 0


def test_a_value_that_another_bench_has_adopted_again_supersedes_the_one_taken_before(lab):
    def take(value, number):
        known = STANDARD["certificate"] | {"value": value, "number": number, "run": str(UUID(int=1))}
        put_item(lab.store, "A", Item(**STANDARD | {"certificate": known}))

    fill_in_laboratory(lab)
    take(100.0, "M-1")
    weigh(lab, "B", "A")
    take(100.0002, "M-2")
    assert "gives certificate M-2 as 100.0002" in run(lab, "certificate", "issue", 1, "--by", "QA").err
