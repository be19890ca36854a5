"""What a certificate must say about measurements that were made elsewhere, and their files cannot."""

import datetime

from app.core.settings import Settings, setting


class Particulars(Settings):
    """For whom, on what, when and where the measurements of a saved analysis were made."""

    customer: str = setting(
        "", title="Customer", help="Name and address, for the certificate", main=True, entry="lines"
    )
    date: datetime.date | None = setting(
        None, title="Date", help="Of the measurement, as 2026-12-01", main=True
    )
    item: str = setting(
        "", title="Item", help="What was calibrated, where the files do not describe it", main=True
    )
    operator: str = setting("", title="Operator", help="Who measured", main=True)
    location: str = setting("", title="Location", help="Where the work was done, if not at the laboratory")
    conditions: str = setting("", title="Conditions", help="Such as the room's temperature", main=True)
    traceability: str = setting("", title="Traceability", help="In addition to the standards' certificates")

    def given(self) -> dict[str, str]:
        """Return the particulars that are not blank, as a run's procedure stores them."""
        return {name: str(value) for name in Particulars.model_fields if (value := getattr(self, name))}
