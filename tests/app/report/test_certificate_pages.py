"""What the customer reads: the tables, the CMC, the laboratory's own look, and the signature."""

import datetime
import io
import re
import zipfile
from dataclasses import replace

import pytest

from analysis.outcome import Check, Result
from app.core.certificate_settings import Capability
from app.core.errors import InputError
from app.methods.mass.certificate import findings
from app.report.cmc import CmcFloor
from app.report.findings import as_measured, default_findings
from app.services.certificate_content import Request, report_of
from app.services.certificates import draft_certificate, issue_certificate
from app.store.files import file_content
from app.store.issued import list_issued
from app.store.lab import Lab
from app.store.runs import get_run
from tests.app.weighings import fill_in_laboratory, job, save
from tests.support import ROOT


def weighed(lab, data):
    return report_of(lab.store, get_run(lab.store, save(lab, data).json["number"]))


def rows(found):
    return [dict(zip(table.headings, row, strict=True)) for table in found.tables for row in table.rows]


def cmc(**line):
    return CmcFloor([Capability(**{"method": "mass", "unit": "mg"} | line)])


def drafted(lab):
    draft_certificate(lab, Request([1]), lab.folder / "draft.pdf")
    return (lab.folder / "draft.pdf").read_bytes()


def test_the_cmc_raises_u_and_the_verdict_follows_it(lab):
    report = weighed(lab, job(error=0.12))  # the limit is 0.16 mg
    found = [rows(findings(report, cmc(high=100_000, U=each)))[0] for each in (0.001, 0.0414, 0.06)]
    assert [each["U / mg"] for each in found[1:]] == ["0.042", "0.060"] and float(found[0]["U / mg"]) < 0.04
    assert [each["verdict"] for each in found] == [
        "conforms",
        "does not conform: error",
        "does not conform: U",
    ]


def test_the_lowest_line_of_the_cmc_that_fits_applies_and_a_result_beyond_all_is_noted():
    lines = [
        {"high": 10, "U": 1.0},
        {"high": 1, "U": 0.1, "U_relative": 0.1},
        {"quantity": "other", "U": 9.0},
    ]
    floor = CmcFloor([Capability(method="any", unit="nm", **each) for each in lines])
    found = [floor(Result(str(at), at, "nm", 0.01, 50, 2, 0.02)).U for at in (0.5, 1, 2, 11)]
    assert found == pytest.approx([0.15, 0.2, 1.0, 0.02]) and floor.outside == ["11"]


def test_a_verdict_that_was_reached_below_the_cmc_is_not_stated(filed):
    report = filed(checks=[Check("Within 1 mg", True, kind="conformity")], decision_rule="guarded")
    assert default_findings(report, as_measured).conformity
    found = default_findings(report, cmc(unit="g", U=0.01))
    assert (found.conformity, found.decision_rule, rows(found)[0]["U"]) == (
        (),
        "",
        "0.010",
    ) and found.cautions


def test_a_mistyped_method_in_the_cmc_is_refused(lab, filed):
    filed()
    fill_in_laboratory(lab, cmc=[{"method": "mas", "unit": "g", "U": 1}])
    with pytest.raises(InputError, match=r"cmc\[1\].method: .*did you mean mass"):
        drafted(lab)


def test_a_weight_has_a_row_as_found_and_a_row_as_left(lab):
    report = weighed(lab, job(weight={"marking": "100 •", "density_source": "measured"}))
    result = report.outcome.result("T")
    results = [replace(result, name="T as found", value=100.0004), replace(result, name="T as left")]
    checks = [
        Check(f"{each.name} meets class E2", at == 1, kind="conformity") for at, each in enumerate(results)
    ]
    found = findings(
        replace(report, outcome=replace(report.outcome, results=results, checks=checks)), as_measured
    )
    shown = ("weight", "marking", "state", "error / mg", "density / kg/m³", "verdict")
    assert [[row[key] for key in shown] for row in rows(found)] == [
        ["T", "100 •", "as found", "+0.400", "8000 (measured)", "does not conform"],
        ["T", "100 •", "as left", "+0.030", "8000 (measured)", "conforms"],
    ]
    assert [each.item for each in found.entries] == ["T", "T"] and not found.conformity


def test_each_method_has_its_own_table_on_two_pages_without_raw_rows(tmp_path, pages):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / "0.1.0" / "store.zip") as archive:
        archive.extract("metrobench.db", tmp_path)
    fill_in_laboratory(lab := Lab(tmp_path))
    number = r"-?[\d.]+"
    expected = {
        2: rf"measured difference U k A 40 2( {number}){{7}} B 40",
        3: rf"diameter mean diameter {number} {number} nm",
        4: rf"mean height of the particles {number} {number} nm",
        5: rf"Zr( {number}){{3}} Lα Zr-metal \d+",
        6: rf"unit k a {number} {number} g",
    }
    for run, row in expected.items():
        draft_certificate(lab, Request([run]), tmp_path / "draft.pdf")
        read = pages((tmp_path / "draft.pdf").read_bytes())
        assert len(read) <= 2 and re.search(row, read[0]), read[0]
        assert not re.search("Monte Carlo|Grubbs|residual|Annex|prior|dof", " ".join(read))
    lab.close()


def test_paper_logo_and_template_are_the_laboratorys_own(lab, filed, pages, poppler):
    filed()
    (lab.folder / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="20">'
        '<text y="15" font-family="Libertinus Serif">EMBLEM</text></svg>'
    )
    fill_in_laboratory(lab, paper="Letter", logo="logo.svg")
    assert 'width="612.0' in (boxes := poppler(drafted(lab), "-bbox")) and "EMBLEM" in boxes
    own = lab.folder / "own.typ"
    own.write_text("Our own page for #json(bytes(sys.inputs.certificate)).title")
    fill_in_laboratory(lab, template="own.typ")
    (page,) = pages(drafted(lab))
    assert "Our own page for One piece" in page and "DRAFT" in page.replace(" ", "")
    own.write_text("#nonsense(")
    with pytest.raises(InputError, match=r"own\.typ: cannot be typeset"):
        issue_certificate(lab, Request([1]), "Signatory")
    assert not list_issued(lab.store)


def test_a_signed_pdf_is_intact_and_a_wrong_password_uses_no_number(lab, filed):
    pytest.importorskip("pyhanko", reason="needs pyHanko, from the `signing` extra")
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import validate_pdf_signature
    from pyhanko_certvalidator import ValidationContext

    key, name = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=Example Laboratory"),
    )
    span = [datetime.datetime(year, 1, 1, tzinfo=datetime.UTC) for year in (2020, 2120)]
    own = x509.CertificateBuilder(name, name, key.public_key(), 1, *span).sign(key, hashes.SHA256())
    locked = serialization.BestAvailableEncryption(b"secret")
    (lab.folder / "key.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"lab", key, own, None, locked)
    )
    filed()
    fill_in_laboratory(lab, signing_key="key.p12", number="S-{count}")
    with pytest.raises(InputError, match="password is wrong"):
        issue_certificate(lab, Request([1]), "Signatory", password="guess")
    issued = issue_certificate(lab, Request([1]), "Signatory", password="secret").certificate
    (signature,) = PdfFileReader(io.BytesIO(file_content(lab.store, issued.pdf))).embedded_signatures
    status = validate_pdf_signature(signature, ValidationContext(trust_roots=[signature.signer_cert]))
    assert issued.number == "S-1" and status.intact and status.valid and status.coverage.name == "ENTIRE_FILE"
