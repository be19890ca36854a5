import pytest

from analysis.moisture.comparison import FrostPoint, Point
from analysis.moisture.model import CellModel
from analysis.moisture.permeation import Flow
from analysis.moisture.statements import table_warnings
from app.core.errors import InputError
from app.methods.moisture.items import setup_of
from app.report.data import report_data_of
from app.services.acquisition import prepare
from app.services.jobs import make_job
from app.services.reanalysis import analyse_again
from app.services.register_editing import add_item, update_item
from app.store.register import certificates_of
from app.store.verify import verify_run
from tests.app.weighings import job, save
from tests.support import example, metrobench, simulate

CITED = {"number": "T-1", "issuer": "NMI", "due": "2020-01-31"}
PTU = {**CITED, "U_pressure_hpa": 0.6, "pressure_corrections": "900: 2; 1100: 2"}
QUICK = {"trials": 0, "cycles": 2}


def on_bench(lab, **instruments):
    tables = (
        f'[instruments.{x}]\ndriver = "{driver}"\nserial = "{serial}"\n'
        for x, (driver, serial) in instruments.items()
    )
    lab.bench_path.write_text("".join(tables), encoding="utf-8")


def test_an_instruments_own_serial_number_finds_its_certificate_which_the_run_keeps(lab):
    procedure = example("abba", parameters=QUICK)
    first, plain = simulate(lab, procedure)
    add_item(
        lab.store,
        "PTU",
        {"kind": "climate_sensor", "serial": first.identities["climate"]["serial"], "certificate": PTU},
    )
    run, outcome = simulate(lab, procedure)
    assert [row["correction"] for row in outcome.tables["climate_corrections"]] == [2]
    assert outcome.results[0].value != plain.results[0].value
    assert any("PTU is overdue" in each for each in outcome.warnings) and not verify_run(lab.store, run)
    assert report_data_of(lab.store, run).standards()["PTU"]["certificate"]["number"] == "T-1"
    update_item(lab.store, "PTU", {"certificate": {"number": "T-2", "U_pressure_hpa": 0.1}})
    assert (
        certificates_of(lab.store, "PTU")[-1].pressure_corrections == []
    )  # another certificate inherits nothing
    assert analyse_again(lab.store, run).results[0].value == outcome.results[0].value
    assert metrobench("register", "uses", "PTU", "--json", "--lab", lab.folder).json["runs"] == [1, 2]


def test_a_serial_number_in_bench_toml_is_matched_before_the_run(lab):
    on_bench(lab, climate=("vaisala-ptu300", "0042"))
    add_item(lab.store, "PTU", {"kind": "climate_sensor", "serial": "42", "certificate": PTU})
    ready = prepare(lab, make_job(example("abba"), "x", lab.store), True)
    assert ready.job.parameters.air.u_pressure_pa == 30 and "PTU is overdue" in ready.plan.warnings[-1]
    other = {"air": {"pressure_corrections": [{"reading": 1000, "correction": 1}]}}
    with pytest.raises(InputError, match="one place only"):
        prepare(lab, make_job(example("abba", parameters=other), "x", lab.store), True)


def test_a_balances_corrections_apply_to_its_indications(lab):
    known = {**CITED, "U": 0.1, "unit": "mg", "corrections": "-200000: -1000; 200000: 1000"}
    add_item(lab.store, "AX", {"kind": "balance", "certificate": known})
    plain, corrected = (
        simulate(lab, example("abba", parameters=QUICK, equipment=each))[1].tables["comparisons"][0][
            "indicated_ug"
        ]
        for each in ({}, {"comparator": "AX"})
    )
    assert plain and corrected == pytest.approx(1.005 * plain, rel=1e-6)
    with pytest.raises(InputError, match="kind"):
        simulate(lab, example("abba", equipment={"climate": "AX"}))


def test_a_job_names_its_equipment(lab):
    add_item(lab.store, "PTU", {"kind": "climate_sensor", "certificate": PTU})
    saved = save(lab, job(equipment=["PTU"])).json
    update_item(lab.store, "PTU", {"certificate": {"pressure_corrections": "1000: 1"}})
    for outcome in (saved, metrobench("reanalyse", 1, "--json", "--lab", lab.folder).json):
        assert outcome["tables"]["climate_corrections"][0]["corrected"] == 1015.25


def test_a_generators_flow_controller_and_oven_are_found_by_serial_number(lab):
    procedure = example("frost-point")
    for key in ("flow_controller_item", "oven_item"):
        procedure["parameters"]["generators"][0].pop(key, None)
    plain = make_job(procedure, "x")
    entry, oven_c = plain.parameters.generators[0], setup_of(plain).generators[0].oven_c
    on_bench(lab, **{entry.flow_role: ("alicat", "F1"), entry.oven_role: ("eurotherm-3200", "O1")})
    table = f"{oven_c - 10}: 0.1; {oven_c + 10}: 0.3"
    add_item(
        lab.store, "MFC", {"kind": "flow_controller", "serial": "F1", "certificate": {"value": 1.5, "U": 0.4}}
    )
    add_item(
        lab.store,
        "OV",
        {"kind": "oven", "serial": "O1", "certificate": {"value": 0, "U": 0.04, "corrections": table}},
    )
    found = setup_of(prepare(lab, plain, True).job).generators[0]
    assert (found.flow_correction.value, found.oven_correction.value) == pytest.approx((0.015, 0.2))


def test_tables_of_a_flow_controller_and_a_hygrometer_are_interpolated():
    def calculated_and_measured(flow, frost):
        items = {
            "flow-controller-A": {"certificate": {"value": 0} | flow},
            example("frost-point")["parameters"]["standard"]: {"certificate": {"value": 0} | frost},
        }
        setup = setup_of(make_job(example("frost-point", items=items), "x"))
        points = [Point("A", 70, n, Flow(2000, 0, 101_325), 52, [FrostPoint(-70, 101_325)]) for n in (1, 2)]
        cell = CellModel(setup, setup.generators[0], points)
        return [cell.calculated[0], cell.measured[0]], list(table_warnings(setup, points))

    constant, _ = calculated_and_measured({"value": 2}, {"value": 0.3})
    tabled, said = calculated_and_measured(
        {"corrections": "1000: 1; 3000: 3"}, {"corrections": "-60: 0.1; -80: 0.5"}
    )
    assert tabled == pytest.approx(constant, rel=1e-12) and not said
    assert "outside its corrections" in calculated_and_measured({"corrections": "100: 1; 500: 3"}, {})[1][0]
