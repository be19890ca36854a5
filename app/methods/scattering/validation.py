"""Published cases for light scattering."""

import math

import numpy as np

from analysis.outcome import Result
from analysis.scattering import mie
from analysis.scattering.optics import predict
from analysis.scattering.pattern import Pattern
from analysis.scattering.refraction import air_index, polystyrene_index, water_index
from analysis.scattering.transfer import Grid, transfer
from analysis.uncertainty.model import Input
from app.core.published_case import PublishedCase, ReferenceComparison
from app.methods.scattering.evaluation import evaluate_patterns
from app.methods.scattering.options import FitEntry, OpticsEntry

# Case, x, m, Qext, Qsca, and S1 and S2 at 60°, in Wiscombe's convention of m = n − ik.
WISCOMBE = (
    (5, 0.099, 0.75, 7.417859e-06, 7.417859e-06, 1.817558e-08 - 1.652694e-04j, 9.087788e-09 - 8.261265e-05j),
    (7, 10, 0.75, 2.232265, 2.232265, 3.587894 - 1.756177j, 3.427411 + 8.082691e-02j),
    (
        9,
        1,
        1.33 - 1e-5j,
        9.395198e-02,
        9.392330e-02,
        2.322408e-02 + 2.046815e-01j,
        1.181704e-02 + 1.075976e-01j,
    ),
    (10, 100, 1.33 - 1e-5j, 2.101321, 2.096594, 17.10488 - 15.20096j, 33.10764 - 2.709787j),
    (14, 1, 1.5 - 1j, 2.336321, 6.634538e-01, 5.175251e-01 + 1.784426e-01j, 2.879639e-01 + 4.105398e-02j),
    (18, 100, 10 - 10j, 2.071124, 1.836785, -27.05712 - 39.51751j, 25.85821 + 33.23624j),
)
# Angle, S11 relative to its value at 0°, and the degree of polarisation.
BOHREN_HUFFMAN = (
    (18, 0.356897, -0.0458541),
    (54, 0.0574313, 0.0477927),
    (90, 0.0124601, 0.230462),
    (126, 0.00227421, -0.239612),
    (162, 0.0195254, -0.783319),
)


# By diameter in nm: |S1|² from miepython 3.3.0, 20° to 160° by 10°, at 632.8 nm, for 1.5875 in 1.3321.
MIEPYTHON = {
    269: "0.5396293 0.487015 0.4223906 0.352501 0.2835291 0.2202582 0.1656931 0.1211098 0.08639741 "
    "0.06052761 0.04200965 0.02924881 0.02078052 0.01539258 0.01216654",
    895: "229.3333 42.94025 3.309782 8.583866 4.901289 0.4802663 1.256353 1.77157 0.7387967 0.2515963 "
    "0.6817183 1.233737 1.294336 0.7521257 0.1787567",
}
_APPROXIMATED = ("case 5, Re S1(60°)", "case 5, Re S2(60°)", "case 5, Im S2(60°)")
MULHOLLAND = "Mulholland, J. Res. NIST 110 (2005) 27"


def _printed(name: str, published: float, ours: float, digits: int) -> ReferenceComparison:
    """Compare with a figure that was printed to so many significant digits, within its rounding."""
    half_step = 10.0 ** (math.floor(math.log10(abs(published))) - digits + 1) / 2
    why = "within 2 ppm; MIEV0 takes a small-particle approximation here" if name in _APPROXIMATED else ""
    return ReferenceComparison(name, published, float(ours), half_step, known_difference=why)


def _wiscombe() -> list[ReferenceComparison]:
    rows = []
    for case, x, m, extinction, scattering, *printed in WISCOMBE:
        index = complex(m).conjugate()
        found = mie.efficiencies(x, index)
        figures = [("Qext", extinction, found.extinction[0]), ("Qsca", scattering, found.scattering[0])]
        for name, published, amplitude in zip(
            ("S1", "S2"), printed, mie.amplitudes(x, index, 60), strict=True
        ):
            ours = complex(amplitude[0, 0]).conjugate()
            figures += [
                (f"Re {name}(60°)", published.real, ours.real),
                (f"Im {name}(60°)", published.imag, ours.imag),
            ]
        rows += [_printed(f"case {case}, {name}", published, ours, 7) for name, published, ours in figures]
    return rows


def _bohren_huffman() -> list[ReferenceComparison]:
    x, m = 2 * math.pi * 0.525 / 0.6328, 1.55
    first, second = (
        abs(each[0]) ** 2 for each in mie.amplitudes(x, m, [0, *(row[0] for row in BOHREN_HUFFMAN)])
    )
    found, total = mie.efficiencies(x, m), first + second
    figures = [
        ("Qsca", 3.10543, found.scattering[0]),
        ("Qext", 3.10543, found.extinction[0]),
        ("Qback", 2.92534, found.backscattering[0]),
    ]
    for at, (angle, s11, polarisation) in enumerate(BOHREN_HUFFMAN, 1):
        figures.append((f"S11({angle}°)", s11, total[at] / total[0]))
        figures.append((f"POL({angle}°)", polarisation, (first - second)[at] / total[at]))
    return [_printed(*figure, 6) for figure in figures]


