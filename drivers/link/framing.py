"""The line settings of a link to an instrument."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Framing:
    """A link's serial settings, terminators and timeout.

    A driver states its defaults, and bench.toml can override them.

    Attributes:
        baud: The baud rate.
        data_bits: The number of data bits, 7 or 8.
        parity: "N" for none, "E" for even or "O" for odd.
        stop_bits: The number of stop bits.
        handshake: The flow control: "none", "xonxoff" or "rtscts".
        write_terminator: What is sent after each command.
        read_terminators: The characters of which any one ends a reply. CR LF counts once.
        timeout_s: How long to wait for a reply, in seconds.
        padding: Characters to ignore at the ends of a line, such as an instrument's command prompt.
        extra_characters: Characters that are valid in replies, beside printable ASCII.

    >>> from metrobench import Framing
    >>> print(Framing(baud=4800, data_bits=7, parity="E"))
    4800 baud 7E1
    """

    baud: int = 9600
    data_bits: int = 8
    parity: str = "N"
    stop_bits: float = 1
    handshake: str = "none"
    write_terminator: str = "\r\n"
    read_terminators: str = "\r\n"
    timeout_s: float = 3.0
    padding: str = "\0"
    extra_characters: str = ""

    def __str__(self) -> str:
        return f"{self.baud} baud {self.data_bits}{self.parity}{self.stop_bits:g}"
