"""Serves devices on loopback TCP or a pty, with faults if asked."""

import contextlib
import os
import select
import socket
import threading
from collections import deque
from collections.abc import Callable

from sim.device import Device
from sim.faults import Faults

POLL_S = 0.05
PRINT_S = 0.02  # on the wall, between the lines of a device that prints
LONGEST_REQUEST = 65536


class Port:
    """One device's side of a cable."""

    def __init__(self, device: Device, faults: Faults, bench_lock: threading.RLock) -> None:
        self.device, self.faults = device, faults
        self.address = ""
        self.transcript: deque[tuple[bytes, bytes]] = deque(maxlen=64)  # requests and their true replies
        self._bench_lock = bench_lock
        self._held = b""  # comes ahead of the next reply, even on a new connection

    def converse(self, receive: Callable[[], bytes | None], send: Callable[[bytes], object]) -> None:
        """Until the client goes, or the cable is pulled. `receive` gives None when it is time to print."""
        received = b""
        while (data := receive()) != b"" and len(received) < LONGEST_REQUEST:
            if data is None:
                with self._bench_lock:  # so that no line is still on its way when the load has changed
                    if (line := self._exchange(b"", self.faults.next())) is None:
                        return
                    send(line)
                continue
            received += data
            while parts := self.device.split(received):
                request, received = parts
                fault = self.faults.next()
                reply = self._exchange(request, fault)
                if fault == "hang":
                    while receive() != b"":
                        pass
                if reply is None:
                    return
                if reply:
                    send(reply)

    def _exchange(self, request: bytes, fault: str | None) -> bytes | None:
        with self._bench_lock:
            if fault == "power cycle":
                self.device.power_cycle()
                self._held = self.device.greeting()
                return None
            if fault in ("unplug", "hang"):
                if self.faults.rng.random() < 0.5:  # the client cannot know whether it arrived
                    self.device.answer(request)
                return None
            reply = self.device.answer(request)
        self.transcript.append((request, reply))
        held, self._held = self._held, reply if fault == "late" else b""
        if not reply or fault in ("silence", "late"):
            return held
        damage = {"garbage": self.faults.garble, "fragment": self.faults.cut}
        return held + (damage[fault](reply) if fault in damage else reply)


class Server:
    def __init__(self, fault_rate: float = 0.0, seed: int | str = 0) -> None:
        self.ports: dict[Device, Port] = {}
        self.bench_lock = threading.RLock()  # devices share one physical bench
        self._fault_rate, self._seed = fault_rate, seed
        self._closed = threading.Event()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed.set()

    def serve(self, device: Device, pty: bool = False, faulty: bool = True) -> Port:
        """A device served twice keeps its one port."""
        if device not in self.ports:
            faults = Faults(self._fault_rate if faulty else 0.0, f"{self._seed} {len(self.ports)}")
            port = self.ports[device] = Port(device, faults, self.bench_lock)
            port.address = self._serve_pty(port) if pty else self._serve_tcp(port)
        return self.ports[device]

    def _readable(self, source: socket.socket | int) -> bool:
        while not self._closed.is_set():
            if select.select([source], [], [], POLL_S)[0]:
                return not self._closed.is_set()
        return False

    def _receive(self, port: Port, source: socket.socket | int, read: Callable[[], bytes]) -> bytes | None:
        while port.device.prints and not self._closed.is_set():
            if select.select([source], [], [], PRINT_S)[0]:
                break
            if select.select([], [source], [], 0)[1]:
                return None
        return read() if self._readable(source) else b""

    def _serve_tcp(self, port: Port) -> str:
        listener = socket.create_server(("127.0.0.1", 0))

        def talk(client: socket.socket) -> None:
            with client, contextlib.suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                port.converse(lambda: self._receive(port, client, lambda: client.recv(4096)), client.sendall)

        def accept() -> None:
            with listener:
                while self._readable(listener):
                    _start(talk, listener.accept()[0])

        _start(accept)
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"

    def _serve_pty(self, port: Port) -> str:
        import tty  # not on Windows

        ours, theirs = os.openpty()
        tty.setraw(theirs)

        def receive() -> bytes | None:
            return self._receive(port, ours, lambda: os.read(ours, 4096))

        def talk() -> None:
            while not self._closed.is_set():
                port.converse(receive, lambda data: os.write(ours, data))
            os.close(ours)
            os.close(theirs)

        _start(talk)
        return os.ttyname(theirs)


def _start(function: Callable[..., None], *arguments: object) -> None:
    threading.Thread(target=function, args=arguments, name="simulator", daemon=True).start()
