"""Results as a certificate prints them: U to two significant digits, the value to match (GUM 7.2.6)."""

from decimal import ROUND_CEILING, ROUND_HALF_UP, Context, Decimal

from analysis.outcome import Result

_WIDE = Context(prec=700)  # room for any float at any place
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_pair(value: float, uncertainty: float, rounding: str = "nearest") -> tuple[str, str]:
    """Return a value and its uncertainty as text, both rounded at the uncertainty's second digit.

    `rounding` is "nearest" or "up", and applies to the uncertainty. With no uncertainty, the value keeps
    up to 12 digits. A figure gets an exponent in place of a long run of zeros.
    """
    if not uncertainty > 0:
        return f"{value:.12g}", "0"
    exact = Decimal(f"{uncertainty:.12e}")  # without the binary noise that would round 0.30 up to 0.31
    rounded = Context(prec=2, rounding=ROUND_CEILING if rounding == "up" else ROUND_HALF_UP).plus(exact)
    place = Decimal(1).scaleb(rounded.adjusted() - 1)
    estimate = Decimal(repr(float(value))).quantize(place, ROUND_HALF_UP, _WIDE)
    estimate, rounded = estimate or abs(estimate), rounded.quantize(place, context=_WIDE)
    if place.adjusted() >= 6 or max(abs(estimate), rounded) < Decimal("1e-6"):
        return f"{estimate:e}" if estimate else "0", f"{rounded:e}"
    return f"{estimate:f}", f"{rounded:e}" if rounded.adjusted() < -9 else f"{rounded:f}"


def rounded(result: Result) -> tuple[str, str]:
    """Return a result's value and U as text, rounded as on a certificate (GUM 7.2.6).

    Args:
        result: The result. Its `rounding` says whether U is rounded up or to the nearest.

    U has two significant digits, and the value is rounded to the same place. Both are in the result's unit.

    >>> from metrobench import Result, rounded
    >>> rounded(Result("m", 100.021473, "g", u=0.000352, dof=float("inf"), k=2.0, U=0.000704))
    ('100.02147', '0.00070')
    """
    return round_pair(result.value, result.U, result.rounding)


def with_power(figure: str) -> str:
    """Return a figure as people write it: 1.6 × 10⁻¹⁰ for 1.6e-10. One with no exponent stays as it is."""
    digits, _, power = figure.partition("e")
    return f"{digits} × 10{str(int(power)).translate(_RAISED)}" if power else figure


def printed_pair(value: float, uncertainty: float, rounding: str = "nearest") -> tuple[str, str]:
    """Return the figures of `round_pair` for people to read, with powers of ten in place of exponents."""
    estimate, expanded = round_pair(value, uncertainty, rounding)
    return with_power(estimate), with_power(expanded)


def printed(result: Result) -> tuple[str, str]:
    """Return the figures of `rounded` for people to read."""
    return printed_pair(result.value, result.U, result.rounding)
