"""Detects a stall between the readings of one cycle, after which a steady drift does not cancel."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

# By which an interval may exceed the usual one: in seconds, or as a multiple of it if that is more.
# A balance takes a varying time to call a reading stable, and a person to fetch a group of weights.
ALLOWANCE = {"turntable": (30.0, 0.5), "hand": (120.0, 2.0)}


def stall(seconds: Sequence[float], loading: str, limit_s: float | None = None, least_s: float = 0.0) -> str:
    """Describe the stall among readings taken at the given times, or return an empty string.

    `limit_s` replaces the usual allowance, and no allowance is below `least_s`.
    """
    gaps = [later - earlier for earlier, later in pairwise(seconds)]
    at = gaps.index(longest := max(gaps))
    usual = median_low(gaps[:at] + gaps[at + 1 :])
    fixed, share = ALLOWANCE[loading]
    if longest - usual <= max(limit_s or max(fixed, share * usual), least_s):
        return ""
    return (
        f"a stall put {longest:.0f} s between readings {at + 1} and {at + 2}, against the usual "
        f"{usual:.0f} s, so the drift does not cancel"
    )
