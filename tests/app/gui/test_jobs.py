"""Each named job, by clicks alone, from a new bench to a run that can be certified."""

import pytest
from PyQt6.QtTest import QTest

from app.core.tomlfile import read_toml
from app.gui.work.certificates import readiness
from app.services.bench_editing import save_bench_details, save_instrument
from app.services.certificate_content import Request
from app.services.create_lab import make_lab
from app.services.register_editing import add_item
from app.store import register, runs
from app.store.lab import Lab
from sim.afm.scene import Scene
from sim.afm.world import AfmWorld
from sim.world import Surroundings
from tests import support
from tests.app.gui.driving import click, dialog, give_path, pick, type_in, until, words
from tests.app.weighings import LABORATORY

DETAILS = LABORATORY | {"signatory": "Head of laboratory"}
STEEL = {"density_kg_m3": "7950", "u_density_kg_m3": "70"}
ISSUED = {"number": "C-1", "issuer": "An institute"}


def fill(form, **values):
    for key, value in values.items():
        field = form.fields[key]
        if isinstance(value, dict):
            fill(getattr(field, "inner", field), **value)
        elif hasattr(field, "lines"):
            QTest.keyClicks(field.lines, value)
        elif hasattr(field, "choice") and not field.choice.isEditable():
            pick(field.choice, value)
        else:
            type_in(field, value)


def add(name, **values):
    """Fills in the dialog that is open, and waits for it to go."""
    asked = dialog()
    if name:
        type_in(asked.name, name)
    fill(asked.form, **values)
    closed = []
    asked.accepted.connect(lambda: closed.append(True))
    click(asked.go)
    until(lambda: closed)


def add_there(picker, name, **values):
    pick(picker.choice, "Add to the register")
    add(name, **values)
    until(lambda: picker.value == name)


def simulate(window, lab, count=1):
    page = window.workspace.setup
    click(page.simulate)
    click(page.by_hand)
    until(page.start.isEnabled)
    pick(page.speed, "full speed")
    click(page.start)
    until(lambda: [run.status for run in runs.list_runs(lab.store)] == [runs.DONE] * count)


def only_simulation_keeps_it_from_being_issued(lab, *numbers):
    refusals = readiness(lab, Request(numbers)).refusals
    assert len(refusals) == len(numbers) and all("is simulated" in each for each in refusals), refusals


@pytest.fixture
def bench(open_window, lab):
    save_bench_details(lab, {"laboratory": DETAILS})
    return open_window(lab)


def test_a_weight_from_a_new_bench(open_window, tmp_path):
    window = open_window()
    click(window, "Set up a bench")
    asked = dialog()
    click(asked.go)
    assert "Needed" in words(asked)
    click(asked, "Mass")
    add("", folder=str(tmp_path / "new"), laboratory=DETAILS)
    workspace, lab = until(lambda: window.workspace), Lab(tmp_path / "new")
    assert [cells[0] for cells in until(lambda: workspace.bench.table.rows)] == [
        "comparator",
        "handler",
        "climate",
    ]
    assert {read_toml(each)["method"] for each in lab.procedures.iterdir()} == {"mass"}

    workspace.start_job("Calibrate a weight")
    form = workspace.setup.form
    until(lambda: "Weight" in workspace.setup.needed.text())
    assert "redundancy" not in words(window)
    pair = form.editor.form.fields
    add_there(pair["weight"], "theirs", nominal="100 g", **STEEL)
    certificate = {"value": "100.000021", "unit": "g", "U": "0.00005", "basis": "Conventional", **ISSUED}
    add_there(pair["standard"], "ours", nominal="100 g", **STEEL, certificate=certificate)
    assert not any("theirs" in pair["standard"].choice.itemText(at) for at in range(4))
    pick(form.parameters.fields["balance"].fields["scale_interval"].choice, "0.01 mg")
    fill(form.about, customer="A customer, 2 Other Street")
    until(lambda: "set it up on the Bench page" in workspace.setup.problems.text())
    simulate(window, lab)
    result = support.outcome_of(lab, runs.get_run(lab.store, 1)).result("theirs")
    assert abs(result.value - result.truth) < 2 * result.U
    assert runs.get_run(lab.store, 1).title == "Calibration of weight theirs"
    only_simulation_keeps_it_from_being_issued(lab, 1)
    lab.close()


