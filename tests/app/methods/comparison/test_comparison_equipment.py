"""Comparisons of described instruments on a wire, with certificates from the register."""

import pytest

from app.core.errors import BAD_INPUT
from app.core.toml_editing import toml_text
from app.services.bench_editing import save_instrument
from app.services.jobs import make_job
from app.services.register_editing import add_item
from app.store.history import readings_of
from sim.described.device import TableDevice
from tests.support import example, metrobench, simulate

CITED = {"number": "T-1", "issuer": "NMI", "due": "2099-01-31"}
TABLE = "10: -0.1; 30: -0.3"  # so -0.2 K at 20 °C
REFERENCES = {
    "thermometer": {"certificate": {"value": 0, "U": 0.04, "corrections": TABLE}},
    "climate_sensor": {"certificate": {"U_temperature_k": 0.04, "temperature_corrections": TABLE}},
    "reference_instrument": {
        "unit": "K",
        "certificate": {"value": -100, "unit": "mK", "U": 40, "corrections": "283.15: 0; 303.15: -200"},
    },
}
TRANSMITTER = """[outputs.error]
model = "(indicated - 4[mA]) * 6.25[kPa/mA] - reference"
unit = "kPa"
[inputs.indicated]
value = 12
unit = "mA"
[inputs.reference]
value = 50
unit = "kPa"
u = 0.05
"""


def describe(lab, name, quantity, unit, address=""):
    (lab.folder / "drivers").mkdir(exist_ok=True)
    (lab.folder / "drivers" / f"{name}.toml").write_text(
        f"[identify]\nask = 'ID'\nreply = 'ACME (?P<serial>.+)'\n"
        f"[[read]]\nask = 'R'\nreply = 'R=(?P<{quantity}>\\S+)'\nunits = {{ {quantity} = '{unit}' }}\n"
    )
    save_instrument(lab, name, {"driver": name, "address": address})


def procedure(**changes):
    parameters = {"quantity": "temperature", "unit": "degC", "points": [20], "readings": 1, "soak_s": 0.01}
    parameters |= {"reference": {"instrument": "standard"}, "under_test": [{"instrument": "probe"}]}
    return {"method": "comparison", "parameters": parameters | changes}


@pytest.fixture
def run(lab, server, monkeypatch):
    """Runs a procedure on a standard that shows 20.00 °C and a probe that shows 68.9 °F, or 20.5 °C."""
    monkeypatch.setattr("app.methods.comparison.steps._set", lambda *given: None)
    for name, serial, shown, unit in (("standard", "S1", "20.00", "degC"), ("probe", "P1", "68.9", "degF")):
        device = TableDevice({"ID": f"ACME {serial}", "R": f"R={shown}"})
        describe(lab, name, "temperature", unit, server.serve(device).address)

    def run(**changes):
        (lab.procedures / "mine.toml").write_text(toml_text(procedure(**changes)))
        return metrobench("run", "mine", "--json", "--lab", lab.folder)

    return run


@pytest.mark.parametrize("kind", REFERENCES)
def test_the_reference_s_serial_number_finds_its_table_of_corrections(lab, run, kind):
    item = REFERENCES[kind]
    add_item(
        lab.store, "REF", item | {"kind": kind, "serial": "S1", "certificate": item["certificate"] | CITED}
    )
    result = run().result("error at 20 °C")
    assert result["value"] == pytest.approx(0.7)
    assert result["u"] == pytest.approx((0.02**2 + 0.01**2 / 12 + (0.1 / 1.8) ** 2 / 12) ** 0.5)
    assert metrobench("register", "uses", "REF", "--json", "--lab", lab.folder).json["runs"] == [1]


def test_an_instrument_that_is_not_the_named_item_is_pointed_out(lab, run):
    add_item(lab.store, "REF", REFERENCES["thermometer"] | {"kind": "thermometer", "serial": "S2"})
    add_item(lab.store, "DUT", {"kind": "instrument", "serial": "P2"})
    ran = run(
        reference={"instrument": "standard", "item": "REF"},
        under_test=[{"instrument": "probe", "item": "DUT"}],
    )
    warnings = " ".join(ran.json["warnings"])
    assert "S1, but the run takes the certificate of REF" in warnings
    assert "P1, but the run calibrates DUT, which is P2" in warnings


def test_a_unit_that_reads_another_quantity_is_refused_before_the_soak(lab, run):
    path = lab.folder / "drivers" / "probe.toml"
    path.write_text(path.read_text().replace("degF", "F"))
    ran = run(soak_s=1e6)
    assert ran.status and "probe reads in F, which does not convert to degC" in ran.out + ran.err


def test_a_frost_point_standard_s_table_is_applied_and_bounds_its_range(lab):
    standard = example("frost-point")["items"]["hygrometer"]
    standard["certificate"] |= {"value": 0.1, "corrections": "-80: 3; -40: 1"}
    changed = example("hygrometer", parameters={"points": [-60, -20], "reference": {"item": "hygrometer"}})
    changed["items"]["hygrometer"] = standard
    run, outcome = simulate(lab, changed)
    shown = [
        x.value for x in readings_of(lab.store, run.id) if x.tags.get("point") == 0 and "frost_p" in x.role
    ]
    mean = sum(shown) / len(shown)
    assert outcome.tables["points"][0]["reference"] == pytest.approx(mean + 0.1 + 3 - (mean + 80) / 20)
    assert [x.detail[:7] for x in outcome.measurement_checks if not x.passed] == ["not -20"]


def test_a_sensor_s_certificate_for_another_quantity_is_refused(lab):
    add_item(lab.store, "PTU", REFERENCES["climate_sensor"] | {"kind": "climate_sensor"})
    job = make_job(procedure(quantity="humidity", unit="%RH", reference={"item": "PTU"}), "x", lab.store)
    with pytest.raises(BAD_INPUT, match="no certificate for the humidity"):
        job.method.plan(job)


def test_the_room_s_conditions_are_corrected_by_the_sensor_s_certificate(lab):
    table = {"U_pressure_hpa": 0.2, "pressure_corrections": "900: 5; 1100: 5"}
    add_item(lab.store, "PTU", {"kind": "climate_sensor", "certificate": table})
    short = example("hygrometer", parameters={"points": [-20]})
    plain, corrected = (simulate(lab, short | more)[1] for more in ({}, {"equipment": {"climate": "PTU"}}))
    low, raised = (float(each.conditions["Room pressure"].split()[0]) for each in (plain, corrected))
    assert raised - low == pytest.approx(5)


@pytest.mark.parametrize(
    ("quantity", "unit", "changes"),
    [
        ("temperature", "degF", {"under_test": [{"instrument": "probe"}, {"unit": "K"}]}),
        ("current", "mA", {"quantity": "pressure", "unit": "kPa", "budget": TRANSMITTER}),
    ],
)
def test_simulated_instruments_show_their_own_units(lab, quantity, unit, changes):
    describe(lab, "probe", quantity, unit)
    _, outcome = simulate(lab, procedure(points=[20, 70], soak_s=7200, reference={}, **changes))
    assert outcome.valid and all(abs(each.value) < 0.1 for each in outcome.results)  # 0.9 K in 500, scaled
    assert not any("resolution" in each for each in outcome.warnings)
