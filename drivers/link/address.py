"""Opens the kind of port that an address names."""

import re

from drivers.link.framing import Framing
from drivers.link.transport import TcpTransport, Transport

ADDRESS_FORMS = (
    '"COM3", "/dev/ttyUSB0", "usb:SERIAL-NUMBER", "tcp://HOST:PORT", a pyserial URL or a VISA resource'
)
_TCP = re.compile(r"tcp://([^\s:/]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")
_VISA = re.compile(r"(ASRL|GPIB|TCPIP|USB|VXI|PXI|PRLGX).*::.+", re.IGNORECASE)
_SERIAL = re.compile(r"COM\d+|/.+|\\\\\.\\.+|usb:\S+|(socket|rfc2217)://[^\s:]+:\d+.*", re.IGNORECASE)


def is_address(address: str) -> bool:
    return any(form.fullmatch(address) for form in (_TCP, _VISA, _SERIAL))


def open_transport(address: str, framing: Framing, visa_backend: str = "@py") -> Transport:
    if match := _TCP.fullmatch(address):
        return TcpTransport(match[1].strip("[]"), int(match[2]), framing)
    from drivers.link.watchdog import Watchdog

    if _VISA.fullmatch(address):
        from drivers.link.visa import VisaTransport

        return Watchdog(lambda: VisaTransport(address, framing, visa_backend))
    from drivers.link.serial_port import SerialTransport

    return Watchdog(lambda: SerialTransport(address, framing))
