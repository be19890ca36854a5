"""The binary factor of Ziebold and Ogilvie, Anal. Chem. 36 (1964) 322: (1 − k)/k = a(1 − C)/C."""

from typing import Any

_NEARLY_PURE = 0.98  # above it, a is 0/0 and has no effect


def a_factor(fraction: float, efficiency: float) -> float:
    """Return the factor a that reproduces one known composition.

    `efficiency` is k/C, with k against the pure element.
    """
    a = (1 / efficiency - fraction) / (1 - fraction) if fraction < _NEARLY_PURE else 1.0
    return a if a > 0 else 1 / efficiency


def fraction_from(k: Any, a: Any) -> Any:
    """Return the mass fraction for a k-ratio against the pure element and the factor a."""
    return a * k / (1 + (a - 1) * k)


def sensitivity(fraction: float, a: float) -> float:
    """Return f = (dC/C)/(dk/k), the bracket in Lifshin's equations."""
    return 1 - (a - 1) * fraction / a
