"""Ports, chosen by the form of their address."""

import select
import socket
from typing import Protocol

from drivers.link.framing import Framing


class Transport(Protocol):
    """An open port. Its methods may raise anything, or never return; `Wire` deals with both."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has come, as soon as anything has; empty after `timeout`."""

    def close(self) -> None: ...


class TcpTransport:
    """Plain sockets keep their timeouts, and unlike the libraries' they can turn off Nagle's 40 ms delay."""

    def __init__(self, host: str, port: int, framing: Framing) -> None:
        self._socket = socket.create_connection((host, port), framing.timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def read(self, timeout: float) -> bytes:
        if not select.select([self._socket], [], [], timeout)[0]:
            return b""
        if data := self._socket.recv(4096):
            return data
        raise ConnectionError("the instrument closed the connection")

    def close(self) -> None:
        self._socket.close()
