"""The hardest instrument for a link: its replies are bare numbers, which say nothing of their question."""

import contextlib

from drivers.instrument import Driver, operation, unrepeatable
from drivers.link import Framing, Link
from drivers.link.address import open_transport
from drivers.readings import Identity, number
from sim.clock import VirtualClock
from sim.device import LineDevice


class Meter(LineDevice):
    def __init__(self, serial="1"):
        self.serial, self.toggles, self.scale = serial, 0, 1000

    def power_cycle(self):
        self.scale = 1000

    def reply(self, command):
        match command.split():
            case ["ID"]:
                return f"METER {self.serial}"
            case ["SCALE", factor]:
                self.scale = int(factor)
                return "OK"
            case ["SQUARE", n]:
                return str(self.scale * int(n) ** 2)
            case ["TOGGLE"]:
                self.toggles += 1
                return "OK"


class MeterDriver(Driver):
    framing = Framing()

    @operation
    def identify(self):
        reply = self.link.query("ID")
        if not reply.startswith("METER "):
            raise self.link.unexpected(reply)
        return Identity(*reply.split())

    def configure(self):
        if (reply := self.link.query("SCALE 1")) != "OK":
            raise self.link.unexpected(reply)

    @operation
    def square(self, n):
        reply = self.link.query(f"SQUARE {n}")
        return number(reply, reply)

    @unrepeatable
    def toggle(self):
        self.link.query("TOGGLE")


@contextlib.contextmanager
def connected(port, tries=10, grace_s=0.4):
    """`port` is an address, or a function that opens one."""
    opener = port if callable(port) else lambda: open_transport(port, Framing())
    link = Link("meter", opener, Framing(), VirtualClock(grace_s=grace_s))
    link.tries = tries
    with contextlib.closing(link):
        meter = MeterDriver(link)
        link.connect()
        yield meter
