"""What can stand between the PC and an instrument: a relay, a serial server, a GPIB adapter, a VISA bus."""

import contextlib
import re
import select
import socket
import socketserver
import threading
import time
from types import SimpleNamespace

import serial
from pyvisa.constants import StatusCode
from pyvisa_py.sessions import Session, UnknownAttribute
from serial.rfc2217 import PortManager

from sim.device import LineDevice


class Balance(LineDevice):
    """The least of MT-SICS that `check` needs, with a serial number that is no simulator's."""

    def __init__(self, serial="B1", model="XP6", grams="123.4"):
        self.heard = []
        self.replies = {
            "@": f'I4 A "{serial}"',
            "I2": f'I2 A "{model}"',
            "M21 0 0": "M21 A",
            "SI": f"S S {grams} g",
        }

    def reply(self, command):
        self.heard.append(command)
        return self.replies.get(command, "ES")


def answers(device, data):
    """The device's replies to whole requests, and what is left over."""
    replies = b""
    while parts := device.split(data):
        replies, data = replies + device.answer(parts[0]), parts[1]
    return replies, data


@contextlib.contextmanager
def listening(talk):
    """Calls `talk` with the socket of each client, and gives the port's number."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with contextlib.suppress(OSError):
                talk(self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def relay(address):
    """A second way to a served device, which no comparison of addresses can see through."""

    def talk(client):
        with socket.create_connection(("127.0.0.1", int(address.rsplit(":", 1)[1]))) as device:
            while data := (source := select.select([client, device], [], [])[0][0]).recv(4096):
                (device if source is client else client).sendall(data)

    return listening(talk)


class SerialServer:
    """RFC 2217, by pyserial's server side. `line` takes the settings that the client sends."""

    def __init__(self, device):
        self.device, self.line = device, serial.serial_for_url("loop://")

    def __call__(self, client):
        telnet, left = PortManager(self.line, SimpleNamespace(write=client.sendall)), b""
        while data := client.recv(4096):
            replies, left = answers(self.device, left + b"".join(telnet.filter(data)))
            client.sendall(b"".join(telnet.escape(replies)))


class Prologix(LineDevice):
    """The adapter as its manual describes it, left by its last user at another address."""

    def __init__(self, bus, slow_s=0.0):
        self.bus, self.slow_s = bus, slow_s
        self.power_cycle()

    def power_cycle(self):
        self.settings = {"addr": "30", "mode": "0", "auto": "1", "eos": "3", "eot_enable": "0"}
        self.output, self.ready = {}, 0.0

    def split(self, received):
        line = re.match(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", received, re.DOTALL)
        return line and (line[1], received[line.end() :])

    def answer(self, request):
        settings = self.settings
        if request == b"++read eoi":
            reply = self.output.pop(settings["addr"], b"") if time.monotonic() >= self.ready else b""
            return reply + (
                bytes([int(settings["eot_char"])]) if reply and settings["eot_enable"] == "1" else b""
            )
        if request.startswith(b"++"):
            key, _, value = request[2:].decode().partition(" ")
            settings[key] = value
        elif (settings["mode"], settings["auto"]) == ("1", "0") and settings["addr"] in self.bus:
            data = re.sub(rb"\x1b(.)|\+", lambda found: found[1] or b"", request, flags=re.DOTALL)
            end = [b"\r\n", b"\r", b"\n", b""][int(settings["eos"])]
            self.output[settings["addr"]] = answers(self.bus[settings["addr"]], data + end)[0]
            self.ready = time.monotonic() + self.slow_s
        return b""

    def reply(self, command):
        raise NotImplementedError


def message_bus(device, kind):
    """A PyVISA-py session that passes whole messages, in place of that of a GPIB card or of USBTMC."""

    class Bus(Session):
        session_type, output = (kind, "INSTR"), b""

        def write(self, data):
            self.output += answers(device, data)[0]
            return len(data), StatusCode.success

        def read(self, count):
            data, self.output = self.output, b""
            return data, StatusCode.success if data else StatusCode.error_timeout

        def close(self):
            return StatusCode.success

        def _get_attribute(self, attribute):
            raise UnknownAttribute(attribute)

        def _set_attribute(self, attribute, state):
            raise UnknownAttribute(attribute)

    return Bus
