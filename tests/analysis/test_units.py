import pint
import pytest

from analysis import units
from analysis.errors import AnalysisError

TABLES = {
    "ug": units.MASS_UG,
    "nm": units.LENGTH_NM,
    "s": units.TIME_S,
    "ng/min": units.MASS_RATE_NG_MIN,
    "Pa": units.PRESSURE_PA,
}


def test_every_factor_agrees_with_pint():
    registry = pint.UnitRegistry()
    for base, table in TABLES.items():
        for unit, factor in table.items():  # barometers' mmHg is the torr, 1.4e-7 less than pint's
            tolerance = 2e-7 if unit == "mmHg" else 1e-12
            assert factor == pytest.approx(registry.Quantity(1, unit).to(base).magnitude, rel=tolerance)


@pytest.mark.parametrize("text", ["500 ug", " 500µg ", "500 μg", "0.5\xa0mg", "5e-4 g"])
def test_a_quantity_is_read_however_it_is_spelt(text):
    assert units.MASS_UG.parse(text, "1 g") == pytest.approx(500)


@pytest.mark.parametrize("text", ["500", "mg", "5,0 mg", "5 Mg", "nan g", "1 2 g"])
def test_anything_else_is_refused(text):
    with pytest.raises(AnalysisError):
        units.MASS_UG.parse(text, "1 g")
