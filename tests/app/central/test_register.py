import pytest

from app.services.create_lab import make_lab
from app.services.register_editing import add_item, update_item
from app.store.register import certificates_of, find_item
from tests.app.weighings import CERTIFICATE, STANDARD, WEIGHT
from tests.support import metrobench


@pytest.fixture
def other(tmp_path):
    other = make_lab(tmp_path / "south")
    yield other
    other.close()


def sync(lab, central):
    done = metrobench("sync", central.url, "--json", "--lab", lab.folder)
    return done.status, {each["id"]: each["status"] for each in done.json["items"]}


def take(lab, central, *ids):
    return metrobench("register", "take", *ids, "--from", central.url, "--json", "--lab", lab.folder)


def test_a_second_bench_takes_standards_and_never_displaces_a_later_certificate(lab, other, central):
    for name, data in {"R": STANDARD, "theirs": STANDARD | {"owner": "Customer 1"}, "bare": WEIGHT}.items():
        add_item(lab.store, name, data)
    assert sync(lab, central) == (0, {"R": "copied", "theirs": "copied"})
    assert take(other, central).json["taken"] == {"R": "copied"}
    update_item(
        lab.store,
        "R",
        {"density_kg_m3": 8010, "certificate": CERTIFICATE | {"value": 100.0001, "number": "N-2"}},
    )
    assert sync(lab, central)[1]["R"] == "updated" and sync(other, central) == (0, {"R": "behind"})
    assert take(other, central, "R").json["taken"] == {"R": "updated"}
    assert (
        find_item(other.store, "R") == find_item(lab.store, "R")
        and len(certificates_of(other.store, "R")) == 2
    )
    assert sync(other, central) == (0, {"R": "unchanged"})
    assert metrobench("verify", "--lab", other.folder).status == 0


def test_two_items_of_one_id_are_kept_apart(lab, other, central):
    add_item(lab.store, "R", STANDARD | {"serial": "A"})
    add_item(other.store, "R", STANDARD | {"serial": "B"})
    sync(lab, central)
    assert sync(other, central) == (0, {"R": "differs"})
    assert take(other, central, "R").status == take(other, central, "none").status == 2
    assert find_item(other.store, "R").serial == "B"
