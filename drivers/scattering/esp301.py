"""Newport ESP300 and ESP301 motion controllers, with a rotary stage on one axis."""

import re
from typing import cast

from drivers.errors import BadReply, InstrumentError, NotReady, ReplyTimeout
from drivers.instrument import Driver, Options, operation
from drivers.link import Framing, Link
from drivers.readings import Identity, Measurement, number
from drivers.setting import setting

DEGREES = 7  # the code of that unit
POLL_S = 0.1
LONGEST_MOVE_S = 600.0
MAX_ERRORS = 30  # read at once; the queue is thought to hold ten
NO_AXIS = (9, 37)
MOTOR_OFF, LIMITS = 13, (4, 5, 6, 7)
GENERAL_ERRORS = {
    4: "emergency stop",
    6: "no such command",
    7: "parameter out of range",
    8: "cable interlock",
    9: "no such axis",
    27: "command not allowed",
    37: "axis number missing",
    38: "parameter missing",
}
AXIS_ERRORS = {
    1: "parameter out of range",
    2: "amplifier fault",
    3: "following error",
    4: "positive hardware limit",
    5: "negative hardware limit",
    6: "positive software limit",
    7: "negative software limit",
    8: "motor not connected",
    10: "speed too high",
    13: "motor off",
    20: "homing aborted",
    30: "busy homing",
}


class Esp301Options(Options):
    axis: int = setting(1, title="Axis", main=True, ge=1, le=3)
    home_mode: int = setting(1, title="Home search mode", ge=0, le=6)
    speed_deg_s: float | None = setting(
        None, title="Speed", help="By default the controller's own", unit="°/s", gt=0, le=100
    )
    tolerance_deg: float = setting(0.01, title="Position tolerance", unit="°", gt=0, le=1)


class Esp301(Driver):
    name = "newport-esp301"
    title = "Newport ESP300/301 with a rotary stage"
    role = "goniometer"
    options_model = Esp301Options
    # It says nothing for up to 5 s after meeting a limit.
    framing = Framing(19200, handshake="rtscts", write_terminator="\r", timeout_s=6.0)

    def __init__(self, link: Link, options: Options | None = None) -> None:
        super().__init__(link, options)
        self._options = cast(Esp301Options, self.options)
        self._axis = self._options.axis
        self._homed = False

    @operation
    def identify(self) -> Identity:
        version = self.link.query("VE?")
        if not (controller := re.fullmatch(r"(ESP30[01]) Version (.+)", version)):
            raise self.link.unexpected(version)
        try:
            reply = self._ask("ID?")
        except ReplyTimeout:  # which is all the answer that a missing axis gives
            if set(self._errors()) & set(NO_AXIS):
                raise InstrumentError(f"the {controller[1]} has no axis {self._axis}") from None
            raise
        if not (stage := re.fullmatch(r"([^,]+), *(?:SN)?(.+)", reply)):
            if reply.casefold().startswith("unknown"):  # a stage with no memory of its own
                return Identity(controller[1], "", controller[2])
            raise self.link.unexpected(reply)
        return Identity(f"{controller[1]} with {stage[1]}", stage[2], controller[2])

    @operation
    def configure(self) -> None:
        errors = self._errors()
        if self._homed:  # otherwise they are an earlier user's
            self._heed([code for code in errors if code % 100 in LIMITS and code > 100])
        # Power comes back with the motor off and the position at zero, wherever the stage stands.
        self._homed &= self._flag("MO?")
        if (unit := self._integer(self._ask("SN?"))) != DEGREES:
            raise InstrumentError(f"axis {self._axis} of the ESP301 has unit {unit}; set it to degrees (7)")

    def is_homed(self) -> bool:
        return self._homed

    @operation
    def home(self) -> None:
        self._homed = False
        self._tell("ST")
        self._await_rest()
        self._errors()
        self._tell("MO")
        if self._options.speed_deg_s:
            self._tell(f"VA{self._options.speed_deg_s:.5f}")
        self._tell(f"OR{self._options.home_mode}")
        self._await_rest()
        self._heed(self._errors())
        self._homed = True

    @operation
    def turn_to(self, position_deg: float, approach_deg: float) -> Measurement:
        if not self._homed:
            raise NotReady("the stage has lost its home position")
        start = position_deg - approach_deg
        if approach_deg and self._position().value > start + self._options.tolerance_deg:
            self._move(start)
        return self._move(position_deg)

    @operation
    def safe_state(self) -> None:
        self._tell("ST")
        self._await_rest()

    @operation
    def live(self) -> list[Measurement]:
        return [self._position()]

    def _move(self, target: float) -> Measurement:
        self._tell(f"PA{target:.5f}")
        self._await_rest()
        self._heed(self._errors())  # being at rest is not having arrived
        position = self._position()
        if abs(position.value - target) > self._options.tolerance_deg:
            self._homed = False
            raise NotReady(f"the stage stopped at {position.value:g}°, not at {target:g}°")
        return position

    def _await_rest(self) -> None:
        clock = self.link.clock
        deadline, strange = clock.monotonic() + LONGEST_MOVE_S, 0
        while (reply := self._ask("MD?")) != "1":
            strange += reply != "0"  # real controllers do this now and then
            if strange > 2:
                raise self.link.unexpected(reply)
            if clock.monotonic() > deadline:
                raise InstrumentError(f"the stage is still moving after {LONGEST_MOVE_S:g} s")
            clock.sleep(POLL_S)

    def _errors(self) -> list[int]:
        """Empties the queue."""
        codes: list[int] = []
        while code := self._integer(self.link.query("TE?")):
            codes.append(code)
            if len(codes) > MAX_ERRORS:
                raise BadReply("the error queue never empties")
        return codes

    def _heed(self, codes: list[int]) -> None:
        ours = [code for code in dict.fromkeys(codes) if code // 100 in (0, self._axis)]
        if not ours:
            return
        self._homed = False
        if ours == [100 * self._axis + MOTOR_OFF]:
            raise NotReady("the stage's motor is off, as after a power cut")
        named = (
            f"{(AXIS_ERRORS if code > 100 else GENERAL_ERRORS).get(code % 100, 'error')} ({code})"
            for code in ours
        )
        raise InstrumentError(f"the ESP301 reports: {', '.join(named)}")

    def _position(self) -> Measurement:
        reply = self._ask("TP?")
        return Measurement("position", number(reply, reply), "deg", reply)

    def _flag(self, query: str) -> bool:
        if (reply := self._ask(query)) not in ("0", "1"):
            raise self.link.unexpected(reply)
        return reply == "1"

    def _integer(self, reply: str) -> int:
        if not re.fullmatch(r"\d{1,3}", reply):
            raise self.link.unexpected(reply)
        return int(reply)

    def _ask(self, query: str) -> str:
        return self.link.query(f"{self._axis}{query}")

    def _tell(self, command: str) -> None:
        self.link.write(f"{self._axis}{command}")
