"""The models and reader of bench.toml, which lists the laboratory's instruments and their addresses."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator
from pydantic_core import InitErrorDetails, ValidationError

from app.core.certificate_settings import CertificateSettings
from app.core.descriptions import FOLDER, description_paths, read_description
from app.core.errors import BAD_INPUT, InputError
from app.core.settings import Place, Settings, SettingsError, setting, suggestion, validate
from app.core.tomlfile import read_toml
from drivers.catalogue import all_drivers
from drivers.described.description import Description
from drivers.described.driver import driver_for
from drivers.instrument import Instrument, Options
from drivers.link import Framing
from drivers.link.address import ADDRESS_FORMS, is_address


class InstrumentEntry(Settings):
    """One instrument of bench.toml. Line settings that are left out take the driver's defaults."""

    driver: str = setting(title="Model", help="Such as mettler-sics", main=True)
    address: str = setting("", title="Address", help="Instruments with one address share the port", main=True)
    serial: str = setting(
        "", title="Serial number", help="If given, any other instrument is refused", main=True
    )
    baud: int | None = setting(None, title="Baud rate", ge=50, le=4_000_000)
    data_bits: Literal[7, 8] | None = setting(None, title="Data bits")
    parity: Literal["N", "E", "O"] | None = setting(
        None, title="Parity", choices={"N": "None", "E": "Even", "O": "Odd"}
    )
    stop_bits: Literal[1, 2] | None = setting(None, title="Stop bits")
    handshake: Literal["none", "xonxoff", "rtscts"] | None = setting(
        None, title="Handshake", choices={"none": "None", "xonxoff": "XON/XOFF", "rtscts": "RTS/CTS"}
    )
    terminator: Literal["CRLF", "CR", "LF"] | None = setting(
        None, title="Command terminator", choices={"CRLF": "CR and LF"}
    )
    timeout_s: float | None = setting(None, title="Timeout", unit="s", gt=0, le=3600)
    tries: int = setting(10, title="Tries", help="Per operation, before the run stops", ge=1, le=1000)
    visa_backend: str = setting(
        "@py", title="VISA library", choices={"@py": "Built in (@py)", "@ivi": "The one installed (@ivi)"}
    )
    options: dict[str, Any] = Field(default_factory=dict)
    description: Description | None = None  # filled in from the lab's folder, and so kept with each run

    @model_validator(mode="after")
    def _known_driver(self) -> "InstrumentEntry":
        if self.description or self.driver in all_drivers():
            return self
        cause = {"error": ValueError(_no_driver(self.driver))}
        problem = InitErrorDetails(type="value_error", loc=("driver",), input=self.driver, ctx=cause)
        raise ValidationError.from_exception_data("InstrumentEntry", [problem])

    @field_validator("address")
    @classmethod
    def _known_form(cls, address: str) -> str:
        if address and not is_address(address):
            raise ValueError(f"{address!r} is not an address; write {ADDRESS_FORMS}")
        return address

    @property
    def driver_class(self) -> type[Instrument]:
        if self.description:
            return driver_for(self.description)
        return all_drivers()[self.driver].for_options(self.options)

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
    country: str = setting(
        "", title="Country", help="Two capitals, such as GB or DE", pattern=r"^([A-Z]{2})?$"
    )
    email: str = setting("", title="E-mail")
    accreditation: str = setting("", title="Accreditation")
    signatory: str = setting("", title="Signatory", help="Who authorises certificates")


class Notify(Settings):
    """The Apprise URLs to which notices about runs are sent."""

    urls: list[str] = setting(
        [], title="Addresses", help="Apprise URLs, which can hold passwords", repr=False
    )


class Backup(Settings):
    """Where the store is backed up to whenever results have been added."""

    folder: str = setting(
        "", title="Backup folder", help="On another disk or a share; empty for none", entry="folder"
    )
    keep_days: int = setting(
        30, title="Days to keep", help="The last backup of each is kept", ge=1, le=10_000
    )


class ServedSimulator(Settings):
    """The address of the simulated operator and the speed of the clock, as `sim serve` prints them."""

    operator: str = setting(title="Address", pattern=r"^tcp://127\.0\.0\.1:\d{1,5}$")
    speed: float | None = setting(None, title="Speed", help="Leave out for max", gt=0)


class Bench(Settings):
    """The contents of bench.toml."""

    methods: list[str] = setting(
        [],
        title="What is this bench for?",
        help="Only their jobs and instruments are listed; with none ticked, all are",
        main=True,
    )
    laboratory: Laboratory = setting(Laboratory(), title="Laboratory", main=True)
    instruments: dict[str, InstrumentEntry] = Field(default_factory=dict)
    notify: Notify = setting(Notify(), title="Notices")
    simulator: ServedSimulator | None = None
    backup: Backup = setting(Backup(), title="Backup")
    certificates: CertificateSettings = setting(CertificateSettings(), title="Certificates")
    _unusable: dict[str, InputError] = PrivateAttr(default_factory=dict)

    @property
    def unusable(self) -> dict[str, InputError]:
        """The instruments whose driver is missing or broken, with the error to raise if one is wanted."""
        return self._unusable

    @property
    def served_at(self) -> str:
        """The address of the simulated operator, or an empty string if `sim serve` is not the bench."""
        return self.simulator.operator if self.simulator else ""


def read_bench(path: Path, kept: Mapping[str, Any] | None = None) -> Bench:
    """Read and validate a bench file, including each driver's options and description.

    An instrument whose driver cannot be had is set aside in `Bench.unusable`, so that it stops no other work.
    `kept` holds a run's own copies of descriptions, by driver, to be used in place of the files.
    """
    data, unusable = read_toml(path), {}
    entries = data.get("instruments")
    for name, given in list(entries.items()) if isinstance(entries, dict) else ():
        try:
            data["instruments"][name] = with_description(given, path, ("instruments", name), kept)
        except BAD_INPUT as error:
            unusable[name] = error if isinstance(error, InputError) else InputError(str(error))
            del data["instruments"][name]
    bench = validate(Bench, data, str(path))
    bench.unusable.update(unusable)
    for name, entry in bench.instruments.items():
        validate(entry.driver_class.options_model, entry.options, str(path), ("instruments", name, "options"))
    return bench


def with_description(entry: Any, path: Path, place: Place, kept: Mapping[str, Any] | None = None) -> Any:
    """Return an entry of the bench file `path` with the lab's description of its driver, if there is one."""
    if not (isinstance(entry, dict) and isinstance(entry.get("driver"), str)):
        return entry
    driver, files = entry["driver"].strip(), description_paths(path.parent)
    if kept and driver in kept:
        return entry | {"description": kept[driver]}
    if driver in files:
        return entry | {"description": read_description(files[driver])}
    if driver in all_drivers() or "description" in entry:
        return entry
    raise SettingsError(str(path), [((*place, "driver"), _no_driver(driver, *files))])


def _no_driver(name: str, *described: str) -> str:
    advice = suggestion(name, sorted([*all_drivers(), *described]))
    return f"there is no driver {name!r}; {advice} (or install its plug-in, or describe it in {FOLDER}/)"


def entry_error(path: Path, name: str, key: str, cause: str) -> SettingsError:
    """Build the error for one key of an instrument's entry, or for the whole entry if `key` is empty."""
    return SettingsError(str(path), [(("instruments", name, key) if key else ("instruments", name), cause)])
