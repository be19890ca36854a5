import os
import re

import numpy as np
import openpyxl
import pytest
import tomlkit

from analysis.uncertainty.coverage import coverage_factor
from app.services.afm_images import contact_sheet
from app.services.jobs import make_job
from app.store.files import files_of
from app.store.record import record_of
from sim.world import Surroundings
from tests.app.engine.kills import kill_and_resume
from tests.support import example, merged, metrobench, outcome_of, simulate

BY = ("--by", "AB", "--reason", "logbook")


def small(**parameters):
    """3 days of 2 x 2 images of the sample, and one of each grating."""
    design = {"days": 3, "positions": 2, "grating_positions": 1}
    model = {"factors": [], "interactions": [], "grating_factors": [], "draws": 4000}
    base = {"gratings": ["S1", "S2"], "curve": "line", "design": design, "model": model}
    return example("afm", parameters=merged(base, parameters))


def written(lab, procedure):
    path = lab.procedures / "test.toml"
    path.write_text(tomlkit.dumps(procedure), encoding="utf-8")
    return path


def exports(lab, rename=lambda name, content: (name, content)):
    """A real folder of simulated files, the last scanned being the oldest; and the truth."""
    job = make_job(small(), "procedure")
    world, folder = job.method.simulate(job, Surroundings(1)), lab.folder / "exports"
    folder.mkdir(exist_ok=True)
    for number in range(18):
        name, content = rename(*world.export(number))
        (folder / name).write_bytes(content)
        os.utime(folder / name, (1e9 - number, 1e9 - number))
    return folder, world.truth()


def run_for_real(lab, **parameters):
    procedure = small(watch={"quiet_s": 0, "patience_s": 0.1}, **parameters)
    return metrobench("run", written(lab, procedure), "--lab", lab.folder, "--json")


def failed(ran):
    return [check["name"] for check in ran.json["checks"] if not check["passed"]]


def test_the_example_gives_both_pdfs_with_full_budgets(lab):
    run, outcome = simulate(lab, example("afm"))
    assert (
        run.status == "done"
        and outcome.passed
        and len(files_of(lab.store, run.id)) == len(outcome.tables["images"])
    )
    causes = {
        "day",
        "position",
        "image",
        "within image",
        "probe",
        "force",
        "speed",
        "operator",
        "probe:speed",
    }
    causes |= {
        "highest pixel",
        *(f"calibration: {part}" for part in ("certificates", "gratings as measured", "residual")),
    }
    for result in outcome.results:
        assert {line.name for line in result.budget} == causes
        assert sum(line.share for line in result.budget) == pytest.approx(1)
        assert (
            result.mc.u == pytest.approx(result.u, rel=0.03) and abs(result.value - result.truth) < result.U
        )
        assert result.k == pytest.approx(coverage_factor(result.dof, result.coverage), abs=0.03)
    assert outcome.tables["curve"][0]["dof"] == 1 and len(outcome.warnings) <= 1
    measured = [row["height_nm"] for row in outcome.tables["particles"] if not row["rejected"]]
    assert len(measured) == sum(row["count"] for row in outcome.tables["images"] if row["sample"] == "gold")
    assert outcome.tables["distribution"][0]["median_nm"] == pytest.approx(np.median(measured), abs=1e-3)
    titles = {figure.title.partition(":")[0] for figure in outcome.figures}
    assert titles == {"PDFs", "Heights", "Calibration", "Steps", "Profile", "Particles"}
    job = make_job(example("afm"), "procedure")
    assert len(job.method.live_figures(job, record_of(lab.store, run.id))) == 5


def test_a_real_folder_in_any_order_with_a_bad_file_a_copy_and_another_channel(lab):
    def one_on_the_drive(name, content):
        return name, content.replace(b"ZSensor", b"Z drive") if name == "gold_d2_p1_i1.gsf" else content

    folder, truth = exports(lab, one_on_the_drive)
    whole = (folder / "S1_d1_p1_i1.gsf").read_bytes()
    for name, content in (("cut.gsf", whole[:5000]), ("z copy.gsf", whole)):
        (folder / name).write_bytes(content)
        os.utime(folder / name, (1e9, 1e9))
    ran = run_for_real(lab, design={"total": 19})
    assert ran.status == 1 and failed(ran) == ["All images are of one channel"]
    warnings = " ".join(ran.json["warnings"])
    assert (
        "cut.gsf is set aside" in warnings
        and "it is a copy of" in warnings
        and "its channel is Z drive" in warnings
    )
    assert abs(ran.result("mean height")["value"] - truth["mean height"]) < ran.result("mean height")["U"]
    step = next(row["step"] for row in ran.json["tables"]["images"] if not row["count"])
    again = metrobench("exclude", 1, step, *BY, "--lab", lab.folder, "--json")
    assert again.status == 0 and again.result("mean height") == ran.result("mean height")


