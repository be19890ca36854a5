import numpy as np
import pytest

from analysis.epma import ziebold
from analysis.epma.matrix import Conditions, k_ratio
from analysis.epma.matrix_uncertainty import relative_uncertainty
from analysis.epma.quantify import Quantifier, Recipe
from analysis.epma.xpp import depth_distribution
from analysis.epma.xrays import (
    absorption,
    atomic_mass,
    atomic_number,
    excited_line,
    mass_fractions,
    symbol_of,
)
from analysis.errors import AnalysisError
from tests.benchmarks._binaries import heinrich, pouchou
from tests.support import shared_data

K240 = {
    "O": 0.340023,
    "Mg": 0.030154,
    "Si": 0.186986,
    "Ti": 0.05995,
    "Zn": 0.040168,
    "Zr": 0.07403,
    "Ba": 0.268689,
}


def test_the_depth_distribution_is_nists_for_k240_glass():
    numbers, masses = (np.array([get(each) for each in K240], float) for get in (atomic_number, atomic_mass))
    line = excited_line("Mg", "Ka", 20)
    line = type(line)(**{**vars(line), "edge": 1.305})
    shape = depth_distribution(np.array([list(K240.values())]), numbers, masses, line, 20)
    found = np.concatenate([shape.surface, shape.area, shape.alpha, shape.beta])
    assert found == pytest.approx([1.6206, 1.4683e-3, 6681, 7973], rel=3e-4)
    assert (shape.k1[0], shape.k2[0]) == pytest.approx((215.6, -2.523e5), rel=4e-3)


def test_aluminium_in_iron():
    k = k_ratio({"Al": 0.241, "Fe": 0.759}, excited_line("Al", "Ka", 20), Conditions(20, 52.5, "chantler"))
    assert k == pytest.approx(0.13158, rel=0.003)  # which is without the little fluorescence


def test_nickel_makes_iron_fluoresce():
    assert k_ratio({"Fe": 0.1, "Ni": 0.9}, excited_line("Fe", "Ka", 20), Conditions(20)) > 0.12


@pytest.mark.parametrize(
    ("element", "name", "absorber", "expected"),
    [
        ("Al", "Ka", "Ni", 4546.7),
        ("Si", "Ka", "O", 1032.7),
        ("Cu", "La", "Cu", 1590.7),
        ("Si", "Ka", "Ba", 3380.7),
        ("Na", "Ka", "Au", 4704.5),
        ("Au", "Ma", "Au", 1065.3),
    ],
)
def test_mac30(element, name, absorber, expected):
    assert absorption(absorber, excited_line(element, name, 20).energy) == pytest.approx(expected, abs=0.05)


def test_every_absorber_has_a_coefficient_for_soft_lines():
    energies = [excited_line(each, "Ka", 10).energy for each in ("Be", "C", "Na")]
    assert all(absorption(symbol_of(z), each) > 0 for z in (1, 3, 8, 29, 57, 70, 79, 92) for each in energies)


def test_own_coefficients_come_before_measured_ones_and_those_before_the_formula():
    boron, own = excited_line("B", "Ka", 10), Conditions(10, coefficients=[("B Ka", "Ni", 33000.0)])
    assert (Conditions(10).absorption("Ni", boron), own.absorption("Ni", boron)) == (37000, 33000)
    assert own.absorption("Cu", boron) == absorption("Cu", boron.energy)


def test_pouchous_binaries_agree_better_than_by_nist():
    ratios = [k_ratio(*each[:3]) / each.k for each in pouchou(shared_data("epma"))]
    assert len(ratios) == 826 and abs(np.mean(ratios) - 1) <= 0.010 and np.std(ratios, ddof=1) <= 0.023


def test_the_uncertainty_covers_binaries_that_it_was_not_fitted_to():
    hits = [
        abs(k_ratio(alloy, line, beam) / k - 1)
        <= 2 * relative_uncertainty(alloy, {line.element: 1}, line, beam)
        for alloy, line, beam, k in heinrich(shared_data("epma"))
    ]
    assert len(hits) > 600 and np.mean(hits) >= 0.9


@pytest.mark.parametrize("table", ["mac30", "chantler"])
def test_the_uncertainty_vanishes_as_specimen_and_standard_become_alike(table):
    line, standard = excited_line("Ni", "Ka", 20), {"Ni": 0.36, "Fe": 0.64}
    same, near, far = (
        relative_uncertainty({"Ni": each, "Fe": 1 - each}, standard, line, Conditions(20, table=table))
        for each in (0.36, 0.37, 0.9)
    )
    assert same == pytest.approx(0, abs=1e-9) and 0 < near < far / 4


@pytest.mark.parametrize(
    ("measured", "recipe"),
    [
        (["Fe", "Si", "O"], Recipe()),
        (["Fe", "Si"], Recipe(oxygen={"Fe": 1, "Si": 2})),
        (["Fe", "O"], Recipe(by_difference="Si")),
        (["Si"], Recipe(oxygen={"Fe": 1, "Si": 2}, ratios=[("Fe", "O", 0.5)])),
        (["Si"], Recipe(oxygen={"Fe": 1, "Si": 2}, by_difference="Fe")),
        (["Si", "O"], Recipe(ratios=[("Fe", "Si", 2)])),
        (["Fe", "Si"], Recipe(fixed={"O": 0.31406})),
    ],
)
def test_fayalite_comes_back_by_every_rule(measured, recipe):
    fayalite, conditions = mass_fractions("Fe2SiO4"), Conditions(15)
    lines = [excited_line(each, "Ka", 15) for each in measured]
    quantifier = Quantifier(lines, conditions, recipe)
    (found,) = quantifier.by_xpp(np.array([[k_ratio(fayalite, line, conditions) for line in lines]]))
    assert dict(zip(quantifier.elements, found, strict=True)) == pytest.approx(fayalite, abs=2e-5)


def test_a_negative_k_ratio_and_an_empty_point_are_quantified():
    quantifier = Quantifier([excited_line(each, "Ka", 15) for each in ("Ti", "Al")], Conditions(15))
    trace, hole = quantifier.by_xpp(np.array([[1, -1e-4], [0, 0]]))
    assert trace[0] == pytest.approx(1) and trace[1] < -1e-4 and not hole.any()


def test_ziebold_and_ogilvie():
    a = ziebold.a_factor(0.241, 0.124 / 0.241)
    assert a == pytest.approx(2.2431, abs=1e-4) and ziebold.fraction_from(0.124, a) == pytest.approx(0.241)


def test_what_cannot_be_corrected_is_refused():
    with pytest.raises(AnalysisError, match="cannot excite Zr Ka"):
        excited_line("Zr", "Ka", 15)
    with pytest.raises(AnalysisError, match="no data for a line"):
        excited_line("Al", "Ma", 15)
    with pytest.raises(AnalysisError, match="Al is given in two ways"):
        Quantifier([excited_line("Al", "Ka", 15)], Conditions(15), Recipe(by_difference="Al"))
