import pytest

from drivers.errors import LinkLost
from drivers.instrument import Driver, operation
from drivers.link import Framing
from drivers.link.modbus import Modbus, Refused, float_words
from drivers.readings import Identity
from sim.modbus import crc16
from tests.transcript import scripted

READ = "01 03 00 01 00 01 D5 CA"


class Bare(Driver):
    framing = Framing()

    def identify(self):
        return Identity("bare", "")

    @operation
    def do(self, method, *arguments, tcp):
        return getattr(Modbus(self.link, 1, tcp=tcp), method)(*arguments)


def exchange(request, reply, *call, tcp=False):
    with scripted(Bare, [(bytes.fromhex(request), bytes.fromhex(reply))]) as driver:
        return driver.do(*call, tcp=tcp)


def sealed(text):
    return text + crc16(bytes.fromhex(text)).to_bytes(2, "little").hex()


def test_the_simulators_crc_has_the_standard_check_value():
    assert crc16(b"123456789") == 0x4B37


def test_reads_and_writes():
    assert exchange(READ, "01 03 02 01 F4 B8 53", "read", 1).signed() == 500
    assert exchange(READ, sealed("01 03 02 FF F6"), "read", 1).signed() == -10
    reply = exchange("01 03 80 02 00 02 4C 0B", "01 03 04 42 48 00 00 6E 5D", "read", 0x8002, 2)
    assert (reply.float32(), reply.raw) == (50.0, "01 03 04 42 48 00 00 6e 5d")
    exchange("01 06 00 02 01 F4 28 1D", "01 06 00 02 01 F4 28 1D", "write", 2, [500])
    exchange(
        sealed("01 10 80 04 00 02 04 42 48 00 00"),
        sealed("01 10 80 04 00 02"),
        "write",
        0x8004,
        float_words(50),
    )


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        ("01 83 02 C0 F1", Refused, "register 1: bad or read-only address"),
        (sealed("01 83 06"), LinkLost, "busy"),
        ("01 03 02 01 F5 B8 53", LinkLost, "CRC"),
        ("01 03 02 01", LinkLost, "only part"),
        ("", LinkLost, "no reply"),
        (sealed("02 03 02 01 F4"), LinkLost, "no answer from device 1"),
        ("01 06 00 02 01 F4 28 1D", LinkLost, "no answer from device 1"),
        ("01 03 04 42 48 00 00 6E 5D", LinkLost, "2 came"),
    ],
)
def test_no_other_reply_becomes_a_number(reply, error, words):
    with pytest.raises(error, match=words):
        exchange(READ, reply, "read", 1)


def test_a_write_must_be_confirmed_as_it_was_sent():
    with pytest.raises(LinkLost, match="another write"):
        exchange("01 06 00 02 01 F4 28 1D", sealed("01 06 00 02 01 F5"), "write", 2, [500])


def test_an_echo_is_passed_over_and_is_no_answer():
    assert exchange(READ, f"{READ} 01 03 02 01 F4 B8 53", "read", 1).signed() == 500
    with pytest.raises(LinkLost, match="no reply"):
        exchange(READ, READ, "read", 1)


@pytest.mark.parametrize("echoes", [False, True])
def test_a_reply_that_starts_like_its_request_is_no_echo(echoes):
    request = sealed("01 03 02 04 00 01")
    assert exchange(request, request * echoes + sealed("01 03 02 04 00"), "read", 0x204).signed() == 0x400


TCP_READ = "0001 0000 0006 01 03 0001 0001"


def test_modbus_tcp():
    assert exchange(TCP_READ, "0001 0000 0005 01 03 02 01F4", "read", 1, tcp=True).signed() == 500


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("0002 0000 0005 01 03 02 01F4", "no Modbus TCP answer"),
        ("0001 0000 0004 01 03 02 01", "0 came"),
        ("0001 0000 0005 02 03 02 01F4", "no answer from device 1"),
        ("0001 0000 0003 01 83 0B", "does not answer the gateway"),
    ],
)
def test_no_other_tcp_reply_becomes_a_number(reply, words):
    with pytest.raises(LinkLost, match=words):
        exchange(TCP_READ, reply, "read", 1, tcp=True)
