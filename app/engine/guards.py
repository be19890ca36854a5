"""Compares readings of the room with a procedure's limits."""

from collections.abc import Iterable, Mapping

from app.core.procedure import Limits
from drivers.readings import Measurement

CLIMATE = "climate"


def out_of_limits(
    limits: Mapping[str, Limits], measurements: Iterable[Measurement], with_margin: bool = False
) -> str:
    """Describe the measurements that are outside their limits, or return an empty string if none is."""
    return "; ".join(
        f"the {each.quantity} of {each.value:g} {each.unit} is outside {limit.low:g} to {limit.high:g}"
        for each in measurements
        if (limit := limits.get(each.quantity)) and not limit.admit(each.value, with_margin)
    )
