"""The table `[certificates]` of bench.toml: how certificates are numbered, laid out and signed."""

import re
from typing import Literal

from pydantic import field_validator, model_validator

from app.core.settings import Settings, setting

NUMBER_FIELD = re.compile(r"\{(year|yy|month|day|bench|count(?::0[1-9])?)\}")
MAX_NUMBER_LENGTH = 60


class Capability(Settings):
    """One line of the laboratory's calibration and measurement capability (CMC): the least U it may state."""

    method: str = setting(title="Method", help="Such as mass")
    quantity: str = setting(
        "", title="Quantity", help="A result's name, or words of its quantity; empty for all"
    )
    unit: str = setting(title="Unit", help="Of the range and of U")
    low: float | None = setting(None, title="From")
    high: float | None = setting(None, title="Up to", help="Of the lines that fit, the lowest applies")
    U: float = setting(0.0, title="Least U", ge=0)
    U_relative: float = setting(0.0, title="Least relative U", help="A fraction, added to U", ge=0, lt=1)

    @model_validator(mode="after")
    def _says_something(self) -> "Capability":
        if not (self.U or self.U_relative):
            raise ValueError("needs U or U_relative")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("low must not be above high")
        return self


class CertificateSettings(Settings):
    """How the laboratory's certificates are numbered, laid out and signed. Paths start at the lab folder."""

    number: str = setting(
        "{year}-{bench}-{count:04}",
        title="Pattern of numbers",
        help="With {count} or {count:04}, and any of {year}, {yy}, {month}, {day} and {bench}",
        max_length=MAX_NUMBER_LENGTH,
    )
    paper: Literal["A4", "Letter"] = setting("A4", title="Paper")
    logo: str = setting("", title="Logo", help="A PNG, JPEG or SVG file", entry="file")
    template: str = setting("", title="Template", help="The laboratory's own Typst file", entry="file")
    annex: bool = setting(False, title="Annex", help="Whether budgets and plots are added")
    signing_key: str = setting(
        "", title="Signing key", help="A PKCS#12 file, with which the PDF is signed", entry="file"
    )
    cmc: list[Capability] = setting([], title="CMC", help="U is never stated below it", max_length=1000)

    @field_validator("number")
    @classmethod
    def _counts(cls, pattern: str) -> str:
        counts = [each for each in NUMBER_FIELD.findall(pattern) if each.startswith("count")]
        if len(counts) != 1 or re.search("[{}]", NUMBER_FIELD.sub("", pattern)) or not pattern.isprintable():
            raise ValueError(
                "needs one {count} or {count:04}, and may hold {year}, {yy}, {month}, {day} and {bench}"
            )
        return pattern
