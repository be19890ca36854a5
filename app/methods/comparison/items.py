"""The kinds of item in a comparison: the reference, and the instruments under test."""

from typing import Literal

from analysis.comparison.points import conversion
from app.core.errors import InputError
from app.core.items import Certificate, Item
from app.core.settings import setting, validate


class ReferenceItem(Item):
    """A reference instrument. Its certificate's value is a correction, to be added to its readings."""

    kind: Literal["reference_instrument"] = setting(title="Kind")
    lowest: float | None = setting(None, title="Lowest certified value", help="In the unit of the points")
    highest: float | None = setting(None, title="Highest certified value", help="In the unit of the points")
    u_instability: float = setting(
        0.0, title="Instability", help="Standard uncertainty from drift, in the certificate's unit", ge=0
    )
    certificate: Certificate = setting(title="Certificate", help="Its value is a correction, to be added")

    def factor(self, unit: str) -> float:
        """Return the factor that brings the certificate's correction and U into `unit`."""
        if (found := conversion(self.certificate.unit, unit)) is None:
            raise InputError(f"the reference's certificate is in {self.certificate.unit}, and not in {unit}")
        return found[0]


class InstrumentItem(Item):
    """An instrument under test."""

    kind: Literal["instrument"] = setting(title="Kind")


ITEM_KINDS: dict[str, type[Item]] = {"reference_instrument": ReferenceItem, "instrument": InstrumentItem}


def as_reference(item: Item, item_id: str, unit: str, origin: str) -> ReferenceItem:
    """Return an item as a reference for points in `unit`. The moisture bench's standard can be one."""
    data = item.model_dump(exclude_unset=True)
    if item.kind == "frost_point_standard" and (to := conversion("degC", unit)) and "lowest_c" in data:
        low, high = (to[0] * each + to[1] for each in (data["lowest_c"], data.get("highest_c", 0.0)))
        data |= {"kind": "reference_instrument", "lowest": low, "highest": high}
        data["u_instability"] = (data.get("certificate") or {}).get("u_instability", 0.0)
    return validate(ReferenceItem, data, origin, ("items", item_id))