def test_a_set_gets_a_run_on_each_balance(bench, lab):
    for grams in (100, 2):
        certificate = {"value": grams, "unit": "g", "U": 2e-5, "basis": "conventional", **ISSUED}
        weight = {"kind": "weight", "nominal": f"{grams} g", **STEEL, "certificate": certificate}
        add_item(lab.store, f"ref-{grams}", weight)
    add_item(lab.store, "large", {"kind": "balance", "capacity": "220 g", "scale_interval": "0.01 mg"})
    bench.workspace.start_job("Calibrate a set")
    page = bench.workspace.setup
    click(page, "Add a set")
    add("", serial="K7", nominals="100 g; 2 g; 2 g", owner="A customer", **STEEL)
    click(page, "Add a balance")
    add("small", capacity="5 g", scale_interval="1 ug")
    until(lambda: "small" in str(page.form.editor.plan.rows))
    assert [cells[:3] for cells in page.form.editor.plan.rows] == [
        ["K7-100g", "ref-100", "large"],
        ["K7-2g", "ref-2", "small"],
        ["K7-2g*", "ref-2", "small"],
    ]
    fill(page.form.editor.form, cycles="3", settle_s="12")
    click(page.form.fold.button)
    fill(page.form.parameters, trials="0")
    simulate(bench, lab, count=2)
    stored = runs.get_run(lab.store, 2).procedure
    assert (stored["customer"], stored["parameters"]["cycles"], stored["parameters"]["trials"]) == (
        "A customer",
        3,
        0,
    )
    assert stored["parameters"]["balance"]["settle_s"] == 12
    assert "redundancy" not in str(support.outcome_of(lab, runs.get_run(lab.store, 2)).warnings)
    only_simulation_keeps_it_from_being_issued(lab, 1, 2)


def test_a_hygrometer(bench, lab):
    bench.workspace.start_job("Calibrate a hygrometer")
    form = bench.workspace.setup.form
    fields = form.parameters.fields
    reference, unit = fields["reference"], fields["under_test"].entries[0].field
    add_there(
        reference.fields["item"], "mirror", certificate={"value": "0", "unit": "K", "U": "0.2", **ISSUED}
    )
    add_there(unit.fields["item"], "theirs", description="A hygrometer")
    fill(reference, instrument="frost point hygrometer")
    fill(unit, instrument="customer hygrometer")
    fill(form.parameters, source="frost point generator", soak_s="90", points="-40; -20")
    fill(form.about, customer="A customer")
    simulate(bench, lab)
    run = runs.get_run(lab.store, 1)
    assert run.procedure["parameters"]["soak_s"] == 5400 and len(support.outcome_of(lab, run).results) == 2
    assert run.title == "Calibration of theirs for frost point"
    only_simulation_keeps_it_from_being_issued(lab, 1)


def test_a_folder_of_scans_with_its_grating(bench, lab, tmp_path):
    scene = Scene("gold", gratings={"S2": (43.8, 0.3)}, days=2, positions=1, repeats=1, curve_terms=1)
    world, folder = AfmWorld(scene, Surroundings(4)), tmp_path / "scans"
    folder.mkdir()
    for name, content in map(world.export, range(6)):
        (folder / name).write_bytes(content)
    lab.close()  # a file dialog would drop this process's locks on the store
    bench.workspace.start_job("Measure a folder of AFM scans")
    page = bench.workspace.analyse
    gratings = page.form.fields["gratings"]
    click(gratings.add_button)
    add_there(
        gratings.entries[0].field, "S2", certificate={"value": "43.8", "unit": "nm", "U": "0.6", **ISSUED}
    )
    click(page, "Choose a folder")
    give_path(folder)
    click(page.keep)
    add("", customer="A customer", date="2026-03-01", item="Gold particles", conditions="20 C")
    run = runs.get_run(lab.store, 1)
    mean = support.outcome_of(lab, run).result("mean height")
    assert abs(mean.value - world.truth()["mean height"]) < mean.U
    assert (
        run.procedure["items"]["S2"]["certificate"]["value"]
        == register.find_item(lab.store, "S2").certificate.value
    )
    assert run.procedure["date"] == "2026-03-01" and not readiness(lab, Request([1])).refusals


def test_other_methods_bring_their_instruments_and_take_none_that_is_set_up(tmp_path):
    lab = make_lab(tmp_path / "lab", methods=["mass"])
    save_instrument(lab, "comparator", {"driver": "mettler-sics", "address": "COM3"})
    save_bench_details(lab, {"methods": ["epma"]})
    assert list(lab.bench().instruments) == ["comparator", "xray_counter", "picoammeter"]
    assert lab.bench().methods == ["epma"]
    lab.close()


def test_a_refused_dialog_scrolls_to_its_first_problem(bench):
    bench.workspace.start_job("Calibrate a weight")
    pick(bench.workspace.setup.form.editor.form.fields["standard"].choice, "Add to the register")
    asked = dialog()
    asked.resize(asked.width(), 300)
    type_in(asked.name, "ours")
    asked.name.setFocus()
    asked.focusNextChild()
    assert asked.focusWidget().accessibleName() == "Description"
    fill(asked.form, nominal="100 g", **STEEL, certificate={"value": "100", "unit": "g", "U": "0.0001"})
    basis = asked.form.fields["certificate"].inner.notes["basis"]
    assert basis.visibleRegion().isEmpty()
    click(asked.go)
    until(lambda: basis.causes and not basis.visibleRegion().isEmpty(), 20)
    asked.reject()


def test_the_comment_beside_a_driver_follows_it(tmp_path):
    lab = make_lab(tmp_path / "lab", methods=["mass"])
    save_instrument(lab, "comparator", {"driver": "typed-balance", "address": ""})
    assert '"typed-balance" # Any balance, read by the operator' in lab.bench_path.read_text("utf-8")
    lab.close()
