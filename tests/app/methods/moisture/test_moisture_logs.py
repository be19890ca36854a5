"""`analyse moisture`, on logs that another program could have kept."""

import csv

import pytest
import tomlkit

from app.register.traceability import chain_of_run
from app.report.data import report_data_of
from app.services.register_editing import add_item
from app.store.record import record_of
from app.store.runs import get_run
from tests.sim.moisture.support import small
from tests.support import merged, metrobench, simulate

HEADER = "flow (mL/min),oven (°C),frost point (°C)"
ROWS = ["572.9,50.01,-92.61", "573.1,50.00,-92.66", "573.0,49.99,-92.58"]  # about 60 nL/L
TUBE = {"items": {"tube-A": {"certificate": {"value": 25.1}}}}


@pytest.fixture
def analyse(tmp_path):
    def analyse(header=HEADER, rows=ROWS, *flags, procedure=None, **parameters):
        log, toml = tmp_path / "log.csv", tmp_path / "procedure.toml"
        log.write_text("\n".join([header, *rows]), encoding="utf-8")
        procedure = procedure or merged(small("frost-point", **parameters), TUBE)
        toml.write_text(tomlkit.dumps(procedure), encoding="utf-8")
        return metrobench("analyse", "moisture", log, "--procedure", toml, "--json", *flags)

    return analyse


def remarks(ran):
    return [each for each in ran.json["warnings"] if "an example's" not in each]


@pytest.mark.parametrize("name", ["frost-point", "moisture"])
def test_a_runs_readings_give_the_runs_budgets(lab, analyse, name):
    procedure = small(name, levels=[60, 100])
    run, outcome = simulate(lab, procedure)
    names = {"oven temperature": "oven", "line pressure": "pressure", "moisture": "analyser"}
    rows = []
    for each in record_of(lab.store, run.id).readings:
        if each.tags["stage"] == "mean":
            column = names.get(each.quantity, each.quantity)
            if column == ("analyser" if name == "moisture" else "pressure"):  # it is read first
                labels = ["generator", "level", "repeat", *(["phase"] if name == "moisture" else [])]
                rows.append({"time": each.time.isoformat(), **{key: each.tags[key] for key in labels}})
            rows[-1][column] = each.value
    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [",".join(str(row.get(key, "")) for key in header) for row in rows]
    ran = analyse(",".join(header), lines, procedure=procedure)
    assert ran.status == 0 and not remarks(ran)
    for ours, logged in zip(outcome.results, ran.json["results"], strict=True):
        # The controller's 14.696 psia is 3.4e-6 from the procedure's pressure.
        assert (logged["name"], logged["value"]) == (ours.name, pytest.approx(ours.value, abs=1e-3))
        assert {line["name"]: line["contribution"] for line in logged["budget"]} == pytest.approx(
            {line.name: line.contribution for line in ours.budget}, abs=1e-3
        )


def test_the_least_log_takes_its_level_and_pressure_from_the_procedure(analyse):
    ran = analyse()
    by_hand = 25.1 / 573 * 24465.40 / 18.01528 + 0.5
    assert ran.result("A 60 calculated")["value"] == pytest.approx(by_hand, abs=0.002)
    assert ran.result("A 60 measured")["value"] == pytest.approx(59.92, abs=0.02)  # 60 is -92.559 °C
    assert not remarks(ran) and any("pressure was not logged" in each for each in ran.json["assumed"])
    assert [row["item"] for row in ran.json["tables"]["standards"]][2:] == ["flow-controller-A", "oven-A"]


def test_units_are_converted(analyse):
    rows = [
        f"{flow / 1000:.4f},{oven * 1.8 + 32:.3f},{frost + 273.15:.2f},101.325,0.06"
        for flow, oven, frost in csv.reader(ROWS, quoting=csv.QUOTE_NONNUMERIC)
    ]
    ran = analyse("Flow [SLPM],Oven temp (°F),Frost point / K,Pressure (kPa),Level (ppm)", rows)
    assert [each["value"] for each in ran.json["results"]] == pytest.approx(
        [each["value"] for each in analyse().json["results"]]
    )


