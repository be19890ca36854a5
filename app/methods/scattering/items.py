"""Spheres as an item: a customer's batch, or a reference material with its certificate."""

from typing import Literal

from pydantic import model_validator

from analysis.units import spell_unit
from app.core.items import Item
from app.core.settings import setting
from app.methods.scattering.lengths import NM_PER, Length


class SpheresItem(Item):
    """A batch of spheres, with its nominal diameter and any certificate."""

    kind: Literal["spheres"] = setting("spheres", title="Kind")
    nominal: Length | None = setting(
        None,
        title="Nominal diameter",
        help='Such as "900 nm". The simulator uses it; the fit never does',
        main=True,
    )

    @model_validator(mode="after")
    def _certified_in_a_length(self) -> "SpheresItem":
        if self.certificate and spell_unit(self.certificate.unit) not in NM_PER:
            raise ValueError(f"the certificate's unit should be one of {', '.join(NM_PER)}")
        return self

    def certified_nm(self) -> tuple[float, float] | None:
        """Return the certified diameter and its standard uncertainty in nm, or None if uncertified."""
        if self.certificate is None:
            return None
        scale = NM_PER[spell_unit(self.certificate.unit)]
        return scale * self.certificate.value, scale * self.certificate.u
