"""Gratings and particle samples as the register and procedures describe them."""

from typing import Literal

from pydantic import ConfigDict

from analysis.uncertainty.model import Input
from app.core.items import Certificate, Item
from app.core.settings import setting


class HeightCertificate(Certificate):
    """The certificate of a step height or of a mean particle height."""

    model_config = ConfigDict(extra="forbid")

    value: float = setting(title="Certified height", gt=0)
    unit: Literal["nm", "um", "µm"] = setting(title="Unit", help="Of the value and of U")

    @property
    def nm(self) -> float:
        """Return the number of nanometres in the certificate's unit."""
        return 1.0 if self.unit == "nm" else 1e3

    def input(self, item_id: str) -> Input:
        """Return the certified height as an input quantity, in nm."""
        value, u, sources = self.value * self.nm, self.u * self.nm, self.error_sources(item_id, self.nm)
        shape = "t" if self.dof else "normal"
        return Input(item_id, value, u, self.degrees_of_freedom, shape, "nm", sources=sources)


class GratingItem(Item):
    """A calibration grating with a certified step height."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["grating"] = setting(title="Kind")
    certificate: HeightCertificate = setting(title="Certificate", help="Of its step height")


class NanoparticlesItem(Item):
    """A sample of nanoparticles, which may have a certified mean height."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["nanoparticles"] = setting(title="Kind")
    nominal_nm: float = setting(
        24.0, title="Nominal height", help="Only the simulator uses it", unit="nm", ge=5, le=500
    )
    certificate: HeightCertificate | None = setting(
        None,
        title="Certificate",
        help="Of its mean height by AFM, which the result is then checked against",
        main=True,
    )
