import pytest

from app.services.register_editing import add_item
from app.store.register import certificates_of, find_item, list_items
from tests.app.weighings import WEIGHT
from tests.support import metrobench, shared_data


def imported(lab, path):
    return metrobench("register", "import", path, "--json", "--lab", lab.folder)


def test_ptbs_weight_set(lab):
    ran = imported(lab, shared_data("dcc", "weight_set_v2.3.0.xml"))
    assert ran.status == 0 and "'1 weight to 100 g' is not imported" in ran.err
    item = find_item(lab.store, "1040917")
    assert (item.nominal, item.marking, item.density_kg_m3, item.u_density_kg_m3) == (
        "10 g",
        "18L",
        8012.8,
        1.6,
    )
    known = item.certificate
    assert (known.value, known.U, known.k, known.unit, known.basis) == (
        10.000006,
        4e-6,
        2,
        "g",
        "conventional",
    )
    assert (known.number, str(known.date)) == ("PTB - 11044 17", "2017-09-20")


def test_a_weight_is_found_by_its_serial_number_and_certified_once(lab):
    add_item(lab.store, "R10", WEIGHT | {"nominal": "0.01 kg", "serial": "1040917"})
    for _ in range(2):
        assert imported(lab, shared_data("dcc", "weight_set_v2.3.0.xml")).status == 0
    assert list(list_items(lab.store)) == ["R10"] and len(certificates_of(lab.store, "R10")) == 1


def test_ptbs_thermometer(lab):
    assert imported(lab, shared_data("dcc", "temperature_v3.3.0.xml")).status == 0
    (item,) = list_items(lab.store).values()
    known = item.certificate
    assert (item.kind, known.U, str(known.due)) == ("thermometer", 0.061, "1959-10-22")
    # The file's own measurement errors, with their signs changed.
    assert [x["correction"] for x in known.corrections] == pytest.approx(
        [-0.072, -0.089, -0.107, 0.009, 0.084]
    )
    assert known.corrections[0]["reading"] == 33.17


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("<a>" * 100, "levels"),
        ("<a><b></a>", "line 1"),
        ("<a/>", "digitalCalibrationCertificate"),
        ("<digitalCalibrationCertificate><administrativeData/></digitalCalibrationCertificate>", "no mass"),
    ],
)
def test_other_xml_is_refused(lab, tmp_path, text, cause):
    (path := tmp_path / "c.xml").write_text(text, encoding="utf-8")
    ran = imported(lab, path)
    assert ran.status == 2 and cause in ran.err and "c.xml" in ran.err
