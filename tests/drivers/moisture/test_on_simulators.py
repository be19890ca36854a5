"""Each driver against its simulator's quirks and faults."""

import pytest

from drivers.errors import InstrumentError
from drivers.moisture.roles import FlowReference, usable
from sim.faults import KINDS
from tests.sim.moisture.support import bench

AT_25 = FlowReference(25, 101325)
OLD = {"flow_unit": "SCCM", "reference_c": 25, "reference_pa": 101325}


@pytest.fixture
def rig(connect):
    def rig(driver, role="", procedure="moisture", options=None, **state):
        world, clock = bench(procedure, grace_s=0.2)
        device = world.device(driver, role)
        device.match(options or {})
        vars(device).update(state)
        instrument, port = connect(driver, device, clock, options=options or {})
        return instrument, device, port, clock

    return rig


@pytest.mark.parametrize(
    "quirk",
    [
        {"frames_per_set": 0},
        {"frames_per_set": 2},
        {"stray_frames": 4},
        {"streaming": True},
        {"streaming": True, "stream_stop": "@@="},
        {"columns": ["pressure", "temperature", "volume", "flow", "set point", "drive", "total"]},
        {"flow_unit": "NCCM", "reference_c": 0.0},
        {"firmware": (5, 12), "options": OLD},
        {"held": True},
        {"gas": 0},
        {"totaliser": True, "padding": "\x08"},
        {"reference_c": 0.0},
        {"ramp_sccm_per_s": 50.0},
        {"ramp_sccm_per_s": 50.0, "firmware": (6, 21), "options": {**OLD, "unit": "C", "dollars": True}},
    ],
    ids=str,
)
def test_the_flow_is_right_whatever_the_controllers_habit(rig, quirk):
    controller, _, _, clock = rig("alicat", "flow_controller_A", **quirk)
    controller.set_flow(1234.5, AT_25)
    clock.sleep(60)
    flow, reference = controller.read_flow()
    assert usable(flow) and flow.raw.endswith("N2")
    assert flow.value * 298.15 / (273.15 + reference.celsius) == pytest.approx(1234.5, rel=2e-3)


@pytest.mark.parametrize(("state", "flow"), [({"analogue": True}, 1000), ({}, 20_000)])
def test_a_set_point_that_does_not_take_stops_the_run(rig, state, flow):
    controller, *_ = rig("alicat", "flow_controller_A", **state)
    with pytest.raises(InstrumentError, match="check its range"):
        controller.set_flow(flow, AT_25)


def test_after_a_power_cut_the_flow_is_restored_but_not_trusted(rig):
    controller, device, port, _ = rig("alicat", "flow_controller_A")
    controller.set_flow(1500, AT_25)
    port.faults.scripted.append("power cycle")
    assert controller.read_flow().flow.flags == ("invalid", "flow interrupted")
    assert device.requested == pytest.approx(1500, rel=1e-4)
    controller.set_flow(1500, AT_25)
    assert usable(controller.read_flow().flow)


@pytest.mark.parametrize(
    "columns", [["volume", "set point", "flow"], ["set point", "drive", "flow", "volume"]]
)
def test_a_layout_that_changes_in_a_run_never_gives_the_set_point_as_the_flow(rig, columns):
    controller, device, *_ = rig("alicat", "flow_controller_A", columns=["volume", "flow", "set point"])
    controller.set_flow(1500, AT_25)
    device.columns, device._throttle.supplied = columns, False
    assert controller.read_flow().flow.value == 0


def test_the_gas_is_the_procedures_unless_the_options_name_another(rig):
    controller, device, *_ = rig("alicat", "flow_controller_A")
    controller.select_gas("He")
    device.gas = 0  # at the keypad
    assert not usable(controller.read_flow().flow) and (controller.gas, device.gas) == ("He", 7)
    controller, *_ = rig("alicat", "flow_controller_A", options={"gas": "Ar"})
    with pytest.raises(InstrumentError, match="the procedure's is He"):
        controller.select_gas("He")


def test_the_safe_state_has_gas_flowing(rig):
    controller, device, *_ = rig("alicat", "flow_controller_A", options={"purge_ml_min": 300})
    device.power_cycle()
    controller.safe_state()
    assert device.requested == 300


