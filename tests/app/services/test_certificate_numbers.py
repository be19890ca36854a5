"""No number is used twice, whatever becomes of the store."""

import shutil
from datetime import date

import pytest

from app.core.certificate_settings import CertificateSettings
from app.core.errors import InputError
from app.services.backups import restore_lab
from app.services.certificate_content import Request
from app.services.certificates import issue_certificate
from app.services.create_lab import make_lab
from app.store.backup import back_up
from app.store.lab import Lab
from app.store.numbering import Numbers, next_number
from tests.app.weighings import fill_in_laboratory, job, save


def issue(lab, number=None):
    try:
        return issue_certificate(lab, Request([1]), "Signatory", number).certificate.number
    finally:
        lab.close()


def backed_up(lab, path, **settings):
    fill_in_laboratory(lab, **settings)
    save(lab, job())
    back_up(lab.store, path)
    return path


def test_the_count_follows_the_pattern_and_begins_again_with_its_date():
    numbers = Numbers("", "ABCDE", True, ["M.26/009", "m.26/010", "M.25/500", "Mx26/700", "other"])
    found = [next_number(numbers, "M.{yy}/{count:03}", date(year, 1, 2)) for year in (2026, 2027)]
    assert found == ["M.26/011", "M.27/001"]
    for wrong in ("M-{year}", "{count}{count}", "{count}-{lab}", "{count:x}"):
        with pytest.raises(ValueError, match="needs one"):
            CertificateSettings(number=wrong)


def test_a_restore_does_not_bring_a_number_back(lab, tmp_path):
    backup = backed_up(lab, tmp_path / "copy.db", number="M-{count}")
    assert issue(lab) == "M-1"
    lab.store_path.unlink()
    restore_lab(lab.folder, backup)
    with pytest.raises(InputError, match="has been used"):
        issue(lab, " m-1")
    assert issue(lab) == "M-2"


@pytest.mark.parametrize("made_first", [False, True])
def test_on_a_new_computer_a_person_gives_the_next_number_once(lab, tmp_path, made_first):
    backup, new = backed_up(lab, tmp_path / "copy.db"), Lab(tmp_path / "new")
    if made_first:
        make_lab(new.folder).close()
    restore_lab(new.folder, backup)
    fill_in_laboratory(new, number="M-{count}")
    with pytest.raises(InputError, match="--number"):
        issue(new)
    assert issue(new, "M-7") == "M-7"
    save(new, job("B"))
    assert issue_certificate(new, Request([2]), "Signatory").certificate.number == "M-8"
    new.close()


def test_the_usual_pattern_differs_on_a_copy_of_the_lab_and_on_a_new_computer(lab, tmp_path):
    backup = backed_up(lab, tmp_path / "copy.db")
    lab.close()
    copied, new = Lab(shutil.copytree(lab.folder, tmp_path / "copied")), Lab(tmp_path / "new")
    restore_lab(new.folder, backup)
    fill_in_laboratory(new)
    assert len({issue(each) for each in (lab, copied, new)}) == 3
