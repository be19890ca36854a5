import numpy as np
import pytest

from app.methods.afm.labels import ImageEntry, labels_of, name_labels, read_entries
from app.methods.statistics.validation import CASES
from drivers.errors import FileError
from sim.afm.export import simple_field
from sim.afm.scene import Scene
from sim.afm.surfaces import spheres
from sim.afm.world import AfmWorld
from sim.world import Surroundings
from tests.support import metrobench, shared_data

NESTED = ("--response", "y", "--nest", "day", "--draws", 4000)


def table(path, header="day,y (nm)", days=6, extra=""):
    rng = np.random.default_rng(0)
    rows = [
        f"{day},{5 + effect + rng.normal():.3f}"
        for day, effect in enumerate(rng.normal(size=days))
        for _ in "abc"
    ]
    path.write_text("\n".join([header, *rows, extra]))
    return path


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_published_cases(case):
    assert [each.name for each in case.compute() if not (each.agrees or each.known_difference)] == []


def test_mixed_gives_the_reml_fit_of_the_model_as_asked_and_the_posterior_of_what_is_kept():
    path = shared_data("afm", "mixed_oxide.csv")
    ran = metrobench(
        "analyse",
        "mixed",
        path,
        "--response",
        "Thickness",
        "--nest",
        "Lot,Wafer",
        "--fixed",
        "Source",
        "--json",
    )
    variances = {row["effect"]: row["variance"] for row in ran.json["tables"]["variances"]}
    assert variances == pytest.approx({"Lot": 119.892, "Wafer": 35.8657, "residual": 12.5694}, rel=1e-5)
    mean = ran.result("mean")
    assert (mean["value"], mean["u"], mean["dof"]) == pytest.approx((2000.15278, 4.08112, 6), rel=1e-5)
    assert ran.status == 0 and not ran.json["tables"]["tests"][0]["kept"]
    assert mean["u"] < ran.result("pooled mean")["u"] < ran.result("single value")["u"]


def test_the_json_output_serves_as_a_prior(tmp_path):
    prior, today = tmp_path / "prior.json", table(tmp_path / "today.csv", days=1, extra="0,")
    prior.write_text(metrobench("analyse", "mixed", table(tmp_path / "a.csv"), *NESTED, "--json").out)
    ran = metrobench("analyse", "mixed", today, *NESTED, "--prior", prior, "--json")
    assert (
        ran.json["tables"]["posterior"][1]["prior"].startswith("stored")
        and "row 5" in ran.json["warnings"][0]
    )
    assert "day" in {line["name"] for line in ran.result("pooled mean")["budget"]}
    assert any("`mean`" in warning and "lacks" in warning for warning in ran.json["warnings"])
    other = table(tmp_path / "b.csv", "day,y (um)")
    assert "its unit is nm" in metrobench("analyse", "mixed", other, *NESTED, "--prior", prior).err


@pytest.mark.parametrize("content", ["", "[]", '{"tables": {"posterior": ["ab"]}}', "[" * 9999], ids=len)
def test_a_file_that_is_no_prior_is_refused(tmp_path, content):
    (tmp_path / "prior.json").write_text(content)
    ran = metrobench(
        "analyse", "mixed", table(tmp_path / "a.csv"), *NESTED, "--prior", tmp_path / "prior.json"
    )
    assert ran.status == 2 and "prior.json: is not the --json output" in ran.err


def test_info_has_the_keys_of_the_contract():
    ran = metrobench("analyse", "afm", shared_data("afm", "chip.gsf"), "--measure", "info", "--json")
    expected = {"file": "chip.gsf", "channel": "Topography", "rows": 300, "cols": 300, "width_um": 80}
    expected |= {"height_um": 80, "z_range_nm": 6980.52, "z_rms_nm": 1515.01, "missing_lines": 0}
    (row,) = ran.json["tables"]["channels"]
    assert {
        key: float(f"{value:.6g}") if isinstance(value, float) else value for key, value in row.items()
    } == expected


