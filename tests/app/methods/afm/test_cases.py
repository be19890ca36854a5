"""Made-up scans with the faults of real ones, and untidy exports, against the heights that were put in."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

from app.methods.afm.labels import labels_of, read_entries
from drivers.afm.header import iso_date
from drivers.afm.reader import read_scan
from tests.support import metrobench


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with tarfile.open(Path(__file__).with_name("cases.tar.xz")) as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.mark.parametrize(
    ("name", "counts", "truth", "tolerance"),
    [
        ("streaks.gsf", (19, 22), 84.2, 0.02),
        ("dense400.gsf", (120, 125), 30.09, 0.005),
        ("terrace.gsf", (38, 38), 9.99, 0.005),
        ("plain.gsf", (60, 60), 24.80, 0.005),
        ("mask75.gwy", (60, 60), 24.80, 0.005),
        ("ferritin.gsf", (60, 60), 24.80, 0.005),
    ],
)
def test_the_visible_particles_are_measured(cases, name, counts, truth, tolerance):
    ran = metrobench("analyse", "afm", cases / name, "--json")
    assert ran.status == 0 and counts[0] <= ran.json["tables"]["distribution"][0]["count"] <= counts[1]
    assert ran.result("mean height")["value"] == pytest.approx(truth, rel=tolerance)


def test_a_substrate_that_hides_particles_fails_a_check(cases):
    ran = metrobench("analyse", "afm", cases / "rough.gsf", "--json")
    mean, failed = ran.result("mean height"), [it["name"] for it in ran.json["checks"] if not it["passed"]]
    assert failed == ["The particles stand clear of the substrate"] and abs(mean["value"] - 5.08) < mean["U"]


def test_text_exports_keep_their_units(cases):
    refused = metrobench("analyse", "afm", cases / "um_um_nm.xyz", "--unit", "nm")
    assert refused.status == 2 and "--unit um,nm" in refused.err
    bare, wsxm = read_scan(cases / "um_um_nm.xyz", unit="um,nm"), read_scan(cases / "wsxm_xyz.txt")
    assert (
        np.array_equal(bare.heights, wsxm.heights)
        and [bare.width_nm, wsxm.width_nm] == [pytest.approx(660)] * 2
    )
    bruker = read_scan(cases / "bruker_text_min.txt")
    assert bruker.heights.shape == (64, 64) and (bruker.width_nm, bruker.height_nm) == pytest.approx(
        (384, 384)
    )


@pytest.mark.parametrize("line", ["{},{},{}", "{}, {}, {}", '"{}","{}","{}"', '"{}"\t"{}"\t"{}"'])
def test_xyz_as_a_spreadsheet_saves_it_is_found_in_a_folder(tmp_path, line):
    rows = [("X (µm)", "Y (µm)", "Z (nm)"), *((x / 2, y / 2, x + 3.5 * y) for y in (0, 1) for x in (0, 1, 2))]
    (tmp_path / "a.xyz").write_text("".join(line.format(*row) + "\r\n" for row in rows), "utf-8", newline="")
    (row,) = metrobench("analyse", "afm", tmp_path, "--measure", "info", "--json").json["tables"]["channels"]
    assert [row[key] for key in ("rows", "cols", "width_um", "z_range_nm")] == [2, 3, 1.5, 5.5]


def test_a_date_counts_if_it_has_one_reading():
    texts = ("03/21/2008 10:00", "21/3/2008", "2008/03/21", "21-Mar-2008", "03/03/2008", "03/04/2008")
    assert list(map(iso_date, texts)) == [*["2008-03-21"] * 4, "2008-03-03", ""]


def test_a_spreadsheet_s_word_for_no_value_is_no_label(tmp_path):
    (tmp_path / "labels.csv").write_text("file,day,position,probe,operator\na.spm,n/a,#REF!,#2,NA\n")
    labels = labels_of("a.spm", {"day": "2026-01-31"}, "", read_entries(tmp_path / "labels.csv"))
    assert labels == {"day": "2026-01-31", "probe": "#2", "operator": "NA"}
