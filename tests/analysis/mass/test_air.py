import pytest

from analysis.errors import AnalysisError
from analysis.mass.air import air_density
from analysis.uncertainty.budget import evaluate
from analysis.uncertainty.model import Input, Model

MMHG = 101325 / 760


@pytest.mark.parametrize(
    ("t", "p", "h", "printed"), [(19.522, 728.262, 46.616, 1.1514), (20.915, 751.645, 56.07, 1.1814)]
)
def test_agrees_with_nist_mass_code_printouts(t, p, h, printed):
    assert round(air_density(t, p * MMHG, h), 4) == printed


@pytest.mark.parametrize(("humidity", "density"), [(50, 1.1993139), (0, 1.2045573)])
def test_check_values_at_20_c(humidity, density):
    assert air_density(20, 101325, humidity) == pytest.approx(density, abs=5e-8)


def test_relative_sensitivities():
    inputs = [Input("t", 20, 1), Input("p", 101325, 1), Input("h", 50, 1), Input("x", 0.0004, 1)]
    (result,) = evaluate(Model(inputs, lambda x: {"air": air_density(*x.values())}))
    slopes = [line.sensitivity / result.value for line in result.budget]
    assert slopes == pytest.approx([-3.69e-3, 9.92e-6, -8.73e-5, 0.412], rel=2e-3)


@pytest.mark.parametrize(("t", "p", "unit"), [(293.15, 101325, "kelvin"), (20, 1013.25, "hPa")])
def test_another_unit_is_refused(t, p, unit):
    with pytest.raises(AnalysisError, match=unit):
        air_density(t, p, 50)
    with pytest.raises(AnalysisError, match=unit):
        evaluate(Model([Input("t", t, 1), Input("p", p, 1)], lambda x: {"air": air_density(*x.values(), 50)}))
