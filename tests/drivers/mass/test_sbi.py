import asyncio

import pytest

from app.core.bench import InstrumentEntry
from app.services.diagnosis import try_instrument
from drivers.errors import InstrumentError, LinkLost, NotReady
from drivers.mass.sbi import Sbi
from sim.mass.sbi import SbiBalance
from tests.drivers.mass.bench import loaded_world
from tests.support import until
from tests.transcript import scripted

P = b"\x1bP\r\n"
IDENTIFY = [
    (P, b"N     +    0.006 g  \r\n"),
    (b"\x1bx1_\r\n", b"N     +    0.006 g  \r\nMSE1203S-100-DR     \r\n"),
    (b"\x1bx2_\r\n", b"SerNo. 0031801165   \r\n"),
    (b"\x1bx3_\r\n", b"00-39-21            \r\n"),
]


def weigh(*replies):
    with scripted(Sbi, [*IDENTIFY * 2, *((P, each) for each in replies)]) as balance:
        reading = balance.weigh()
        assert str(balance.link.identities[balance]) == "MSE1203S-100-DR, serial 0031801165"
        return reading


@pytest.mark.parametrize(
    ("line", "grams"),
    [
        (b"N     +    0.006 g  \r\n", 0.006),
        (b"-  12.3456 mg \r\n", -0.0123456),
        (b"G#       1.25 kg \r\n", 1250),
    ],
)
def test_both_line_lengths(line, grams):
    assert weigh(line).value == grams


def test_a_blank_unit_is_not_stable_and_is_asked_again():
    assert weigh(b"N     +    0.031    \r\n", b"N     +    0.006 g  \r\n").value == 0.006


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        (b"Stat     Err  54    \r\n", InstrumentError, "underloaded"),
        (b"   ERR 02     \r\n", InstrumentError, "Err 02"),
        (b"Stat       High     \r\n", InstrumentError, "overloaded"),
        (b"Stat     Cal.Int.   \r\n", NotReady, "adjusting"),
        (b"T     +    5.000 g  \r\n", LinkLost, "no answer"),
        (b"N     +    0.0", LinkLost, "part of a reply"),
        (b"N     +    0.006 ct \r\n", InstrumentError, "weighs in ct"),
    ],
)
def test_no_state_becomes_a_mass(line, error, words):
    with pytest.raises(error, match=words):
        weigh(line)


def test_against_the_simulator_with_auto_print_on_and_the_unit_changed(connect):
    world = loaded_world()
    device = world.device("sartorius-sbi", "comparator")
    device.auto_print = True
    balance, _ = connect("sartorius-sbi", device, world.pan.clock)
    assert balance.weigh().value == pytest.approx(100, abs=0.001)
    device.unit = ("mg", 1e3)
    with pytest.raises(InstrumentError, match="changed from g to mg"):
        balance.weigh()


def test_the_public_sartorius_client_reads_the_simulator(server):
    from sartorius import Scale

    world = loaded_world()
    address = server.serve(SbiBalance(world.pan, 2e8)).address.removeprefix("tcp://")

    async def talk():
        scale = Scale(address, timeout=30)
        moving = await scale.get()
        world.pan.clock.sleep(60)
        answers = moving, await scale.get(), await scale.get_info()
        scale.hw.close()
        return answers

    moving, settled, info = asyncio.run(talk())
    assert not moving["stable"] and info["model"] == "CC-Simulator"
    assert settled == {
        "mass": pytest.approx(100, abs=0.001),
        "units": "g",
        "stable": True,
        "measurement": "net",
    }


def test_a_digit_that_is_not_verified_and_the_second_net_weight():
    assert weigh(b"+  123.5[6]g  \r\n").value == 123.56
    assert weigh(b"N1    +   12.500 g  \r\n").value == 12.5


@pytest.mark.parametrize(
    "wait", [b"Stat                ", b"Stat        --      ", b"      --      ", b" " * 14]
)
def test_it_waits_when_told_to(wait):
    assert weigh(wait + b"\r\n", b"+    0.006 g  \r\n").value == 0.006


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"Stat        H       ", "overloaded"),
        (b"      H       ", "overloaded"),
        (b"      L       ", "underloaded"),
        (b"Stat        C       ", "adjusting"),
        (b"N     +    12.34 GN ", "set it to g"),
    ],
)
def test_single_letters_and_other_units_are_no_fault_of_the_link(line, words):
    with pytest.raises(InstrumentError, match=words) as raised:
        weigh(line + b"\r\n")
    assert raised.type is not LinkLost


class Streaming(SbiBalance):
    prints = True

    def answer(self, request):
        return super().answer(request or b"P")


def test_auto_print_that_cannot_be_halted_gives_no_old_line(connect):
    world = loaded_world()
    balance, port = connect("sartorius-sbi", Streaming(world.pan, 2e8), world.pan.clock)
    assert balance.weigh().value == pytest.approx(100, abs=0.001)
    port.transcript.clear()
    until(lambda: len(port.transcript) > 3)
    world.pan.place(())
    assert balance.weigh().value == pytest.approx(0, abs=0.001) and balance.link.faults == 0


def test_check_blames_an_overload_on_the_instrument(server):
    world = loaded_world()
    world.pan.clock.sleep(60)
    entry = InstrumentEntry(driver="sartorius-sbi", address=server.serve(SbiBalance(world.pan, 1.0)).address)
    finding = try_instrument("comparator", entry, world.pan.clock)
    assert (finding.cause, finding.detail) == ("instrument", "the balance is overloaded")
