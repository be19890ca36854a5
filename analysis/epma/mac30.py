"""Mass absorption coefficients by Heinrich's formula MAC30, and Pouchou and Pichoir's measured values.

The formula is from Heinrich, Proc. 11th ICXOM (1986), and the values from Electron Probe Quantitation (1991),
both as NIST's EPQ library gives them.
"""

import math
from collections.abc import Mapping

# In cm²/g, by emitter and line, then by absorber.
MEASURED: Mapping[tuple[str, str], Mapping[str, float]] = {
    ("B", "Ka"): {
        **{"B": 3500, "C": 6750, "N": 11000, "O": 16500, "Al": 64000, "Si": 80000, "Ti": 15000},
        **{"V": 18000, "Cr": 20700, "Fe": 27800, "Co": 32000, "Ni": 37000, "Zr": 4400, "Nb": 4500},
        **{"Mo": 4600, "La": 2500, "Ta": 23000, "W": 21000, "U": 7400},
    },
    ("C", "Ka"): {
        **{"B": 39000, "C": 2170, "Si": 35000, "Ti": 8100, "V": 8850, "Cr": 10700, "Fe": 13500},
        **{"Zr": 25000, "Nb": 24000, "Mo": 20500, "Hf": 18000, "Ta": 17000, "W": 18000},
    },
    ("N", "Ka"): {
        **{"B": 15800, "N": 1640, "Al": 13800, "Si": 17000, "Ti": 4270, "V": 4950, "Cr": 5650},
        **{"Fe": 7190, "Zr": 24000, "Nb": 25000, "Mo": 25800, "Hf": 14000, "Ta": 15500},
    },
    ("Si", "Ka"): {"Ta": 1490},
    ("S", "Ka"): {"Au": 2200},
    ("Sc", "La"): {"Sc": 4750},
    ("Ti", "La"): {"Ti": 4550},
    ("V", "La"): {"V": 4370},
    ("Cr", "La"): {"Cr": 3850},
    ("Mn", "La"): {"Mn": 3340},
    ("Fe", "La"): {"Fe": 3350},
    ("Co", "La"): {"Co": 3260},
    ("Ni", "La"): {"Ni": 3560},
    ("Cu", "La"): {"Cu": 1755},
    ("Cu", "Lb"): {"Cu": 6750},
    ("As", "La"): {"Ga": 7000},
    ("Mo", "La"): {"Au": 2200},
    ("Gd", "Mb"): {"Gd": 4700},
    ("Hf", "Mb"): {"Hf": 3000},
    ("Ta", "Mb"): {"Ta": 2500},
    ("W", "Mb"): {"W": 2080},
    ("Au", "Mb"): {"Pt": 2250},
    ("Hg", "Mb"): {"Au": 2170},
}


def mac30(z: int, mass: float, edges_ev: Mapping[str, float], energy_ev: float) -> float:
    """Return an absorber's mass absorption coefficient in cm²/g, given its number, atomic mass and edges.

    The result is zero or negative where the formula fails: for H and He, and for some very soft X-rays.
    """
    if z < 3:
        return 0.0
    c, n, a, b = _parameters(z, edges_ev, energy_ev)
    n1, cut = edges_ev.get("N1", 0.0), _p(z, 1042, -31.1812, 0.252)
    if a <= 0:
        return 0.0
    mu = c * z**4 / mass * (12397 / energy_ev) ** n * (1 - math.exp((b - max(energy_ev, n1)) / a))
    return mu * 1.02 * (energy_ev - cut) / (n1 - cut) if cut < energy_ev < n1 else mu


def _p(z: int, *coefficients: float) -> float:
    return sum(each * z**power for power, each in enumerate(coefficients))


def _parameters(z: int, edges_ev: Mapping[str, float], energy_ev: float) -> tuple[float, float, float, float]:
    """Return Heinrich's C, n, a and b for the pair of edges between which the energy lies."""

    def over(edge: str) -> bool:
        return energy_ev > edges_ev.get(edge, 0.0)

    if over("K") and z < 6:
        c, n = _p(z, -2.87536e-4, 1.808599e-3), _p(z, 3.34745, 0.02652873, -0.01273815)
        return c, n, _p(z, 24.4545, 155.6055, -14.15422), _p(z, -103, 18.2)
    if over("K"):
        c = _p(z, 5.253e-3, 1.33257e-3, -7.5937e-5, 1.69357e-6, -1.3975e-8)
        return c, _p(z, 3.112, -0.0121), _p(z, 0, 47, 6.52, -0.152624), 0.0
    if over("L3"):
        c = _p(z, -9.24e-5, 1.41478e-4, -5.24999e-6, 9.85296e-8, -9.07306e-10, 3.19245e-12)
        c *= 1.0 if over("L1") else 0.858 if over("L2") else _p(z, 0.8933, -8.29e-3, 6.38e-5)
        a = _p(z, 0, 17.8096, 0.067429, 0.01253775, -1.16286e-4)
        return c, _p(z, 2.7575, 1.889e-3, -4.982e-5), a, 0.0
    if over("M1"):
        if z < 30:
            c = _p(z, 1.889757e-2, -1.8517159e-3, 6.9602789e-5, -1.1641145e-6, 7.2773258e-9)
        else:
            c = _p(z, 3.0039e-3, -1.73663566e-4, 4.0424792e-6, -4.0585911e-8, 1.497763e-10)
        if z < 61:
            b = _p(z, 0, 5.654, -0.536839169, 0.018972278, -1.683474e-4)
        else:
            b = _p(z, 0, -1232.4022, 51.114164, -0.699473097, 3.1779619e-3)
        a = _p(z, 0, 10.2575657, -0.822863477, 2.63199611e-2, -1.8641019e-4)
        return c, _p(z, 0.5385, 0.084597, -1.08246e-3, 4.4509e-6), a, b
    if over("M5"):
        c = _p(z, 7.7708e-5, -7.83544e-6, 2.209365e-7, -1.29086e-9)
        c *= _p(z, 1.406, 0.0162, -6.561e-4, 4.865e-6)
        if over("M2"):
            c *= _p(z, 0.584, 0.01955, -1.285e-4)
        elif over("M3"):
            c *= _p(z, 1.082, 0.001366)
        else:
            c *= 0.95 if over("M4") else _p(z, 1.6442, -0.048, 4.0664e-4)
        b = edges_ev.get("M4", 0.0) * _p(z, 2.51, -0.052, 3.78e-4)
        return c, _p(z, 3, -0.004), _p(z, 0, 4.62, -0.04), b
    c = 1.08 * _p(z, 4.3156e-3, -1.4653e-4, 1.707073e-6, -6.69827e-9)
    return c, _p(z, 0.3736, 0.02401), _p(z, 0, 19.64, -0.61239, 5.39309e-3), _p(z, -113, 4.5)