def test_the_step_of_the_real_grating_with_its_doubts():
    ran = metrobench("analyse", "afm", shared_data("afm", "text_grating.txt"), "--measure", "step", "--json")
    assert ran.status == 0 and abs(ran.result("step height")["value"] - 539) < min(
        8, ran.result("step height")["U"]
    )
    assert [
        "own scale" in ran.json["warnings"][0],
        "one day, position and image" in ran.json["warnings"][1],
    ] == [True] * 2


def test_a_folder_of_particle_images(tmp_path):
    world = AfmWorld(Scene("gold", days=4, positions=2, factors=["force"], curve_terms=0), Surroundings(2))
    for name, content in map(world.export, range(16)):
        (tmp_path / name).write_bytes(content)
    (tmp_path / "z.gsf").write_bytes(content)
    (tmp_path / "notes.txt").write_text("dry mica")
    ran = metrobench("analyse", "afm", tmp_path, "--fixed", "force", "--json")
    assert abs(ran.result("mean height")["value"] - world.heights["gold"]) < ran.result("mean height")["U"]
    assert [row["groups"] for row in ran.json["tables"]["variances"][:3]] == [4, 8, 16]
    assert {"", "on the border", "touching another"} <= {
        row["rejected"] for row in ran.json["tables"]["particles"]
    }
    assert "z.gsf is skipped" in ran.json["warnings"][-2] and "notes.txt" in ran.json["warnings"][-1]


def test_one_particle_is_measured_but_fails_a_check_and_is_no_step(tmp_path):
    path = tmp_path / "one.gsf"
    path.write_bytes(simple_field(spheres((64, 64), 2.0, np.array([[60, 60]]), np.array([20]), 8.0), 2.0, {}))
    ran = metrobench("analyse", "afm", path, "--json")
    assert ran.status == 1 and ran.result("mean height")["value"] == pytest.approx(20, abs=0.03)
    assert metrobench("analyse", "afm", path, "--measure", "step").status == 2


@pytest.mark.parametrize(
    ("template", "file", "labels"),
    [
        ("{sample}_d{day}_*", "gold_30_D2_x_y.spm", {"sample": "gold_30", "day": "2"}),
        ("{sample}.{image}", "gold.003", {"sample": "gold", "image": "003"}),
        ("*v{speed}", "a+v0.5.gsf", {"speed": "0.5"}),
        ("{day}_{position}_{image}_{probe}_{force}_{speed}_{operator}x", "_" * 250, None),
    ],
)
def test_labels_in_names(template, file, labels):
    assert name_labels(template, file) == labels


def test_later_sources_of_labels_override_earlier_and_numbers_have_one_spelling():
    header = {"day": "2026-01-05", "speed": "1.0", "probe": "A", "position": "1.10"}
    entries = [
        ImageEntry(file="D*", probe="B"),
        ImageEntry(file="d02", force=0.50),
        ImageEntry(file="e*", probe="C"),
    ]
    expected = {"day": "2", "speed": "1", "probe": "B", "force": "0.5", "position": "1.10"}
    assert labels_of("d02.gsf", header, "d{day}", entries) == expected


@pytest.mark.parametrize(
    ("text", "cause"), [("file,day\na,1\nA,2\n", "row 3"), ("file,note\na,1\n", "none of the columns")]
)
def test_a_table_of_labels_that_says_nothing_or_two_things_is_refused(tmp_path, text, cause):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_entries(tmp_path / "labels.csv")


def test_labels_in_an_unknown_code_page_are_refused(tmp_path):
    (tmp_path / "labels.csv").write_bytes("file,operator\na,Оператор\n".encode("cp1251"))
    with pytest.raises(FileError, match="code page"):
        read_entries(tmp_path / "labels.csv")


def test_r_s_missing_value_is_left_out_with_a_warning(tmp_path):
    (tmp_path / "r.csv").write_text("day,y\n1,1.5\n1,NA\n1,2.5\n2,4.5\n2,3.5\n")
    flags = "--response", "y", "--nest", "day", "--draws", 4000, "--json"
    ran = metrobench("analyse", "mixed", tmp_path / "r.csv", *flags)
    assert ran.result("mean")["value"] == pytest.approx(3) and "row 3" in ran.json["warnings"][0]
