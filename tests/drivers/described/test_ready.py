"""The ready descriptions, against the lines that real instruments send."""

import pytest

from drivers.catalogue import all_drivers
from drivers.errors import InstrumentError, LinkLost, NotReady, Overload
from tests.transcript import scripted

RADWAG = [
    (b"NB\r\n", b'NB A "123456"\r\n'),
    (b"BN\r\n", b'BN A "PS"\r\n'),
    (b"RV\r\n", b'RV A "1.1.1"\r\n'),
] * 2
ASK = {"radwag": b"SI\r\n", "a-and-d": b"Q\r\n", "kern": b"w\r\n", "ohaus": b"IP\r\n"}


def balance(name, *lines):
    """One with no identity is asked once more, on connecting."""
    exchanges = [(ASK[name], line.encode("latin-1") + b"\r\n") for line in lines]
    return scripted(all_drivers()[name], [*(RADWAG if name == "radwag" else exchanges[:1]), *exchanges])


@pytest.mark.parametrize(
    ("name", "line", "grams"),
    [
        ("radwag", "SI          18.5 kg ", 18500),
        ("radwag", "S A\r\nS     -      8.5 g  ", -8.5),
        ("a-and-d", "ST,+00456.89  g", 456.89),
        ("a-and-d", "ST,-00012.30 mg", -0.0123),
        ("kern", "     -29.186 g  ", -29.186),
        ("kern", "-  29.182 g ", -29.182),
        ("ohaus", "    53.98 g     ", 53.98),
        ("ohaus", "      -0.01     g    N", -0.01),
    ],
)
def test_a_stable_line_is_a_mass(name, line, grams):
    with balance(name, *[line] * (2 if name == "kern" else 1)) as driver:
        reading = driver.weigh()
    assert (reading.quantity, reading.value, reading.unit) == ("indication", grams, "g")


@pytest.mark.parametrize(
    ("name", "line", "error"),
    [
        ("radwag", "SI  ? -     18.5 kg ", NotReady),
        ("radwag", "SI I", NotReady),
        ("radwag", "S A\r\nS E", NotReady),
        ("radwag", "SI  ^      0.000 g  ", Overload),
        ("radwag", "SI  v      0.000 g  ", Overload),
        ("radwag", "ES", LinkLost),
        ("a-and-d", "US,+00456.89  g", NotReady),
        ("a-and-d", "OL,+9999999E+19", Overload),
        ("a-and-d", "ST,+00456.8", LinkLost),
        ("a-and-d", "456.89  g", LinkLost),
        ("a-and-d", "ST,+00456.89 ct", InstrumentError),
        ("kern", "     -29.186    ", NotReady),
        ("kern", "  -29.1-29.186 g  ", LinkLost),
        ("kern", "   29.129.186 g  ", LinkLost),
        ("ohaus", "    53.98 g    ?", NotReady),
        ("ohaus", "Err 8.3", InstrumentError),
    ],
)
def test_no_other_line_is(name, line, error):
    with balance(name, line) as driver, pytest.raises(error) as raised:
        driver.live()
    assert raised.type is error


def test_a_weighing_waits_for_stability_but_not_for_an_overload_or_another_unit():
    lines = "US,+00001.00  g", "ST,+00002.00  g", "OL,+9999999E+19", "ST,+02000.00 mg"
    with balance("a-and-d", *lines) as driver:
        assert driver.weigh().value == 2
        with pytest.raises(InstrumentError, match="overloaded") as raised:
            driver.weigh()
        assert not isinstance(raised.value, NotReady)
        with pytest.raises(InstrumentError, match="changed from g to mg"):
            driver.weigh()


def test_a_balance_without_a_sure_mark_must_say_the_same_twice():
    with balance("kern", "1.000 g", "1.200 g", "1.201 g", "1.201 g") as driver:
        assert driver.weigh().value == 1.201


def test_the_multimeter():
    script = [
        *[(b"*IDN?\n", b"HEWLETT-PACKARD,34401A,0,11-5-2\n")] * 2,
        (b"*CLS\n", b""),
        (b"MEAS:VOLT:DC?\n", b"-4.23450000E-03\r\n"),
        (b"MEAS:VOLT:DC?\n", b"+9.90000000E+37\n"),
    ]
    with scripted(all_drivers()["scpi-multimeter"], script) as meter:
        assert [(each.quantity, each.value, each.unit) for each in meter.live()] == [
            ("voltage", -4.2345e-3, "V")
        ]
        assert meter.link.identities[meter].model == "34401A"
        with pytest.raises(Overload):
            meter.live()