def test_labels_come_from_a_table_and_are_reviewed_in_a_spreadsheet(lab, tmp_path):
    rows = ["File;Sample;Day"]

    def anonymous(name, content):
        rows.append(f"scan{len(rows)};{name.split('_')[0].upper()};0{name.split('_d')[1][0]}")
        return f"scan{len(rows) - 1}.gsf", content.replace(b"Sample =", b"Remark =").replace(
            b"Day =", b"Run ="
        )

    exports(lab, anonymous)
    rows[1] = rows[1].replace("S1", "S2")
    (lab.folder / "labels.csv").write_text("\n".join(rows))
    ran = run_for_real(lab, table="labels.csv", imaging={"names": ""})
    assert failed(ran) == ["All images of S2 show one step height"]
    (lab.folder / "labels.csv").unlink()
    book = tmp_path / "run.xlsx"
    metrobench("export", 1, "--format", "xlsx", "--out", book, "--lab", lab.folder)
    assert "changes no label" in metrobench("relabel", 1, book, *BY, "--lab", lab.folder).err
    workbook = openpyxl.load_workbook(book)
    sheet = next(each for each in workbook if "images" in each.title.lower())
    next(row for row in sheet.iter_rows() if row[1].value == "scan1.gsf")[2].value = "S1"
    workbook.save(book)
    again = metrobench("relabel", 1, book, *BY, "--lab", lab.folder, "--json")
    assert again.status == 0 and "[{'file': 'scan1.gsf', 'sample': 'S1'}]" in " ".join(again.json["warnings"])
    assert {row["day"] for row in again.json["tables"]["images"]} == {"1", "2", "3"}


def test_a_run_with_no_labels_keeps_its_images_until_they_are_given(lab):
    exports(lab, lambda name, content: (name, content.replace(b"Sample =", b"Remark =")))
    ran = run_for_real(lab, imaging={"names": ""})
    assert ran.status == 1 and "no image of gold" in ran.json["checks"][0]["detail"]
    again = metrobench("correct", 1, "parameters.imaging.names", "{sample}_*", *BY, "--lab", lab.folder)
    assert again.status == 0


def test_settings_can_be_corrected_but_a_height_cannot(lab):
    run, first = simulate(lab, small(gratings=[]))
    assert "own scale" in first.warnings[0]
    assert (
        metrobench("correct", 1, "parameters.imaging.max_height_nm", 24, *BY, "--lab", lab.folder).status == 0
    )
    assert outcome_of(lab, run).results[0].value < min(first.results[0].value, 24)
    refused = metrobench("correct", 1, 2, 30, *BY, "--lab", lab.folder)
    assert refused.status == 2 and "exclude image-1" in refused.err


def test_one_day_s_work_rests_on_an_earlier_campaign(lab):
    _, campaign = simulate(lab, small(design={"days": 5}, model={"factors": ["force"], "alpha": 1}))
    routine = small(calibration_run=1, model={"prior_run": 1}, design={"days": 1})
    _, outcome = simulate(lab, routine)
    assert outcome.passed and len(outcome.tables["images"]) == 4
    assert outcome.tables["calibration"] == campaign.tables["calibration"]
    now, then = ({line.name: line.u for line in each.results[0].budget} for each in (outcome, campaign))
    assert now["force"] == pytest.approx(then["force"]) and now["day"] > 1.5 * then["day"]
    _, elsewhere = simulate(lab, merged(routine, {"parameters": {"imaging": {"channel": "Height"}}}))
    assert "is of the channel ZSensor, not Height" in elsewhere.checks[0].detail
    exports(lab)
    assert "was simulated" in run_for_real(lab, calibration_run=1).err


def test_extrapolation_and_a_certified_sample_are_checked(lab):
    certificate = {"value": 0.0249, "unit": "um", "U": 0.0011}
    procedure = merged(small(gratings=["S2", "S3"]), {"items": {"gold": {"certificate": certificate}}})
    checks = {check.name: check.passed for check in simulate(lab, procedure)[1].checks}
    assert (
        not checks["The calibration is not extrapolated"]
        and checks["The mean agrees with the sample's certificate"]
    )


