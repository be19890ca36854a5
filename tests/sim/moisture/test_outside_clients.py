"""The simulators against clients that we did not write, and their physics."""

import asyncio

import pytest
from alicat import FlowController
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from tests.sim.moisture.support import bench


def modbus_client(server, device):
    host, port = server.serve(device).address.removeprefix("tcp://").split(":")
    framer = FramerType.SOCKET if device.tcp else FramerType.RTU
    return ModbusTcpClient(host, port=int(port), framer=framer, timeout=30)


def test_the_alicat_package_drives_the_flow_controller(server):
    world, _ = bench()
    address = server.serve(world.device("alicat", "flow_controller_A")).address.removeprefix("tcp://")

    async def drive():
        async with FlowController(address, timeout=30) as controller:
            await controller.set_flow_rate(1500)
            return await controller.get(), await controller.get_firmware()

    state, firmware = asyncio.run(drive())
    assert (state["setpoint"], state["gas"], state["control_point"]) == (1500, "N2", "mass flow")
    assert state["mass_flow"] == pytest.approx(1500, rel=2e-3) and "10v20" in firmware


@pytest.mark.parametrize("protocol", ["rtu", "tcp"])
def test_pymodbus_drives_the_oven(server, protocol):
    world, clock = bench()
    world.ovens["oven_A"].match({"protocol": protocol})
    with modbus_client(server, world.device("eurotherm-3200", "oven_A")) as client:
        float32 = client.DATATYPE.FLOAT32
        client.write_register(2, 555)
        assert (
            client.convert_from_registers(client.read_holding_registers(0x8004, count=2).registers, float32)
            == 55.5
        )
        client.write_registers(0x8004, client.convert_to_registers(60.0, float32))
        clock.sleep(7200)
        assert client.read_holding_registers(1, count=2).registers == [600, 600]
        refusals = client.read_holding_registers(999), client.write_register(2, 9999), client.read_coils(0)
        assert [each.exception_code for each in refusals] == [2, 3, 1]


def test_pymodbus_reads_the_analyser(server):
    world, clock = bench()
    world.analyser.chance_of_stale = 0
    clock.sleep(20_000)
    with modbus_client(server, world.analyser) as client:
        first, again = (client.read_holding_registers(0, count=12).registers for _ in range(2))
        words = client.read_holding_registers(135, count=2).registers
        ppm = client.convert_from_registers(words, client.DATATYPE.FLOAT32, word_order="little")
        assert (first[11], again[11], first[0]) == (1, 0, round(100 * ppm))
        assert 1000 * ppm == pytest.approx(world.bench.line, rel=0.2)
        assert b"3050-Simulator" in client.report_device_id().identifier
        client.write_register(25, 71)
        clock.sleep(60)
        assert client.read_holding_registers(8).registers == [4]


def test_the_hygrometer_is_silent_at_any_error():
    reply = bench()[0].hygrometer.reply
    assert [reply(each) for each in ("XY?", "FP=1.23", "Pump .on?")] == [None] * 3
    assert [reply(each) for each in (" pump.ON = 2 ", "Pump.on ?")] == ["", "1"]


def test_a_bare_go_toggles_the_valve():
    world, _ = bench()
    assert [world.valve.reply(each)[-1] for each in ("GO", "GO", "TO", "GOB")] == list("BABB")


def test_the_lines_dry_more_slowly_than_they_wet():
    world, clock = bench()
    gas, shares = world.bench, []
    for offset in (-20, 20):
        gas.advance()
        gas.line = gas.connected.output() + offset
        clock.sleep(600)
        gas.advance()
        shares.append((gas.line - gas.connected.output()) / offset)
    assert 0.1 < shares[0] < 0.6 * shares[1] < 0.5


def test_a_warmer_tube_gives_more_after_a_while():
    world, clock = bench()
    generator = world.bench.connected
    before, ratios = generator.output(), []
    generator.chamber.set_point += 1
    for seconds in (300, 30_000):
        clock.sleep(seconds)
        world.bench.advance()
        ratios.append(generator.output() / before)
    assert ratios[0] < 1.01 and ratios[1] == pytest.approx(1.07, abs=0.015)