def test_the_ovens_set_point_is_written_only_when_it_changes(rig):
    oven, device, _, clock = rig("eurotherm-3200", "oven_A", options={"address": 7})
    for celsius in (50, 55.25, 55.25):
        oven.set_temperature(celsius)
    clock.sleep(7200)
    assert device.writes == 1 and oven.read_temperature().value == pytest.approx(55.25, abs=0.03)


@pytest.mark.parametrize("has_floats", [True, False])
@pytest.mark.parametrize(("stated", "actual"), [(1, 0), (0, 1), (2, 1), (1, 2)])
def test_a_wrong_scale_is_refused_before_any_write(rig, stated, actual, has_floats):
    options = {"decimals": stated}
    with pytest.raises(InstrumentError, match=f"decimals = {stated} does not suit"):
        rig("eurotherm-3200", "oven_A", options=options, decimals=actual, has_floats=has_floats)
    oven, device, *_ = rig("eurotherm-3200", "oven_A", options=options, has_floats=has_floats)
    oven.set_temperature(60)
    device.decimals = actual
    with pytest.raises(InstrumentError, match="does not suit"):
        oven.set_temperature(50)
    assert device.writes == 1


@pytest.mark.parametrize("scale", [{}, {"decimals": 1}])
@pytest.mark.parametrize(("options", "echoes"), [({}, True), ({"protocol": "tcp", "address": 255}, False)])
@pytest.mark.parametrize("fault", [None, "late", "fragment"])
def test_the_oven_works_through_an_echoing_adapter_and_on_modbus_tcp(rig, scale, options, echoes, fault):
    oven, device, port, clock = rig("eurotherm-3200", "oven_A", options=options | scale, echoes=echoes)
    port.faults.scripted.append(fault)
    oven.set_temperature(55.5)
    clock.sleep(7200)
    assert device.writes == 1 and oven.read_temperature().value == pytest.approx(55.5, abs=0.06)
    with pytest.raises(InstrumentError, match="bad value"):  # an echo is not taken for its confirmation
        oven.set_temperature(500)


@pytest.mark.parametrize(("options", "echoes"), [({}, True), ({"protocol": "tcp"}, False)])
def test_so_does_the_analyser(rig, options, echoes):
    analyser, *_ = rig("ametek-3050", options=options, echoes=echoes, chance_of_stale=0)
    assert usable(analyser.read_moisture())


def test_an_oven_in_fahrenheit_is_refused(rig):
    with pytest.raises(InstrumentError, match="°C"):
        rig("eurotherm-3200", "oven_A", units=1)


def test_a_value_of_the_analyser_is_fresh_once_and_a_live_look_does_not_use_it_up(rig):
    analyser, _, _, clock = rig("ametek-3050", options={"first_word": "high"}, chance_of_stale=0)
    analyser.live()
    assert [analyser.read_moisture().flags for _ in range(2)] == [(), ("stale",)]
    clock.sleep(60)
    assert usable(analyser.read_moisture())


def test_the_hygrometer_is_invalid_until_it_has_a_layer_and_in_a_mirror_check(rig):
    hygrometer, _, _, clock = rig("mbw-373", procedure="frost-point")
    seen = [hygrometer.read_frost_point().frost_point.flags]
    hygrometer.start_measuring()
    for moment in (700, 20_000, 43_000):
        clock.sleep(moment - clock.monotonic())
        seen.append(hygrometer.read_frost_point().frost_point.flags[1:])
    assert seen == [("invalid", "control is off"), ("not stable",), (), ("not stable",)]


@pytest.mark.parametrize("fault", KINDS)
def test_a_fault_never_moves_the_valve_twice(rig, fault):
    valve, device, port, _ = rig("vici-valco")
    port.faults.scripted.extend([fault, fault])
    valve.select("B")
    assert (valve.read_position(), device.moves) == ("B", 1)


def test_a_jammed_valve_stops_the_run(rig):
    valve, *_ = rig("vici-valco", jammed=True)
    with pytest.raises(InstrumentError, match="jammed"):
        valve.select("B")


@pytest.mark.parametrize("driver", ["thunder-3900", "mbw-373"])
def test_a_late_bare_number_is_not_taken_for_the_next_quantity(rig, driver):
    instrument, _, port, _ = rig(driver)
    port.faults.scripted.extend([None, "late"])
    frost_point, pressure = instrument.read_frost_point()
    assert -100 < frost_point.value < 25 and pressure.value == pytest.approx(101325, abs=20)
