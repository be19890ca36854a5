"""Certificates from draft to withdrawal, by the commands."""

import contextlib
import re
import sqlite3

import pytest

from analysis.outcome import Check
from app.services.register_editing import add_item
from app.store.register import find_item
from tests.app.weighings import SET, STANDARD, WEIGHT, fill_in_laboratory, job, save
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


def test_a_set_of_25_goes_from_an_empty_lab_to_its_customer(lab, run, printed, pages, valid_dcc):
    register, weighed = SET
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
        word in text for word in ("FAILED", "INCOMPLETE", "Monte Carlo", "DRAFT", "scatter", "notebook")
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
    assert "items.R" not in text and "job.toml" not in text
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


def test_joined_runs_are_in_order_of_size_and_keep_their_serial_numbers(lab, run, printed, pages):
    small = {"nominal": "50 g", "serial": "S-1"}
    half = STANDARD | small | {"serial": "", "certificate": STANDARD["certificate"] | {"value": 50}}
    save(lab, job("A", title="On one balance", items={"R": half, "A": WEIGHT | small}))
    save(lab, job("B", title="On another", weight={"serial": "S-2", "marking": "dot", "owner": "Other Ltd"}))
    save(lab, job("B", 0.04, weight={"serial": "S-3"}))
    assert "'S-2' in run 2, but 'S-3' in run 3" in refused(run, 2, 3)
    done = run("certificate", "issue", 1, 2, *BY, "--number", "J-1")
    text = " ".join(pages(printed("J-1")))
    assert 0 < text.index("100 g B dot S-2 +") < text.index("50 g A S-1 +") and "On another" not in text
    assert "belong to Other Ltd, who is not the customer" in done.err


def test_an_adjusted_pound_of_an_own_class_reaches_the_page_the_dcc_and_another_register(
    lab, run, printed, pages, valid_dcc, tmp_path
):
    (lab.folder / "tolerances").mkdir()
    (lab.folder / "tolerances" / "shop.csv").write_text("nominal,Shop 1 (mg)\n1 lb,5\n")
    run("register", "add", "AX", "kind=balance", "serial=B-5")
    sensor = ("certificate.number=T-17", "certificate.issuer=NMI", "certificate.U_temperature_k=0.05")
    run("register", "add", "PTU", "kind=climate_sensor", *sensor)
    pound = {"nominal": "1 lb"}
    standard = STANDARD | pound | {"certificate": STANDARD["certificate"] | {"value": 453.59237}}
    weight = WEIGHT | pound | {"tolerance_class": "Shop 1", "serial": "K-9"}
    data = job(error=7.0, equipment=["AX", "PTU"], items={"R": standard, "T": weight})
    data["series"].append(job(error=0.5)["series"][0] | {"adjusted": ["T"]})
    save(lab, data)
    number = issue(run, 1)
    text = " ".join(pages(printed(number)))
    assert re.search(r"as found \+7\.00.*Shop 1 ±5 does not conform.*as left \+0\.50.*±5 conforms", text)
    for cited in ("traceable through", "AX (serial number B-5): balance", "PTU: climate sensor T-17 NMI"):
        assert cited in text
    assert run("register", "uses", "PTU", "--json").json["certificates"] == [number]
    find = valid_dcc(printed(number, "xml"))
    assert [
        float(
            *find(f"dcc:quantity[@refType='basic_measurementError'][.//dcc:status='{each}']/si:real/si:value")
        )
        for each in ("beforeAdjustment", "afterAdjustment")
    ] == pytest.approx([7e-3, 0.5e-3], abs=1e-6)

    # The status alone tells the two results apart.
    (tmp_path / "c.xml").write_bytes(printed(number, "xml").replace(b"T as found", b"T"))
    assert run("register", "import", tmp_path / "c.xml").status == 0
    taken = find_item(lab.store, "T")
    assert (taken.nominal, taken.certificate.value) == ("1 lb", pytest.approx(453.59287, abs=1e-6))


def test_a_dcc_displaces_neither_its_own_adopted_result_nor_a_namesake(lab, run, printed, tmp_path):
    save(lab, job(weight={"serial": "K-9"}))
    printed(issue(run, 1), "xml")
    add_item(lab.store, "T", STANDARD)
    assert "give it that serial number" in run("register", "import", tmp_path / "c.xml").err
    run("register", "adopt", 1, "--by", "QA")
    adopted = find_item(lab.store, "T")
    assert run("register", "import", tmp_path / "c.xml").status == 0
    assert adopted.certificate.run and find_item(lab.store, "T") == adopted


def test_a_saved_budget_needs_its_conditions_and_prints_no_settings(lab, run, printed, pages):
    run("budget", "dew-point", "--trials", 20_000, "--save")
    stated = {"customer": "Customer 1", "date": "2026-03-01", "item": "Air", "traceability": "Through NMI."}
    for each in stated.items():
        run("correct", 1, *each, *BY, "--reason", "from the order")
    assert "conditions of the measurement" in refused(run, 1)
    run("correct", 1, "conditions", "20 °C", *BY, "--reason", "from the log")
    (page,) = pages(printed(issue(run, 1)))
    assert "20 °C" in page and "seed" not in page and "Model of" not in page


def test_a_comparison_whose_u_lacks_the_reference_is_refused(lab, run, tmp_path):
    (tmp_path / "t.csv").write_text("reference (degC),indicated (degC)\n10.01,10.08\n20.02,20.11\n")
    assert run("analyse", "comparison", tmp_path / "t.csv", "--save").status == 0
    assert "a U that includes the reference's" in refused(run, 1)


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
