import pytest

from drivers.errors import NotReady
from drivers.mass.manual import (
    ManualBalance,
    ManualBalanceOptions,
    ManualClimate,
    ManualClimateOptions,
    last_place_g,
)


class Typist:
    def __init__(self, *answers):
        self.answers, self.asked = list(answers), []

    def __call__(self, prompt):
        self.asked.append(prompt.detail)
        return self.answers.pop(0)


@pytest.mark.parametrize(
    ("typed", "grams", "place"),
    [("100.020", 0.10002, -6), ("−0,5", -0.0005, -4), ("100.00002 g", 100.00002, -5), ("12 µg", 12e-6, -6)],
)
def test_a_reading_as_people_type_it(typed, grams, place):
    reading = ManualBalance(Typist(typed), ManualBalanceOptions(unit="mg")).weigh()
    assert (reading.value, last_place_g(reading)) == (grams, place)


@pytest.mark.parametrize("slip", ["1oo.2", "1.000.2", "nan", "1e3", "1 2", "1,000.2"])
def test_what_is_no_number_is_asked_again(slip):
    typist = Typist(slip, "1.5")
    assert ManualBalance(typist).weigh().value == 1.5
    assert "is not a number" in typist.asked[1]


def test_it_gives_up_on_an_operator_who_never_answers():
    with pytest.raises(NotReady):
        ManualBalance(lambda prompt: "").weigh()


def test_climate_in_millimetres_of_mercury_with_decimal_commas():
    climate = ManualClimate(Typist("20,5 760 45"), ManualClimateOptions(pressure_unit="mmHg")).read_climate()
    assert [each.value for each in climate] == pytest.approx([20.5, 1013.25, 45])


def test_a_slip_in_the_climate_is_queried_and_can_be_insisted_on():
    typist = Typist("20.1 45 1013", "20.1, 1013, 45", "20.1 1031 45", "20.1 1031 45")
    sensor = ManualClimate(typist)
    assert [sensor.read_climate().pressure.value for _ in range(2)] == [1013, 1031]
    assert "No room has a pressure of 45" in typist.asked[1] and "far from the last" in typist.asked[3]
