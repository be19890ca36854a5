"""Opens the kind of port that an address names, and tells when two addresses name the same one."""

import contextlib
import ipaddress
import os
import re
import socket
import sys
from dataclasses import dataclass

from drivers.errors import BadAddress
from drivers.link.framing import Framing
from drivers.link.prologix import PrologixTransport
from drivers.link.transport import TcpTransport, Transport

ADDRESS_FORMS = (
    '"COM3", "/dev/ttyUSB0", "usb:SERIAL-NUMBER", "tcp://HOST:PORT", a pyserial URL or a VISA resource'
)
_HOST = r"([^\s:/]+|\[[0-9a-fA-F:.]+\])"
_TCP = re.compile(rf"tcp://{_HOST}:(\d{{1,5}})")
_URL = re.compile(rf"(?:tcp|socket|rfc2217)://{_HOST}:(\d+).*", re.IGNORECASE)
_VISA = re.compile(r"(ASRL|GPIB|TCPIP|USB|VXI|PXI|PRLGX).*::.+", re.IGNORECASE)
_VISA_SERIAL = re.compile(r"ASRL(?:::)?(.+)::INSTR", re.IGNORECASE)
_SERIAL = re.compile(rf"COM\d+|/.+|\\\\\.\\.+|usb:\S+|(socket|rfc2217)://{_HOST}:\d+.*", re.IGNORECASE)
_PROLOGIX = re.compile(
    rf"PRLGX-(?:TCPIP\d*::{_HOST}::(\d{{1,5}})|ASRL\d*::(.+?))::([12]?\d|30)(?:::([12]?\d|30))?::INSTR",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Endpoint:
    """Where an address leads, however it is spelt.

    Attributes:
        ports: The names of the port. A host has one for each of its IP addresses.
        station: The GPIB address behind a Prologix adapter, which is then the port.
    """

    ports: frozenset[str]
    station: str = ""

    def same_as(self, other: "Endpoint") -> bool:
        return bool(self.ports & other.ports) and self.station == other.station


def is_address(address: str) -> bool:
    return any(form.fullmatch(address) for form in (_TCP, _VISA, _SERIAL))


def open_transport(address: str, framing: Framing, visa_backend: str = "@py") -> Transport:
    if match := _TCP.fullmatch(address):
        return TcpTransport(match[1].strip("[]"), int(match[2]), framing)
    if address.upper().startswith("PRLGX"):
        return _open_prologix(address, framing)
    from drivers.link.watchdog import Watchdog

    if visa_backend == "@py" and (match := _VISA_SERIAL.fullmatch(address)):
        # PyVISA-py would use pyserial too, but without an exclusive lock or a check of parity.
        address = _serial_name(match[1])
    elif _VISA.fullmatch(address):
        from drivers.link.visa import VisaTransport

        return Watchdog(lambda: VisaTransport(address, framing, visa_backend))
    from drivers.link.serial_port import SerialTransport

    return Watchdog(lambda: SerialTransport(address, framing))


def resolve(address: str) -> Endpoint:
    """Follow host names, symbolic links and USB serial numbers to the port. Nothing is sent to it."""
    if behind := _behind_prologix(address):
        return Endpoint(resolve(behind[0]).ports, behind[1])
    if match := _VISA_SERIAL.fullmatch(address):
        address = _serial_name(match[1])
    if match := _URL.fullmatch(address):
        return Endpoint(_on_host(match[1], str(int(match[2]))))
    if _VISA.fullmatch(address):
        return Endpoint(_visa_ports(address))
    return Endpoint(frozenset([_serial_port(address)]))


def _open_prologix(address: str, framing: Framing) -> Transport:
    if not (behind := _behind_prologix(address)):
        raise BadAddress(
            f"{address} does not give the instrument's GPIB address, from 0 to 30; for address 5, write "
            "PRLGX-TCPIP::HOST::1234::5::INSTR or PRLGX-ASRL::PORT::5::INSTR"
        )
    adapter, station = behind
    line = Framing(baud=115200, timeout_s=framing.timeout_s)
    return PrologixTransport(min(resolve(adapter).ports), lambda: open_transport(adapter, line), station)


def _behind_prologix(address: str) -> tuple[str, str] | None:
    """Return the adapter's own address, and the GPIB address as `++addr` takes it."""
    if not (match := _PROLOGIX.fullmatch(address)):
        return None
    host, port, device, primary, secondary = match.groups()
    station = f"{primary} {96 + int(secondary)}" if secondary else primary
    return f"tcp://{host}:{port}" if host else _serial_name(device), station


def _serial_name(board: str) -> str:
    """Return the port that VISA means by what follows ASRL."""
    if not board.isdecimal():
        return board
    return f"/dev/ttyS{int(board) - 1}" if sys.platform == "linux" else f"COM{int(board)}"


def _serial_port(address: str) -> str:
    if address.lower().startswith("usb:"):
        from drivers.link.usb_adapters import find_device

        with contextlib.suppress(OSError, BadAddress):  # opening the port reports these
            address = find_device(address)
    if address.startswith("/"):
        return os.path.realpath(address).replace("/dev/cu.", "/dev/tty.")  # macOS names each port twice
    return address.upper().removeprefix("\\\\.\\")


def _visa_ports(address: str) -> frozenset[str]:
    from pyvisa import rname

    try:
        name = rname.parse_resource_name(address.upper())
        if isinstance(name, rname.TCPIPSocket):
            return _on_host(name.host_address, str(int(name.port)))
        if isinstance(name, rname.TCPIPInstr):
            return _on_host(name.host_address, name.lan_device_name.upper())
        if isinstance(name, rname.USBInstr | rname.USBRaw):
            maker, model = int(name.manufacturer_id, 0), int(name.model_code, 0)
            return frozenset([f"USB {maker} {model} {name.serial_number}"])
        return frozenset([str(name)])
    except ValueError:  # opening the port reports it
        return frozenset([address.upper()])


def _on_host(host: str, port: str) -> frozenset[str]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):  # opening the port reports it
        return frozenset([f"{host.lower()} {port}"])
    numbers = [ipaddress.ip_address(each[4][0]) for each in found]
    return frozenset(f"{getattr(each, 'ipv4_mapped', None) or each} {port}" for each in numbers)
