import pytest

from app.services.certificate_content import Request
from app.services.certificates import issue_certificate, withdraw_certificate
from app.services.create_lab import make_lab
from tests.app.weighings import fill_in_laboratory, job, save
from tests.support import metrobench


@pytest.fixture
def two(tmp_path):
    """Two benches that number their certificates alike, each with a run."""
    labs = [make_lab(tmp_path / name) for name in ("north", "south")]
    for lab in labs:
        fill_in_laboratory(lab, number="M-{count}")
        save(lab, job(lab.folder.name))
    yield labs
    for lab in labs:
        lab.close()


def issue(lab, **request):
    return issue_certificate(lab, Request([1], **request), "Signatory").certificate.number


def sync(lab, central):
    done = metrobench("sync", central.url, "--json", "--lab", lab.folder)
    return done.status, [each["status"] for each in done.json["certificates"]]


def test_certificates_and_withdrawals_are_copied_and_a_clash_is_refused(two, central, tmp_path):
    north, south = two
    assert issue(north) == issue(south) == "M-1"
    issue(north, replaces="M-1", reason="again")
    assert sync(north, central) == (0, ["copied", "copied"]) and sync(south, central) == (1, ["refused"])
    withdraw_certificate(north, "M-2", "QA", "wrong")
    assert sync(north, central) == (0, ["unchanged", "updated"])

    withdraw_certificate(south, "M-1", "QA", "its number was taken")
    assert issue(south) == "M-3" and sync(south, central) == (0, ["unchanged", "copied"])
    held = metrobench("certificate", "list", "--from", central.url, "--json").json["certificates"]
    assert [(each["status"], each["runs"]) for each in held] == [
        ("superseded", [1]),
        ("withdrawn", [1]),
        ("issued", [2]),
    ]
    metrobench("certificate", "print", "M-1", "--from", central.url, "--out", tmp_path / "far.pdf")
    metrobench("certificate", "print", "M-1", "--lab", north.folder, "--out", tmp_path / "near.pdf")
    assert (tmp_path / "far.pdf").read_bytes() == (tmp_path / "near.pdf").read_bytes()


def test_benches_that_know_the_central_database_take_numbers_in_turn(two, central, monkeypatch):
    monkeypatch.setenv("METROBENCH_CENTRAL", central.url)
    assert [issue(lab) for lab in two] == ["M-1", "M-2"]
    assert [sync(lab, central) for lab in two] == [(0, ["unchanged"])] * 2
