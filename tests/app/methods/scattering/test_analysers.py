import math

import numpy as np
import pytest

from analysis.uncertainty.sources import covariance
from app.methods import all_analysers
from app.store.runs import get_run
from tests.analysis.scattering.scans import ANGLES, counts_of
from tests.support import example, metrobench, outcome_of, shared_data, simulate

OPTICS = ("--wavelength", "632.8 nm", "--sphere-index", 1.5875, "--medium-index", 1.3321)
# A poor fit is tried several ways, which takes time.
NARROW = ("--min-diameter-nm", 800, "--max-diameter-nm", 1000)
COARSE = ANGLES[::4]


def analyse(*arguments):
    return metrobench("analyse", "scattering", *arguments, "--json")


def write(path, header, *columns):
    rows = [",".join(f"{cell:.10g}" for cell in row) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


@pytest.fixture
def scan(tmp_path):
    return write(tmp_path / "scan.csv", "angle_deg,counts", COARSE, counts_of(895, 0, COARSE))


@pytest.mark.parametrize("diameter", [895, 269])
def test_the_patterns_that_scattnlay_computed(diameter):
    ran = analyse(shared_data("scattering", f"computed_ps_{diameter}nm_water.csv"), *OPTICS)
    assert ran.status == 0 and ran.result("diameter")["value"] == pytest.approx(diameter, abs=0.01)


@pytest.mark.parametrize(("index", "diameter"), [(1.5875, 241.1), (1.49, 245.7)])
def test_the_real_alv_scan_is_a_poor_fit(index, diameter):
    flags = (shared_data("scattering", "alv_cgs3_scan.csv"), *OPTICS[:3], index, "--medium-index", 1.332)
    log = analyse(*flags, "--weighting", "log", "--max-diameter-nm", 400)
    assert log.result("diameter")["value"] == pytest.approx(diameter, abs=0.05)
    for ran in (log, analyse(*flags)):
        assert ran.status == 1 and "poor fit" in ran.json["checks"][0]["detail"]
        assert ran.json["tables"]["samples"][0]["residual_pct"] == pytest.approx(10, abs=1.5)


def test_a_folder_of_alv_files_brings_its_own_wavelength_and_medium(tmp_path):
    for at, (angle, counts) in enumerate(
        zip(COARSE, counts_of(500, 0, COARSE, medium_index=1.4), strict=True)
    ):
        monitor = 1 + at // 10  # the attenuator steps
        header = {
            "Temperature [K]": 298,
            "Refractive Index": 1.4,
            "Wavelength [nm]": 632.8,
            "Angle [°]": angle,
        }
        header |= {"Duration [s]": 10, "MeanCR0 [kHz]": counts * monitor / 1e4, "MeanCR1 [kHz]": 0}
        lines = ["ALV-7004/USB", *(f"{key:16}:\t{value:14.5f}" for key, value in header.items())]
        (tmp_path / f"{at}.ASC").write_bytes(
            "\r\n".join([*lines, f"Monitor Diode\t {monitor}"]).encode("latin-1")
        )
    (tmp_path / "notes.txt").write_text("lamp changed", encoding="utf-8")
    ran = analyse(tmp_path, "--sphere-index", 1.5875)
    assert any("'notes.txt' is not in ALV's format" in each for each in ran.json["warnings"])
    assert ran.status == 0 and ran.result("diameter")["value"] == pytest.approx(500, abs=1)
    assert all_analysers()["scattering"].recognises(tmp_path / "0.ASC")


def test_counts_of_a_suspension_and_the_defaults_that_the_budget_rests_on(scan):
    ran = analyse(scan, *OPTICS, "--u-doublet-model-pct", 0.1)
    result, warnings = ran.result("diameter"), " ".join(ran.json["warnings"])
    assert (ran.status, result["unit"], result["value"]) == (0, "nm", pytest.approx(895, abs=1))
    assert "--u-sphere-index 0.0061" in warnings and "doublet" not in warnings
    assert "With no dark or blank" in " ".join(ran.json["assumed"])
    assert result["mc"]["trials"] == 100_000 and result["mc"]["u"] == pytest.approx(result["u"], rel=0.1)
    in_air = analyse(scan, "--wavelength", "0.6328 µm", "--wavelength-in", "air", *OPTICS[2:])
    assert in_air.result("diameter")["value"] / result["value"] == pytest.approx(1.0002765, abs=2e-6)
    assert [kind for kind in ("scattering", "transfer") if all_analysers()[kind].recognises(scan)] == [
        "scattering"
    ]


def test_the_spread_of_small_spheres_is_not_determined(tmp_path):
    angles = np.arange(30.0, 151, 10)
    path = write(
        tmp_path / "a.csv", "angle_deg,counts", angles, counts_of(150, 0, angles, scatter=0, spread=0.08)
    )
    found = analyse(path, *OPTICS, "--max-diameter-nm", 400).json
    (row,) = [each for each in found["tables"]["effects"] if each["effect"] == "size spread"]
    assert (row["fitted"], row["by_the_pattern"]) == (None, "not determined")
    gives, unknown = found["checks"][3]["detail"].split("not determined:")
    assert "spread" in unknown and "spread" not in gives
    assert any("size spread is not determined" in each for each in found["warnings"])
    assert any("The mean assumes" in each and "would differ by -5." in each for each in found["assumed"])
    told = analyse(path, *OPTICS, "--max-diameter-nm", 400, "--spread-pct", 8, "--u-spread-pct", 0.5)
    assert told.result("diameter")["value"] == pytest.approx(150, abs=0.5)
    assert not any("not determined" in each for each in told.json["warnings"])


def test_whatever_is_left_out_of_a_table_is_named_once(tmp_path):
    rows = [
        f"{angle},{counts:.0f},h,7,100"
        for angle, counts in zip(COARSE, counts_of(895, 0, COARSE), strict=True)
    ]
    rows[3] = "32,NA,h,7,100"
    (tmp_path / "a.csv").write_text(
        "\n".join(["angle,counts_perp,polarisation,gain,dark", *rows]), encoding="utf-8"
    )
    ran = analyse(tmp_path / "a.csv", *OPTICS, *NARROW, "--dark-pct", 1)
    assert ran.status == 0 and ran.json["tables"]["samples"][0]["points"] == len(COARSE) - 1
    for words in (
        "'gain'",
        "row 5 is without a reading",
        "polarisations is not used",
        "dark_pct is not used",
    ):
        assert sum(words in each for each in ran.json["warnings"]) == 1, words


def test_dark_blank_monitor_and_dead_time_from_a_table(tmp_path):
    monitor, solvent = np.linspace(1, 2, len(COARSE)), 300 / np.sin(np.radians(COARSE))
    true, blank = (counts_of(895, None, COARSE) + solvent) * monitor + 200, solvent * monitor + 200
    columns = COARSE, true / (1 + 3e-8 * true), monitor, 0 * COARSE + 200, blank, 0 * COARSE + 1
    path = write(tmp_path / "all.csv", "angle_deg,counts,monitor,dark,blank,duration_s", *columns)
    assert analyse(path, *OPTICS, "--dead-time-ns", 30).result("diameter")["value"] == pytest.approx(
        895, abs=0.01
    )


def test_counts_scaled_to_one_cannot_pass_a_poor_fit_off_as_counting_noise(tmp_path):
    mixture = counts_of(895, None, COARSE, peak=1) + counts_of(500, None, COARSE, peak=0.2)
    assert (
        analyse(write(tmp_path / "a.csv", "angle_deg,counts", COARSE, mixture), *OPTICS, *NARROW).status == 1
    )


def test_a_wrong_polarisation_fails_with_the_remedy(scan):
    ran = analyse(scan, *OPTICS, *NARROW, "--polarisation", "parallel")
    assert ran.status == 1 and any("--polarisation perpendicular" in each for each in ran.json["warnings"])


@pytest.mark.parametrize(("header", "viewed"), [("counts", True), ("intensity", False)])
def test_a_wrong_guess_at_the_viewed_volume_fails_even_where_it_fits(tmp_path, header, viewed):
    angles = np.arange(65.0, 101, 5)
    counts = counts_of(200, 0, angles, peak=1e5, scatter=0.003)
    light = {True: counts, False: (counts * np.sin(np.radians(angles))).round()}
    right, wrong = (
        write(tmp_path / f"{each}.csv", f"angle_deg,{header}", angles, light[each])
        for each in (viewed, not viewed)
    )
    flags = (*OPTICS, "--max-diameter-nm", 400)
    assert analyse(right, *flags).status == 0
    ran = analyse(wrong, *flags)
    assert abs(ran.result("diameter")["value"] - 200) > ran.result("diameter")["U"]
    (failed,) = [check for check in ran.json["checks"] if not check["passed"]]
    assert failed["name"] == "What was assumed holds" and "by --geometry suspension" in failed["detail"]
    confirmed = analyse(wrong, *flags, "--geometry", "suspension")
    assert confirmed.status == 0 and ("sin θ is not applied" in str(confirmed.json["warnings"])) != viewed


def test_each_file_is_a_sample_but_not_a_copy(scan, tmp_path):
    other = write(tmp_path / "other.csv", "angle_deg,counts", COARSE, counts_of(895, 1, COARSE))
    assert [row["sample"] for row in analyse(scan, other, *OPTICS).json["tables"]["samples"]] == [
        "scan.csv",
        "other.csv",
    ]
    other.write_bytes(scan.read_bytes())
    assert "very same readings" in analyse(scan, other, *OPTICS).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "--wavelength"),
        (("--wavelength", "0.6328"), "from 150 to 2500 nm"),
        (("--wavelength", "red"), "not a length"),
        ((*OPTICS, "--dead-time-ns", 20), "duration_s"),
        ((*OPTICS, "--trials", 50), "at least 10000"),
        ((*OPTICS, "--min-diameter-nm", 6000), "above min_diameter_nm"),
    ],
)
def test_bad_flags(scan, flags, words):
    ran = analyse(scan, *flags)
    assert ran.status == 2 and words in ran.err