def test_gaps_and_unused_columns_are_named(analyse):
    ran = analyse(f"{HEADER},valve", [f"{row},1" for row in (*ROWS, "573,NA,-92.6")])
    assert sorted(remarks(ran)) == [
        "log.csv: column 'valve' is not used.",
        "log.csv: row 5 is missing a value, and not used.",
    ]


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("TIME (MIN)", lambda at: f"{10 * at}"),
        ("time", lambda at: f"{(23 + (at + 3) // 6) % 24}:{(at + 3) % 6}0"),
        ("time", lambda at: f"2026-03-01T08:{at}0:00+01:00"),
        ("date,time", lambda at: f"3/4/2026,1:{at}0:00 PM"),
    ],
)
def test_a_gas_that_was_still_drying_enlarges_the_settling_term(analyse, header, stamp):
    rows = [f"{stamp(at)},1,573,50,{-92.2 - 0.1 * at:.2f}" for at in range(6)]
    ran = analyse(f"{header},repeat,{HEADER}", rows)
    (line,) = (each for each in ran.result("A 60 measured")["budget"] if each["name"] == "settling")
    slope = 0.6 * 0.188 * 61.4  # K/h, 1/K and nL/L
    assert line["contribution"] == pytest.approx(slope * 0.25 / 3**0.5, rel=0.02)
    assert any("not stable where point A/60/1" in each for each in remarks(ran))


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("flow,oven", ["573,50"] * 2, "has no column 'frost point'"),
        ("flow,oven,frost point", ["0.573,50,-92.6"], "row 2: the flow of 0.573 mL/min is outside"),
        ("flow (kg/h),oven,frost point", ROWS, "its unit should be one of"),
        ("flow (NCCM),oven,frost point", ROWS, "refers to 0 °C"),
        (HEADER, [*ROWS, "573,50,-999"], "row 5: the frost point of -999"),
        (HEADER, [*ROWS, "800,50,-94"], "row 5: its flow and oven give 43.1"),
        (HEADER, ["573,NA,-92.6"] * 2, "has no oven"),
        (HEADER, ROWS[:1], "one repeat and one reading"),
        (HEADER, ROWS * 20, "a column `repeat`"),
        (f"{HEADER},pressure", [f"{row},1013.2" for row in ROWS], "the pressure of 1013.2 Pa"),
        (f"{HEADER},generator", [f"{row},Z" for row in ROWS], "no generator 'Z'"),
        (f"{HEADER},time", [f"{row},{at}" for at, row in enumerate(ROWS)], "time (min)"),
        (f"{HEADER},time", [f"{row},0{at}/02/2026 10:00" for at, row in enumerate(ROWS, 1)], "either way"),
    ],
)
def test_a_log_that_will_not_do_is_refused(analyse, header, rows, words):
    ran = analyse(header, rows)
    assert ran.status == 2 and words in ran.err and "log.csv" in ran.err


def test_a_saved_log_is_traced_to_items_in_the_register(lab, analyse):
    procedure = merged(small("frost-point"), TUBE | {"items": TUBE["items"] | {"hygrometer": None}})
    assert "give the --lab" in analyse(procedure=procedure).err
    add_item(lab.store, "hygrometer", small("frost-point")["items"]["hygrometer"])
    assert analyse(HEADER, ROWS, "--save", "--lab", lab.folder, procedure=procedure).status == 0
    chain = chain_of_run(lab.store, get_run(lab.store, "1"))
    assert [row["item"] for row in chain] == ["hygrometer", "tube-A", "flow-controller-A", "oven-A"]
    report = report_data_of(lab.store, get_run(lab.store, "1"))
    assert len(report.standards()) == 4 and report.stated("item") == procedure["item"]
    again = metrobench("reanalyse", 1, "--lab", lab.folder, "--json")
    assert again.result("A 60 measured")["value"] == report.outcome.result("A 60 measured").value


def test_a_loggers_own_headers_are_named_by_flags(analyse):
    header, rows = "MFC 1 [sccm],T1 [°C],Mirror [°C],P [bar]", [f"{row},1.1" for row in ROWS]
    assert "name it with --flow" in analyse(header, rows).err
    flags = ["--flow", "MFC 1", "--oven", "T1", "--frost-point", "Mirror [°C]"]
    assumed, named = analyse(header, rows, *flags), analyse(header, rows, *flags, "--pressure", "P")
    assert "name it with --pressure" in remarks(assumed)[0] and not remarks(named)
    ratio = assumed.result("A 60 measured")["value"] / named.result("A 60 measured")["value"]
    assert ratio == pytest.approx(1.1 / 1.01325, rel=1e-3)  # the enhancement factor changes by less
    assert "two quantities" in analyse(header, rows, *flags[:4], "--frost-point", "T1").err


def test_a_wild_repeat_of_a_lone_generator_is_warned_of(analyse):
    higher = ["342.6,50,-89.86", "342.6,50,-89.90", "342.6,50,-89.83"]  # about 100 nL/L
    assert not remarks(analyse(HEADER, [*ROWS, *higher], levels=[60, 100]))
    ran = analyse(HEADER, [*ROWS, "342.6,50,-92.0", *higher], levels=[60, 100])
    assert any("scatters far more at 100 nL/L" in each for each in remarks(ran))


def test_the_conditions_give_no_empty_range_and_no_correction_of_zero(analyse):
    procedure = merged(
        merged(small("frost-point"), TUBE), {"items": {"hygrometer": {"certificate": {"value": 0}}}}
    )
    conditions = analyse(procedure=procedure).json["conditions"]
    assert conditions["Measured value"].endswith(", at 101.3 kPa")
    assert conditions["Frost points"].startswith("as indicated")
    assert conditions["Generator A"].endswith("oven-A needs no correction")


def test_saved_logs_are_joined_in_a_precision_study(lab, analyse):
    saved = [analyse(HEADER, rows, "--save", "--lab", lab.folder).json for rows in (ROWS, ROWS[:2])]
    study = metrobench("precision", 1, 2, "--separate", "--lab", lab.folder, "--json").json
    assert {row["instrument"]: row["mean"] for row in study["tables"]["cells"]} == {
        f"A@{at}": pytest.approx(each["tables"]["cells"][0]["mean"]) for at, each in enumerate(saved, 1)
    }
    assert any("Run 1 rests on an example's figures" in each for each in study["warnings"])
