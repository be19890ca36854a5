"""Yesterday's folder in one step, the simulator's defects, and the validation cases."""

import pytest

from app.methods.afm.gratings import read_certificates
from app.methods.afm.validation import CASES
from app.services.register_editing import add_item
from drivers.errors import FileError
from sim.afm.defects import DEFECTS
from sim.afm.scene import Scene
from sim.afm.world import AfmWorld
from sim.world import Surroundings
from tests.benchmarks.defects import verdict
from tests.support import metrobench


@pytest.fixture
def folder(tmp_path):
    """Two days of a sample and a grating, known by their names alone; and the truth."""
    scene = Scene("gold", gratings={"S2": (43.8, 0.3)}, days=2, positions=2, repeats=1, curve_terms=1)
    world, folder = AfmWorld(scene, Surroundings(4)), tmp_path / "scans"
    folder.mkdir()
    for name, content in map(world.export, range(8)):
        title = b"Z-Meter" if name.startswith("S2") else b"ZSensor"
        (folder / name).write_bytes(content.replace(b"Sample =", b"Remark =").replace(b"ZSensor", title))
    (folder / "cut.gsf").write_bytes(content[:5000])
    (folder / "gratings.csv").write_text("grating;value (nm);U (nm);k\nS2;43,8;0,6;2\n")
    return folder, world.truth()["mean height"]


def test_a_folder_is_calibrated_in_one_step_with_a_bad_file_set_aside(folder):
    folder, truth = folder
    flags = (folder, "--certificates", folder / "gratings.csv", "--json")
    assert "is ZSensor, not Z-Meter" in metrobench("analyse", "afm", *flags).err
    ran = metrobench("analyse", "afm", *flags, "--same-channels", "ZSensor=z-meter")
    mean, (before, _) = ran.result("mean height"), ran.json["tables"]["uncalibrated"]
    (curve,) = ran.json["tables"]["curve"]
    assert ran.status == 0 and abs(mean["value"] - truth) < mean["U"]
    assert mean["value"] == pytest.approx(curve["b"] * before["uncalibrated_nm"]) and curve["b"] != 1
    assert ran.json["warnings"][-1].startswith("cut.gsf is set aside")
    # Two days leave one degree of freedom, and the interval must be no narrower than REML's.
    days = {
        row["effect"]: row["variance"] or 0
        for row in ran.json["tables"]["variances"]
        if row["sample"] == "sample"
    }
    assert (
        mean["U"] >= curve["b"] * before["U_uncalibrated_nm"] >= curve["b"] * 13.9 * (days["day"] / 2) ** 0.5
    )


def test_gratings_come_from_the_register_and_a_particle_can_be_rejected(folder, lab):
    add_item(lab.store, "S2", {"kind": "grating", "certificate": {"value": 43.8, "unit": "nm", "U": 0.6}})
    files = [folder[0] / name for name in ("S2_d1_p1_i1.gsf", "gold_d1_p1_i1.gsf")]
    flags = (*files, "--gratings", "S2", "--same-channels", "ZSensor=Z-Meter", "--lab", lab.folder, "--json")
    first = next(
        row for row in metrobench("analyse", "afm", *flags).json["tables"]["particles"] if not row["rejected"]
    )
    ran = metrobench("analyse", "afm", *flags, "--reject", first["id"], "--save")
    assert {**first, "rejected": "by the operator", "height_nm": None} in ran.json["tables"]["particles"]
    assert ran.json["conditions"]["grating S2"] == "43.8 ± 0.6 nm (k = 2)"
    again = metrobench(
        "exclude", 1, first["id"], "--undo", "--by", "AB", "--reason", "x", "--lab", lab.folder, "--json"
    )
    assert first["id"] in [row["id"] for row in again.json["tables"]["particles"] if not row["rejected"]]
    assert metrobench("images", 1, "--out", lab.folder / "i.html", "--lab", lab.folder).status == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("grating,value,U\nS1,18,1\n", "needs one unit"),
        ("grating,value (nm),u\nS1,18,1\n", "expanded"),
        ("grating,value (um),U (nm)\nS1,1,1\n", "in one unit"),
        ("grating,value,U,unit\nS1,18,1,nm\ns1,44,1,nm\n", "earlier row"),
    ],
)
def test_an_ambiguous_table_of_certificates_is_refused(tmp_path, text, cause):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_certificates(tmp_path / "c.csv")


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda each: each.name)
def test_no_defect_gives_a_wrong_height_in_silence(lab, defect):
    reduced = {"parameters": {"design": {"days": 4}}}
    assert verdict(lab, 0, defect, reduced) in ("right", "warned", "failed")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_validation_cases(case):
    assert [each.name for each in case.compute() if not each.agrees] == []
