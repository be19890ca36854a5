from dataclasses import replace

import pytest

from analysis.outcome import Check
from app.report import dcc
from app.report.certificate import Certificate
from app.report.dsi import dsi_unit


def test_a_result_is_stated_as_on_paper(filed, valid_dcc):
    report = filed()
    find = valid_dcc(report)
    assert find("dcc:result//si:real//*[not(*)]") == ["100.000123", r"\gram", "0.000095", "2.16", "0.9545"]
    assert find("dcc:uniqueIdentifier") == [Certificate.of(report).number]
    assert find("dcc:beginPerformanceDate") + find("dcc:endPerformanceDate") == ["2026-03-01", "2026-03-02"]
    assert find("dcc:countryCodeISO3166_1") == ["NZ"]
    assert find("dcc:customer//dcc:content") == ["Customer Ltd", "2 Other Street"]
    assert find("dcc:item//dcc:value") == ["piece", "SN-9"]
    assert find("dcc:measuringEquipment//dcc:value") == [
        "standard",
        "C-17",
        "National institute",
        "2026-01-31",
    ]
    assert find("dcc:influenceCondition//si:real/*") == ["19.9", r"\degreecelsius", "20.3", r"\degreecelsius"]
    assert "false" not in find("dcc:valid")


def test_it_meets_ptbs_schematron_rules_too(filed):
    from dcclib.validation import SchematronValidator

    content = dcc.render(filed(tables={"levels": [{"a": 1.5}]}, warnings=["One", "Two"])).content
    verdict = SchematronValidator.for_dcc().validate_str(content.decode())
    assert verdict.is_valid, verdict.failed_assertions


def test_a_simulation_and_a_failed_check_come_first_and_are_not_valid(filed, valid_dcc):
    find = valid_dcc(filed(simulated=True, checks=[Check("Scatter", False)]))
    assert find("dcc:statement[dcc:valid='false']/dcc:name/*") == [
        "SIMULATED",
        "A CHECK FAILED",
        "Check: Scatter",
    ]
    assert find("dcc:measurementResult/dcc:name/*") == ["SIMULATED: A CHECK FAILED: One piece"]


def test_with_nothing_to_say_it_is_still_valid_and_invents_nothing(filed, valid_dcc):
    blank = dict.fromkeys(filed().laboratory.model_dump(), "")
    nothing = {"customer": "", "operator": "", "items": {}, "parameters": {}}
    find = valid_dcc(filed(nothing, blank, title="", results=[], conditions={}, checks=[]))
    assert find("dcc:countryCodeISO3166_1") == ["ZZ"]
    for part in ("calibrationLaboratory", "customer", "person"):
        assert set(find(f"dcc:{part}//dcc:content")) == {"not stated"}


@pytest.mark.parametrize(("value", "expanded"), [(-1.5e-30, 2e-31), (6.02e23, 3e19), (0.0, 0.0), (1e-7, 0.0)])
def test_any_size_of_number_is_valid(filed, valid_dcc, value, expanded):
    result = replace(filed().outcome.results[0], value=value, U=expanded)
    find = valid_dcc(filed(results=[result]))
    assert float(*find("dcc:result//si:value")) == value and float(*find("si:valueExpandedMU")) == expanded


def test_a_coverage_factor_below_one_gives_way_to_the_standard_uncertainty(filed, valid_dcc):
    result = replace(filed().outcome.results[0], k=0.67, coverage=0.5)
    assert float(*valid_dcc(filed(results=[result]))("si:valueStandardMU")) == 4.4e-5


def test_a_unit_outside_d_si_is_marked_and_warned_of(filed, valid_dcc):
    report = filed(results=[replace(filed().outcome.results[0], unit="bananas")])
    assert valid_dcc(report)("dcc:result//si:unit") == ["|bananas"]
    assert "D-SI has no unit 'bananas'" in dcc.render(report).cautions[0]


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("", r"\one"),
        ("ug", r"\micro\gram"),
        ("µg", r"\micro\gram"),
        ("kg", r"\kilogram"),
        ("kg/m³", r"\kilogram\metre\tothe{-3}"),
        ("nm", r"\nano\metre"),
        ("m", r"\metre"),
        ("mm2", r"\milli\metre\tothe{2}"),
        ("min", r"\minute"),
        ("hPa", r"\hecto\pascal"),
        ("degC", r"\degreecelsius"),
        ("nmol/mol", r"\nano\mole\mole\tothe{-1}"),
        ("1/s", r"\second\tothe{-1}"),
        ("m s^-2", r"\metre\second\tothe{-2}"),
        ("wt%", r"\percent"),
        ("J/kg K", None),
        ("10 g", None),
        ("g/", None),
        ("mkg", None),
        ("ft", None),
    ],
)
def test_d_si_strings(unit, expected):
    assert dsi_unit(unit) == expected
