"""Names the ports of USB serial adapters by serial number, in the same way on every system."""

import re
from collections import Counter
from typing import Any

from serial.tools import list_ports

from drivers.errors import BadAddress

_LETTERS = "ABCD"  # FTDI's names for the ports of one chip


def best_addresses(listed: list[Any]) -> dict[str, Any]:
    """Return the ports that pyserial has listed, each under the shortest address that names no other."""
    ports = _named(listed)
    uses = Counter(name.upper() for _, names in ports for name in names)
    return {
        next((f"usb:{name}" for name in names if uses[name.upper()] == 1), port.device): port
        for port, names in ports
    }


def find_device(address: str) -> str:
    """Return the device that a `usb:` address names. It can change whenever the adapter is replugged."""
    wanted, listed = address[4:].upper(), list_ports.comports()
    found = [port.device for port, names in _named(listed) if wanted in map(str.upper, names)]
    if not found:
        raise OSError(f"no USB serial port has the serial number {address[4:]}")
    if len(found) > 1:
        choices = [name for name, port in best_addresses(listed).items() if port.device in found]
        raise BadAddress(f"{address} names {len(found)} ports; write one of: {', '.join(sorted(choices))}")
    return str(found[0])


def _named(ports: list[Any]) -> list[tuple[Any, list[str]]]:
    return [(port, _names(port, ports) if port.serial_number else []) for port in ports]


def _names(port: Any, ports: list[Any]) -> list[str]:
    """Return the port's names: SERIAL, SERIAL:NUMBER, and SERIAL with the letter that Windows adds."""
    serial, location = port.serial_number, getattr(port, "location", None)
    if not location and serial[-1] in _LETTERS:  # FTDI's driver for Windows, which also hides the location
        serial, index = serial[:-1], _LETTERS.index(serial[-1])
    elif interface := re.search(r":\w+\.(\d+)$", location or ""):
        index = int(interface[1])
    else:  # one port, or macOS, which numbers an adapter's devices in order
        twins = [each for each in ports if each.serial_number == serial]
        index = sorted(each.device for each in twins if getattr(each, "location", None) == location).index(
            port.device
        )
    return [serial, f"{serial}:{index + 1}", *(serial + letter for letter in _LETTERS[index : index + 1])]