def test_kills_lose_no_image_and_count_none_twice(lab):
    path = written(lab, small(gratings=[], design={"days": 4}))
    tally = kill_and_resume(lab, path, kills=2, most_readings=8)
    assert (tally.lost, tally.duplicated, tally.unsound) == (0, 0, 0) and tally.acknowledged >= 32


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"curve": "quadratic"}, "needs 3 gratings"),
        ({"gratings": ["S1", "S1"]}, "different ids"),
        ({"sample": "S3"}, "items.S3"),
        ({"imaging": {"names": "{dya}"}}, "did you mean day"),
        ({"imaging": {"names": "{day}{position}"}}, "where it ends"),
        ({"model": {"interactions": ["probe:speed"]}}, "fixed factors"),
        ({"design": {"days": 100, "positions": 100}}, "the limit is 5000"),
    ],
)
def test_a_procedure_that_cannot_work_is_refused(lab, parameters, message):
    ran = metrobench("run", written(lab, small(**parameters)), "--sim", "--lab", lab.folder)
    assert ran.status == 2 and message in ran.err


def test_one_scan_saved_twice_is_noticed_and_a_swamped_grating_s_prior_is_not(lab):
    folder, _ = exports(lab)
    content = (folder / "gold_d1_p1_i1.gsf").read_bytes()
    (folder / "gold_d1_p1_i1.again").write_bytes(content.replace(b"Sample =", b"sample ="))
    procedure = merged(
        small(watch={"quiet_s": 0}, design={"total": 19}), {"items": {"S1": {"certificate": {"U": 2}}}}
    )
    warnings = " ".join(
        metrobench("run", written(lab, procedure), "--lab", lab.folder, "--json").json["warnings"]
    )
    assert "S2: The prior matters" in warnings
    assert "have the same labels" in warnings and "S1: The prior matters" not in warnings


def test_a_particle_is_rejected_and_restored_by_its_id_and_every_image_can_be_drawn(lab, tmp_path):
    run, first = simulate(lab, small(gratings=[], design={"days": 2, "repeats": 1}))
    rows = first.tables["particles"]
    good, bad = (
        next(row["id"] for row in rows if row["rejected"] == why) for why in ("", "touching another")
    )
    flags = (*BY, "--lab", lab.folder)
    assert "no table of run 1 has the id" in metrobench("exclude", 1, "image-1@0x999", *flags).err
    assert metrobench("exclude", 1, good, *flags).status == 0
    assert metrobench("exclude", 1, bad, "--undo", *flags).status == 0
    again = outcome_of(lab, run)
    changed = {
        now["id"]: now["rejected"]
        for now, then in zip(again.tables["particles"], rows, strict=True)
        if now["rejected"] != then["rejected"]
    }
    assert changed == {good: "by the operator", bad: ""} and f"AB excluded {good}: logbook." in again.warnings
    assert len(contact_sheet(lab.store, run).figures) == 4
    drawn = metrobench("images", 1, "--only", "image-4", "--out", tmp_path / "i.html", "--lab", lab.folder)
    assert drawn.status == 0 and "gold_d2_p2_i1.gsf" in (tmp_path / "i.html").read_text(encoding="utf-8")


def test_the_certificate_has_the_scans_dates_and_an_old_calibration_fails(lab, tmp_path):
    def dated(name, content):
        year = b"2025" if name.startswith("gold") else b"2008"
        # In the place of a key of the same length, so that the pixels stay aligned.
        return name, re.sub(
            rb"Sample = \w+\nDay = (\d)\nPosition = \d\nImage = \d\n",
            lambda it: (b"Date = " + year + b"-03-0" + it[1]).ljust(len(it[0]) - 1) + b"\n",
            content,
        )

    exports(lab, dated)
    ran = run_for_real(lab)
    assert failed(ran) == ["The gratings were scanned near the sample's dates"]
    assert ran.json["dates"] == ["2025-03-01", "2025-03-03"]
    metrobench("report", 1, "--format", "dcc", "--out", tmp_path / "c.xml", "--lab", lab.folder)
    assert "beginPerformanceDate>2025-03-01<" in (tmp_path / "c.xml").read_text(encoding="utf-8")
