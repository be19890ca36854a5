"""Certificates from draft to withdrawal, by the commands."""

import contextlib
import sqlite3

import pytest

from analysis.outcome import Check
from tests.app.weighings import STANDARD, WEIGHT, fill_in_laboratory, job, save, write_set
from tests.support import metrobench

BY = ("--by", "Signatory")


@pytest.fixture
def run(lab):
    """run(*arguments) runs a command in a lab whose details are filled in."""
    fill_in_laboratory(lab)
    return lambda *arguments: metrobench(*arguments, "--lab", lab.folder)


@pytest.fixture
def printed(run, tmp_path):
    def printed(number, ending="pdf"):
        assert run("certificate", "print", number, "--out", tmp_path / f"c.{ending}").status == 0
        return (tmp_path / f"c.{ending}").read_bytes()

    return printed


def issue(run, *arguments):
    done = run("certificate", "issue", *arguments, *BY, "--json")
    assert done.status == 0, done.err
    return done.json["number"]


def refused(run, *arguments):
    before = listed(run)
    done = run("certificate", "issue", *arguments, *BY)
    assert done.status == 2 and listed(run) == before
    return done.err


def listed(run):
    return [
        (each["number"], each["status"], each["runs"])
        for each in run("certificate", "list", "--json").json["certificates"]
    ]


def test_a_set_of_25_goes_from_an_empty_lab_to_its_customer(lab, run, printed, pages, valid_dcc, tmp_path):
    register, weighed = write_set(tmp_path)
    assert run("register", "import", register).status == 0
    assert (
        run("analyse", "mass", weighed, "--save", "--customer", "Customer 1").status == 1
    )  # one is out of class
    assert "dates of the measurement" in refused(run, 1)
    run("correct", 1, "date", "2026-03-01", *BY, "--reason", "from the notebook")
    number = issue(run, 1)
    read = pages(printed(number))
    text = " ".join(read)
    assert len(read) <= 3 and all(f"{number} Page" in page for page in read)
    assert text.count("7950 (assumed) E2") == 25 and text.count("does not conform") == 1
    assert "50 g C50g +0.38" in text and "±0.1 does not conform: error" in text
    for expected in (
        "25 weights, 1 mg to 1 kg; serial number SET-77",
        "R1mg",
        "PTB-1",
        "Authorised by: Signatory",
        "2026-03-01",
    ):
        assert expected in text
    assert "R50g" not in text.partition("Traceability")[0] and not any(
        word in text for word in ("FAILED", "INCOMPLETE", "Monte Carlo", "DRAFT")
    )

    find = valid_dcc(printed(number, "xml"))
    result = "dcc:result[@refType='mass_conventionalMass'][@refId=//dcc:item[dcc:name/*='C50g']/@id]"
    nominal, mass, error = map(float, find(f"{result}/dcc:data/dcc:quantity/si:real/si:value"))
    assert (nominal, mass - error) == (50, pytest.approx(50, abs=1e-9)) and error == pytest.approx(
        0.38e-3, abs=1e-5
    )
    assert (
        find(f"{result}//dcc:conformity") == ["fail"]
        and find("dcc:metaData/dcc:conformity").count("pass") == 24
    )
    assert find(f"{result}//dcc:quantity[@refType='basic_toleranceLimitUpper']//si:value") == ["0.0001"]


def test_a_draft_is_marked_lists_its_gaps_and_stores_nothing(lab, run, pages, tmp_path):
    save(lab, job(customer=None))
    done = run("certificate", "draft", 1, "--annex", "--out", tmp_path / "d.pdf")
    read = pages((tmp_path / "d.pdf").read_bytes())
    assert done.status == 0 and "customer's name" in done.err and listed(run) == []
    assert all("DRAFT" in page and "INCOMPLETE" in page for page in read)
    assert "Uncertainty budgets" in read[-1] and "Authorised" not in " ".join(read)


