"""Against the simulators, with faults on the wire."""

import pytest

from drivers.errors import InstrumentError, NotReady
from sim.faults import KINDS
from tests.sim.scattering.benches import make_world


@pytest.fixture
def world():
    return make_world()


@pytest.fixture
def attach(connect, world):
    return lambda driver, **entry: connect(driver, world.device(driver, ""), world.bench.clock, **entry)


@pytest.mark.parametrize("fault", KINDS)
def test_a_fault_at_the_toggle_never_leaves_the_shutter_the_wrong_way(attach, world, fault):
    shutter, port = attach("thorlabs-sc10")
    port.faults.scripted.extend([None, fault])
    shutter.set_open(True)
    assert world.bench.shutter_open
    port.faults.scripted.extend([None, fault])
    shutter.safe_state()
    assert not world.bench.shutter_open and world.shutter.toggles <= 2 and port.faults.injected[fault] == 2


def test_a_shutter_that_will_not_move_needs_a_person(attach, world):
    shutter, _ = attach("thorlabs-sc10")
    world.shutter.interlock_tripped = True
    with pytest.raises(InstrumentError, match="interlock"):
        shutter.set_open(True)
    assert not world.shutter.enabled
    world.shutter.interlock_tripped = False
    shutter.set_open(True)
    world.shutter.jammed = True
    with pytest.raises(InstrumentError, match="block the beam by hand"):
        shutter.safe_state()


def test_the_approach_takes_up_the_backlash(attach, world):
    stage, _ = attach("newport-esp301", options={"axis": 2, "speed_deg_s": 20})
    stage.home()
    for target, approach, reached in [(90, 0.5, 90), (40, 0, 40.15), (40, 0.5, 40), (30, 0.5, 30)]:
        assert stage.turn_to(target, approach).value == target
        assert world.bench.arm_deg == pytest.approx(reached)


@pytest.mark.parametrize("noticed", [True, False])
def test_a_power_cut_at_the_stage_loses_its_home(attach, world, noticed):
    stage, port = attach("newport-esp301")
    stage.home()
    stage.turn_to(30, 0.5)
    port.faults.scripted.append("power cycle") if noticed else world.stage.power_cycle()
    with pytest.raises(NotReady):
        stage.turn_to(35, 0.5)
    assert not stage.is_homed() and world.bench.arm_deg == 30


def test_the_silence_after_a_limit_is_waited_out_and_the_move_not_repeated(attach, world):
    stage, _ = attach("newport-esp301")
    stage.home()
    world.stage.switches = (-10, 100)
    with pytest.raises(InstrumentError, match="positive hardware limit"):
        stage.turn_to(120, 0.5)
    assert world.stage.moves == [120]


def test_the_safe_state_stops_the_stage(attach, world):
    stage, _ = attach("newport-esp301")
    stage.home()
    world.stage.reply("1PA150")
    stage.safe_state()
    assert world.bench.arm_deg < 1


def test_a_lost_status_byte_costs_a_new_count_and_no_wrong_one(attach):
    counter, port = attach("srs-sr400")
    port.faults.scripted.extend([None, "silence"])
    assert counter.count(12).value == pytest.approx(12 * 120, rel=0.1)
    assert counter.link.faults == 1


@pytest.mark.parametrize("bit", [2, 4], ids=["data ready", "scan finished"])
def test_either_status_bit_ends_a_count(attach, world, bit):
    world.counter.finished_bits = bit
    counter, _ = attach("srs-sr400")
    assert [counter.count(seconds).value / seconds for seconds in (10, 12)] == pytest.approx(
        [120] * 2, rel=0.1
    )


def test_a_counter_that_echoes_is_told_of(attach, world):
    world.counter.echo = True
    with pytest.raises(InstrumentError, match="ECHO off"):
        attach("srs-sr400")


def test_the_monitor_by_visa_has_its_settings_again_after_a_power_cut(attach, world, server):
    port = server.serve(world.monitor)
    monitor, _ = attach(
        "thorlabs-pm100d", address=f"TCPIP::127.0.0.1::{port.address.rsplit(':', 1)[1]}::SOCKET"
    )
    world.bench.set_shutter(True)
    monitor.tune(632.8)
    port.faults.scripted.append("power cycle")
    assert monitor.read_power().value == pytest.approx(world.bench.laser_w(), rel=0.005)
    with pytest.raises(InstrumentError, match="out of range"):
        monitor.tune(200)
