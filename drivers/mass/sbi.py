"""Sartorius and Minebea Intec balances and comparators that speak SBI."""

import re

from drivers.errors import InstrumentError, NotReady, Overload
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing, Link
from drivers.mass.units import SETTLING_TIMEOUT_S, HeldUnit
from drivers.readings import Identity, Measurement

ESC = "\x1b"
POLL_S = 0.5
# The whole line must fit, or the 54 of "Err 54" would become a mass.
_WEIGHT = re.compile(
    r"(?:(?:N1?|G#?) +)?([-+]?) *(\d+(?:\.\d*)?(?:\[\d+\])?)(?:(?: +|(?<=\]))([A-Za-zµ%/]{1,3}))?"
)
_STATE = re.compile(
    r"(?:Stat *)?(|--|High|H|Low|L|C|Cal\.(?:Int|Ext)\.|OFF|(?:Err|ERR) *\d+|(?:APP|DIS|PRT)\.ERR)"
)
_LABEL = re.compile(r"^(?:Model|Mod\.|Ser\.? ?No\.?|Ver\.? ?No\.?):? +", re.IGNORECASE)
_OUT_OF_RANGE = {
    "High": "overloaded",
    "H": "overloaded",
    "Err 55": "overloaded",
    "Low": "underloaded: is the pan in place?",
    "L": "underloaded: is the pan in place?",
    "Err 54": "underloaded: is the pan in place?",
    "OFF": "on standby; switch it on",
}


def _is_display(line: str) -> bool:
    """Tell whether a line is a weight or a state. Digits alone are a serial number."""
    return not line.isdigit() and bool(_WEIGHT.fullmatch(line) or _STATE.fullmatch(line))


class Sbi(Driver):
    name = "sartorius-sbi"
    title = "Sartorius balance (SBI)"
    role = "comparator"
    framing = Framing(9600, 8, "O", padding="\0\x11\x13", extra_characters="µ")

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._held = HeldUnit()
        link.comes_unasked = _is_display  # not every model halts auto-print when asked

    @operation
    def identify(self) -> Identity:
        self.link.write(f"{ESC}P")  # halts auto-print
        self.link.drain()
        return Identity(*(self._text(token) for token in ("x1_", "x2_", "x3_")))

    @operation
    def weigh(self) -> Measurement:
        for _ in range(round(SETTLING_TIMEOUT_S / POLL_S)):
            # A balance that is set to print only when stable holds its reply back.
            if reading := self._reading(self._display(SETTLING_TIMEOUT_S), stable=True):
                return reading
            self.link.clock.sleep(POLL_S)
        raise NotReady("the balance did not settle")

    @operation
    def live(self) -> list[Measurement]:
        reading = self._reading(self._display(), stable=False)
        return [reading] if reading else []

    def _display(self, timeout_s: float | None = None) -> str:
        self.link.write(f"{ESC}P")
        return self.link.read_line(timeout_s, blank_ok=True)  # a line of spaces means "wait"

    def _text(self, token: str) -> str:
        self.link.write(ESC + token)
        for _ in range(20):
            line = self.link.read_line()
            if not _is_display(line):
                return _LABEL.sub("", line)
        raise self.link.unexpected(line)

    def _reading(self, reply: str, stable: bool) -> Measurement | None:
        if state := _STATE.fullmatch(reply):
            word = re.sub(r"^E(?:rr|RR) *", "Err ", state[1])
            if word in ("", "--"):
                return None
            if word.startswith("C"):
                raise NotReady("the balance is adjusting itself")
            state_text = _OUT_OF_RANGE.get(word, f"showing {word}; see its manual")
            passing = "loaded" in state_text and not stable  # a log goes on; a weighing needs a person
            raise (Overload if passing else InstrumentError)(f"the balance is {state_text}")
        if not (match := _WEIGHT.fullmatch(reply)):
            raise self.link.unexpected(reply)
        sign, value, unit = match.groups()
        value = re.sub(r"[][]", "", value)  # brackets mark a digit that is not verified
        if unit:
            return Measurement("indication", self._held.grams(sign + value, unit, reply), "g", reply)
        if stable or not self._held.unit:  # a blank unit is SBI's way of saying "still moving"
            return None
        return Measurement(
            "indication", self._held.grams(sign + value, self._held.unit, reply), "g", reply, ("moving",)
        )
