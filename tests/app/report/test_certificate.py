from dataclasses import replace

import pytest
import tomlkit

from analysis.outcome import Outcome
from app.core.errors import InputError
from app.report.certificate import Certificate, banners
from app.report.data import ReportData, report_data_of
from app.store.amendments import EXCLUDE, Amendment, add_amendment
from app.store.analyses import add_analysis

BLANK = dict.fromkeys(
    ("name", "street", "postcode", "city", "country", "email", "accreditation", "signatory"), ""
)


def gaps(report):
    return Certificate.of(report).gaps()


def write_bench(lab, **laboratory):
    lab.bench_path.write_text(tomlkit.dumps({"laboratory": laboratory}), encoding="utf-8")


def test_a_complete_certificate_has_no_gap_and_no_banner(filed):
    certificate = Certificate.of(filed())
    assert (certificate.cautions(), certificate.banners()) == ([], [])


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({"laboratory": {"name": ""}}, "laboratory's name"),
        ({"laboratory": {"city": ""}}, "address, with its city (city under"),
        ({"procedure": {"customer": " "}}, "customer's name"),
        ({"conditions": {}}, "conditions"),
        ({"results": []}, "results with their uncertainty"),
        ({"method": "analyse any"}, "dates of the measurement"),
        ({"procedure": {"items": {"piece": {"kind": "weight"}}}}, "no standard was used"),
        (
            {"procedure": {"item": "Gas", "items": {"old": {"kind": "any", "certificate": {"number": "1"}}}}},
            "traceability of old (the certificate's issuer)",
        ),
    ],
)
def test_each_missing_detail_is_named(filed, changes, missing):
    report = filed(**changes)
    (gap,) = gaps(report)
    assert missing in gap and Certificate.of(report).banners()[0].word == "INCOMPLETE"


def test_a_run_with_only_standards_needs_its_item_described(filed):
    items = {"standard": filed().procedure["items"]["standard"]}
    assert gaps(filed({"items": items})) == ["a description of the item (item in the procedure)"]
    assert gaps(filed({"items": items, "item": "Spheres, lot 7"})) == []


def test_an_items_own_earlier_certificate_is_not_its_traceability(filed):
    items = filed().procedure["items"]
    report = filed({"items": items | {"piece": items["standard"]}})
    assert (list(report.subjects()), [each["item"] for each in report.certificates()]) == (
        ["piece"],
        ["standard"],
    )


def test_todays_bench_serves_a_run_made_before_it_was_filled_in(filed, lab):
    write_bench(lab, name="Today", city="Here", accreditation="No. 5")
    laboratory = filed(laboratory=BLANK).laboratory
    assert (laboratory.name, laboratory.city, laboratory.accreditation) == ("Today", "Here", "No. 5")


def test_what_a_run_recorded_of_its_laboratory_stands(filed, lab):
    write_bench(lab, name="Today", city="Here", signatory="Deputy", accreditation="No. 5")
    same = filed(laboratory=BLANK | {"name": "Today", "city": "There"}).laboratory
    assert (same.city, same.signatory, same.accreditation) == ("There", "Deputy", "")
    assert filed(laboratory=BLANK | {"name": "Another"}).laboratory.city == ""


def test_the_record_of_a_reanalysis_says_what_changed_and_replaces_no_certificate(
    filed, lab, pages, valid_dcc
):
    first = filed()
    add_amendment(lab.store, first.run.id, Amendment(EXCLUDE, "cycle 2", "QA", "the door was opened"))
    add_analysis(lab.store, first.run.id, first.outcome, amendments=1)
    second = report_data_of(lab.store, first.run)
    old, new = Certificate.of(first).number, Certificate.of(second).number
    assert old != new and Certificate.of(first).replaces == ""
    page = pages(second)[0]
    assert "Replaces" not in page and "QA excluded cycle 2: the door was opened" in page
    assert not any(
        map(valid_dcc(second), ("dcc:replacedUniqueIdentifier", "dcc:issueDate", "dcc:mainSigner"))
    )
    (banner,) = banners(report_data_of(lab.store, first.run, 1))
    assert banner.word == "SUPERSEDED" and new in banner.reason


def test_the_number_does_not_rest_on_the_runs_number(filed):
    one, other = filed(), filed()
    renumbered = replace(one, run=replace(one.run, number=other.run.number))
    assert Certificate.of(renumbered).number == Certificate.of(one).number != Certificate.of(other).number


def test_a_real_run_on_made_up_figures_says_so(filed):
    (banner,) = banners(filed({"items": {"piece": {"kind": "weight", "example": True}}}))
    assert str(banner) == "EXAMPLE DATA: the figures of piece are made up."


def test_an_outcome_with_no_run_gets_no_certificate():
    with pytest.raises(InputError, match="--save"):
        Certificate.of(ReportData(Outcome("From files")))


def test_an_outcome_may_say_which_items_it_measured(filed, pages, valid_dcc):
    report = filed(subjects=["standard"])  # a certified sample, against a standard with no certificate
    assert gaps(report) == ["the traceability of piece (a certificate)"]
    page = " ".join(pages(report))
    assert "with no certificate for piece" in page and "are traceable" not in page and "C-17" not in page
    assert valid_dcc(report)("dcc:item/dcc:name/*") == ["standard"]


def test_a_method_with_no_standard_states_its_traceability_in_words(filed, pages):
    report = filed({"items": {}, "item": "Spheres", "traceability": "Through the laser's wavelength."})
    assert gaps(report) == [] and "Traceability Through the laser's wavelength." in pages(report)[0]