@pytest.fixture
def grids(tmp_path):
    """Five grids, each at its own magnification, whose mean is 269 nm with a standard error of 1.34 nm."""
    scale = np.array([1.0, 0.97, 1.04, 1.1, 0.9])
    sample = 269 + 1.34 * math.sqrt(2) * np.arange(-2, 3)
    return write(tmp_path / "grids.csv", "grid,standard,sample", range(1, 6), 895 * scale, sample * scale)


def test_the_transfer_gives_the_budget_of_srm_1691(grids):
    """Mulholland, J. Res. NIST 110 (2005) 27."""
    ran = metrobench(
        "analyse", "transfer", grids, "--standard", "0.895 um", "--u-standard", "2.6 nm", "--json"
    )
    result = ran.result("diameter")
    assert (ran.status, result["value"], math.floor(result["dof"])) == (0, pytest.approx(269), 14)
    assert [line["contribution"] for line in result["budget"]] == pytest.approx([1.34, 0.78, 1.0], abs=0.005)
    assert [result["u"], result["k"]] == pytest.approx([1.84, 2.20], abs=0.01)
    assert result["U"] == pytest.approx(4.0, abs=0.1)


def test_the_transfer_stays_correlated_with_the_run_that_it_chains_from(lab, scan, grids):
    assert analyse(scan, *OPTICS, "--save", "--lab", lab.folder).status == 0
    assert (
        metrobench("analyse", "transfer", grids, "--from-run", 1, "--save", "--lab", lab.folder).status == 0
    )
    runs = [get_run(lab.store, number) for number in (1, 2)]
    large, small = (outcome_of(lab, run).result("diameter") for run in runs)
    assert small.value == pytest.approx(269 * large.value / 895)
    shared = covariance([source.scoped(runs[0].id) for source in large.sources], small.sources)
    assert shared == pytest.approx(269 / 895 * large.u**2)


def test_a_simulated_standard_fails_the_transfer(lab, grids):
    simulate(lab, example("scattering", parameters={"samples": 1, "blank": False, "step_deg": 20}))
    ran = metrobench("analyse", "transfer", grids, "--from-run", 1, "--lab", lab.folder)
    assert ran.status == 1 and "run 1 is simulated" in ran.out


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("1,90,27", 2, "two grids"),
        ("1,90,27\n2,90,", 2, "grid 2 needs"),
        ("1,90,27\n2,90,27.1\n3,27,90", 1, "grid 3 is"),
        ("1,27,90\n2,27,90.1", 0, "swapped"),
    ],
)
def test_grids_that_will_not_do(tmp_path, text, status, words):
    (tmp_path / "g.csv").write_text(f"grid,standard,sample\n{text}", encoding="utf-8")
    ran = metrobench("analyse", "transfer", tmp_path / "g.csv", "--standard", "895", "--u-standard", "2.6")
    assert ran.status == status and words in ran.out + ran.err


def test_the_transfer_needs_one_standard(grids):
    ran = metrobench("analyse", "transfer", grids, "--standard", "895 nm")
    assert ran.status == 2 and "either --from-run" in ran.err
