"""The models and reader of bench.toml, which lists the laboratory's instruments and their addresses."""

import dataclasses
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from app.core.certificate_settings import CertificateSettings
from app.core.settings import Settings, SettingsError, setting, suggestion, validate
from app.core.tomlfile import read_toml
from drivers.catalogue import all_drivers
from drivers.instrument import Instrument, Options
from drivers.link import Framing
from drivers.link.address import ADDRESS_FORMS, is_address


class InstrumentEntry(Settings):
    """One instrument of bench.toml. Line settings that are left out take the driver's defaults."""

    driver: str = setting(title="Driver", help='Such as driver = "mettler-sics"')
    address: str = setting("", title="Address", help="Instruments with one address share the port")
    serial: str = setting("", title="Serial number", help="If given, any other instrument is refused")
    baud: int | None = setting(None, title="Baud rate", ge=50, le=4_000_000)
    data_bits: Literal[7, 8] | None = setting(None, title="Data bits")
    parity: Literal["N", "E", "O"] | None = setting(None, title="Parity")
    stop_bits: Literal[1, 2] | None = setting(None, title="Stop bits")
    handshake: Literal["none", "xonxoff", "rtscts"] | None = setting(None, title="Handshake")
    terminator: Literal["CRLF", "CR", "LF"] | None = setting(None, title="Command terminator")
    timeout_s: float | None = setting(None, title="Timeout", unit="s", gt=0, le=3600)
    tries: int = setting(10, title="Tries", help="Per operation, before the run stops", ge=1, le=1000)
    visa_backend: str = setting("@py", title="VISA library", help="@py, or @ivi for the one installed")
    options: dict[str, Any] = Field(default_factory=dict)

    @field_validator("driver")
    @classmethod
    def _known_driver(cls, name: str) -> str:
        if name not in all_drivers():
            raise ValueError(f"there is no driver {name!r}; {suggestion(name, sorted(all_drivers()))}")
        return name

    @field_validator("address")
    @classmethod
    def _known_form(cls, address: str) -> str:
        if address and not is_address(address):
            raise ValueError(f"{address!r} is not an address; write {ADDRESS_FORMS}")
        return address

    @property
    def driver_class(self) -> type[Instrument]:
        return all_drivers()[self.driver]

    def driver_options(self) -> Options:
        """Return `options`, validated by the driver's options model."""
        return self.driver_class.options_model.model_validate(self.options)

    def framing(self, default: Framing) -> Framing:
        """Return the driver's `default` framing with this entry's line settings applied."""
        changes = self.model_dump(
            include={"baud", "data_bits", "parity", "stop_bits", "handshake", "timeout_s"}, exclude_none=True
        )
        if self.terminator:
            changes["write_terminator"] = self.terminator.replace("CR", "\r").replace("LF", "\n")
        return dataclasses.replace(default, **changes)


class Laboratory(Settings):
    """The laboratory's details, for reports and certificates."""

    name: str = setting("", title="Name")
    street: str = setting("", title="Street")
    postcode: str = setting("", title="Postcode")
    city: str = setting("", title="City")
    country: str = setting("", title="Country", help="Two letters, as in ISO 3166", pattern=r"^([A-Z]{2})?$")
    email: str = setting("", title="E-mail")
    accreditation: str = setting("", title="Accreditation")
    signatory: str = setting("", title="Signatory", help="Who authorises certificates")


class Notify(Settings):
    """The Apprise URLs to which notices about runs are sent."""

    urls: list[str] = Field(default_factory=list, repr=False)  # for Apprise; they hold secrets


class Backup(Settings):
    """Where the store is backed up to whenever results have been added."""

    folder: str = setting("", title="Backup folder", help="On another disk or a share; empty for none")
    keep_days: int = setting(
        30, title="Days to keep", help="The last backup of each is kept", ge=1, le=10_000
    )


class ServedSimulator(Settings):
    """The address of the simulated operator and the speed of the clock, as `sim serve` prints them."""

    operator: str = setting(title="Address", pattern=r"^tcp://127\.0\.0\.1:\d{1,5}$")
    speed: float | None = setting(None, title="Speed", help="Leave out for max", gt=0)


class Bench(Settings):
    """The contents of bench.toml."""

    laboratory: Laboratory = Laboratory()
    instruments: dict[str, InstrumentEntry] = Field(default_factory=dict)
    notify: Notify = Notify()
    simulator: ServedSimulator | None = None
    backup: Backup = Backup()
    certificates: CertificateSettings = CertificateSettings()

    @property
    def served_at(self) -> str:
        """The address of the simulated operator, or an empty string if `sim serve` is not the bench."""
        return self.simulator.operator if self.simulator else ""


def read_bench(path: Path) -> Bench:
    """Read and validate a bench file, including each driver's options."""
    bench = validate(Bench, read_toml(path), str(path))
    for name, entry in bench.instruments.items():
        validate(entry.driver_class.options_model, entry.options, str(path), ("instruments", name, "options"))
    return bench


def entry_error(path: Path, name: str, key: str, cause: str) -> SettingsError:
    """Build the error for one key of an instrument's entry, or for the whole entry if `key` is empty."""
    return SettingsError(str(path), [(("instruments", name, key) if key else ("instruments", name), cause)])
