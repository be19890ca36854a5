"""Published cases for light scattering."""

import math

import numpy as np

from analysis.scattering import mie
from analysis.scattering.optics import predict
from analysis.scattering.pattern import Pattern
from analysis.scattering.refraction import water_index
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


def _wiscombe() -> list[ReferenceComparison]:
    rows = []
    for case, x, m, extinction, scattering, *printed in WISCOMBE:
        index = complex(m).conjugate()
        found = mie.efficiencies(x, index)
        pairs = (("Qext", extinction, found.extinction), ("Qsca", scattering, found.scattering))
        rows += [
            ReferenceComparison(f"case {case}, {name}", q, float(ours[0]), 1e-5 * q)
            for name, q, ours in pairs
        ]
        for name, published, amplitude in zip(
            ("S1", "S2"), printed, mie.amplitudes(x, index, 60), strict=True
        ):
            ours, tolerance = complex(amplitude[0, 0]).conjugate(), 1e-5 * abs(published)
            rows.append(
                ReferenceComparison(f"case {case}, Re {name}(60°)", published.real, ours.real, tolerance)
            )
            rows.append(
                ReferenceComparison(f"case {case}, Im {name}(60°)", published.imag, ours.imag, tolerance)
            )
    return rows


def _bohren_huffman() -> list[ReferenceComparison]:
    x, m = 2 * math.pi * 0.525 / 0.6328, 1.55
    first, second = (
        abs(each[0]) ** 2 for each in mie.amplitudes(x, m, [0, *(row[0] for row in BOHREN_HUFFMAN)])
    )
    found = mie.efficiencies(x, m)
    rows = [
        ReferenceComparison("Qsca", 3.10543, float(found.scattering[0]), 5e-6),
        ReferenceComparison("Qext", 3.10543, float(found.extinction[0]), 5e-6),
        ReferenceComparison("Qback", 2.92534, float(found.backscattering[0]), 5e-6),
    ]
    total = first + second
    for at, (angle, s11, polarisation) in enumerate(BOHREN_HUFFMAN, 1):
        rows.append(ReferenceComparison(f"S11({angle}°)", s11, float(total[at] / total[0]), 5e-6 * s11))
        rows.append(
            ReferenceComparison(f"POL({angle}°)", polarisation, float((first - second)[at] / total[at]), 1e-6)
        )
    return rows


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
    optics, fit, angles = OpticsEntry(wavelength="632.8 nm"), FitEntry(), np.arange(20.0, 161, 2)
    parallel = np.zeros(len(angles), bool)
    intensity = predict(fit.estimator(optics).optics, 895, angles, parallel)
    outcome = evaluate_patterns(
        [Pattern.of_intensities("1", angles, parallel, intensity)], optics, fit, "", 0.9545
    )
    line = next(each for each in outcome.result("diameter").budget if each.name == "refractive index")
    return [
        ReferenceComparison("u of 895 nm from an index with u = 0.0061", 2.0, line.contribution, 0.15, "nm")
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
        "SRM 1690: sensitivity to the refractive index",
        "Mulholland, J. Res. NIST 110 (2005) 27",
        _index_sensitivity,
    ),
)