def _air() -> list[ReferenceComparison]:
    return [ReferenceComparison("632.8 nm, standard air", 1.0002765, air_index(632.8), 5e-8)]


def _polystyrene() -> list[ReferenceComparison]:
    return [ReferenceComparison("632.8 nm, 20 °C", 1.587529, polystyrene_index(632.8), 5e-7)]


def _sized(angles: np.ndarray, intensity: np.ndarray, optics: OpticsEntry) -> Result:
    pattern = Pattern.of_intensities("1", angles, np.zeros(len(angles), bool), intensity)
    return evaluate_patterns([pattern], optics, FitEntry(), "", 0.9545).result("diameter")


def _sizing() -> list[ReferenceComparison]:
    """Size miepython's patterns with no starting value; and the smaller again, under stray light.

    Rounding the intensities to seven digits moves a diameter by far less than the last digit compared.
    """
    optics = OpticsEntry(wavelength="632.8 nm", sphere_index=1.5875, medium_index=1.3321)
    angles = np.arange(20.0, 161, 10)
    patterns = {diameter: np.array(text.split(), float) for diameter, text in MIEPYTHON.items()}
    rows = [
        ReferenceComparison("diameter", diameter, _sized(angles, light, optics).value, 0.005, "nm")
        for diameter, light in patterns.items()
    ]
    sine = np.sin(np.radians(angles))
    lit = _sized(angles, patterns[269] + 0.005 * patterns[269][0] * (1 + sine / sine[0]), optics)
    name = "diameter within its U, with 0.5 % each of dark counts and solvent light"
    return [*rows, ReferenceComparison(name, 269, lit.value, lit.U, "nm", origin="round trip")]


def _transfer() -> list[ReferenceComparison]:
    """Repeat the budget from five grids that are made up to have the paper's mean and Type A uncertainty."""
    grids = [Grid(str(at), [895.0], [269 + 1.34 * math.sqrt(2) * at]) for at in range(-2, 3)]
    result = transfer(grids, Input("standard", 895.0, 2.58117), 1.0, 0.9545).result("diameter")
    magnification = next(line for line in result.budget if line.name == "magnification")
    return [
        ReferenceComparison("u of the magnification", 0.78, magnification.contribution, 0.005, "nm"),
        ReferenceComparison("combined u", 1.84, result.u, 0.005, "nm"),
        ReferenceComparison("degrees of freedom", 14, result.dof, 0.5),
        ReferenceComparison("k", 2.20, result.k, 0.005),
        ReferenceComparison("U", 4.0, result.U, 0.05, "nm"),
    ]


def _water() -> list[ReferenceComparison]:
    return [
        ReferenceComparison(
            "226.5 nm, 25 °C, 997.047435 kg/m³", 1.39277824, water_index(226.5, 25, 997.047435), 5e-9
        )
    ]


def _index_sensitivity() -> list[ReferenceComparison]:
    """Compare the budget's line for the refractive index with the paper's.

    The paper does not give its scan, so this one is computed: 632.8 nm, 20° to 160°, in water.
    """
    optics, angles = OpticsEntry(wavelength="632.8 nm"), np.arange(20.0, 161, 2)
    intensity = predict(FitEntry().estimator(optics).optics, 895, angles, np.zeros(len(angles), bool))
    line = next(each for each in _sized(angles, intensity, optics).budget if each.name == "refractive index")
    return [
        ReferenceComparison("u of 895 nm from an index with u = 0.0061", 2.0, line.contribution, 0.05, "nm")
    ]


CASES = (
    PublishedCase("Mie amplitudes and efficiencies", "Wiscombe, test cases of MIEV0", _wiscombe),
    PublishedCase(
        "Mie scattering by a 1.05 µm sphere",
        "Bohren and Huffman, Absorption and Scattering of Light by Small Particles (1983), the BHMIE example",
        _bohren_huffman,
    ),
    PublishedCase("Refractive index of water", "IAPWS formulation of 1997, check value", _water),
    PublishedCase(
        "Refractive index of air", "Ciddor (1996), by the formula in refractiveindex.info", _air, "software"
    ),
    PublishedCase(
        "Refractive index of polystyrene",
        "Sultanova et al. (2009), by the formula in refractiveindex.info",
        _polystyrene,
        "software",
    ),
    PublishedCase("Diameters from computed patterns", "miepython 3.3.0", _sizing, "software"),
    PublishedCase("SRM 1690: sensitivity to the refractive index", MULHOLLAND, _index_sensitivity),
    PublishedCase("SRM 1691: transfer by electron microscopy", MULHOLLAND, _transfer),
)
NOT_COVERED = (
    "Scattering: no measured scan of certified spheres is sized; the patterns are computed.",
    "Scattering: the corrections for dead time, blank, laser power, cell reflection, acceptance, size spread "
    "and doublets, the fit of the index, and the finding of dust, drift and misalignment.",
)