def test_a_replacement_lists_every_change_and_the_first_reprints_unchanged(
    lab, run, printed, pages, valid_dcc
):
    save(lab, job())
    first = issue(run, 1)
    original = printed(first), printed(first, "xml")
    assert len(pages(original[0])) <= 2
    assert f"run 1 is on certificate {first}" in refused(run, 1)
    assert first in run("correct", 1, "customer", "Customer 2", *BY, "--reason", "renamed").err
    run("correct", 1, "items.R.certificate.value", "100.00002", *BY, "--reason", "mistyped")
    assert run("certificate", "list", "--json").json["certificates"][0]["analysed_again"] == [1]
    assert "needs a reason" in refused(run, 1, "--replaces", first)
    assert "no issued certificate X-9" in refused(run, 1, "--replaces", "X-9", "--reason", "why")
    second = issue(run, 1, "--replaces", first, "--reason", "The standard's value")
    text = " ".join(pages(printed(second)))
    for change in (
        f"Replaces certificate {first}",
        "2 Other Street, and is Customer 2",
        "error / mg was +0.030, and is +0.050",
        "renamed",
        "mistyped",
    ):
        assert change in text
    assert valid_dcc(printed(second, "xml"))("dcc:replacedUniqueIdentifier") == [first]
    assert (printed(first), printed(first, "xml")) == original
    assert "replaced already" in refused(run, 1, "--replaces", first, "--reason", "again")

    withdrawal = ("certificate", "withdraw", second, *BY, "--reason", "wrong weight")
    assert [run(*withdrawal).status, run(*withdrawal).status] == [0, 2]
    assert listed(run) == [(first, "superseded", [1]), (second, "withdrawn", [1])]
    assert "wrong weight" in run("certificate", "print", second, "--out", lab.folder / "w.pdf").err
    assert run("verify").status == 0


def test_runs_of_one_customer_share_a_table_and_those_of_two_are_refused(lab, run, printed, pages, valid_dcc):
    warm = job("B", date=job()["date"].replace(day=3))
    warm["series"][0]["climate"] = warm["series"][0]["climate"] | {"temperature_c": 21}
    for each in (job("A"), warm, job("C", customer="Customer 2")):
        save(lab, each)
    assert "one customer" in refused(run, 1, 3)
    number = issue(run, 1, 2, 1)
    text = " ".join(pages(printed(number)))
    assert listed(run) == [(number, "issued", [1, 2])] and text.count("Conventional mass") == 1
    assert all(
        each in text
        for each in ("2 weights", "100 g A +", "100 g B +", "2026-03-01 to 2026-03-03", "20.00 to 21.00 °C")
    )
    assert valid_dcc(printed(number, "xml"))("dcc:result/dcc:name/*") == ["A", "B"]


def test_a_failed_check_needs_a_reason_which_is_printed(filed, run, printed, pages):

    filed(checks=[Check("Scatter", False)])
    assert "a check failed (Scatter)" in refused(run, 1)
    text = " ".join(pages(printed(issue(run, 1, "--despite-checks", "U covers the scatter."))))
    assert "“Scatter” failed. U covers the scatter." in text and "A CHECK FAILED" not in text


def test_simulated_or_made_up_data_give_only_a_marked_specimen(lab, filed, run, printed, pages, valid_dcc):
    filed(simulated=True)
    save(lab, job(items={"R": STANDARD | {"example": True}, "T": WEIGHT}))
    assert "only as a specimen" in refused(run, 1) and "example's figures" in refused(run, 2)
    number = issue(run, 1, "--specimen")
    assert number.startswith("SPECIMEN-") and all(
        "SPECIMEN" in page and "SIMULATED" in page for page in pages(printed(number))
    )
    assert valid_dcc(printed(number, "xml"))("dcc:statement[dcc:valid='false']/dcc:name/*") == [
        "SPECIMEN",
        "SIMULATED",
    ]


def test_an_altered_run_is_refused(lab, run):
    save(lab, job())
    lab.close()
    with contextlib.closing(sqlite3.connect(lab.store_path)) as connection, connection:
        connection.execute("UPDATE runs SET procedure = replace(procedure, 'Customer 1', 'Customer 2')")
    assert "has been altered" in refused(run, 1)


def test_true_and_conventional_mass_have_tags_of_their_own(lab, run, valid_dcc, tmp_path):
    from dcclib.validation import SchematronValidator

    save(lab, job(basis="true", weight={"density_kg_m3": 7900}))
    for command in (("certificate", "draft"), ("report",)):
        run(*command, 1, "--out", tmp_path / "d.xml")
        find = valid_dcc((tmp_path / "d.xml").read_bytes())
        (true,), (conventional,) = (
            find(f"dcc:result[@refType='{tag}']//*[@refType='basic_measuredValue']//si:value")
            for tag in ("mass_mass", "mass_conventionalMass")
        )
        # OIML D 28: m_c = m (1 − 1.2/ρ) / (1 − 1.2/8000)
        assert float(conventional) == pytest.approx(
            float(true) * (1 - 1.2 / 7900) / (1 - 1.2 / 8000), abs=2e-6
        )
    verdict = SchematronValidator.for_dcc().validate_str((tmp_path / "d.xml").read_text(encoding="utf-8"))
    assert verdict.is_valid, verdict.failed_assertions
