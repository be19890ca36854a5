"""Carries out the measurements at one position of the stage.

The operator makes every move, because no probe's protocol is public.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from app.engine.session import Session
from app.methods.epma.parameters import LineEntry
from drivers.epma.roles import Picoammeter, XrayCounter
from drivers.errors import NotReady
from drivers.prompt import Prompt

COUNTER, PICOAMMETER = "xray_counter", "picoammeter"
POSITIONS = ("peak", "low", "high", *(f"further {number}" for number in range(1, 7)))
MOVE_S = 10.0  # expected, for each prompt
_MAX_CURRENT_ERROR = 0.5  # from the nominal; beyond it the cup is out or the beam is off
_CUP_TRIES = 3
_CUP_IN = Prompt("Put the Faraday cup in", action={"cup": True})


@dataclass(frozen=True)
class Visit:
    """The measurements at one position of the stage: the current, the counts, and the current again."""

    arrival: Prompt  # leaves the stage in place, and the cup in
    lines: Sequence[LineEntry]
    replicates: int
    current_na: float
    drift_limit_pct: float
    tags: Mapping[str, Any] = field(default_factory=dict)
    positions: Sequence[str] = POSITIONS
    is_standard: bool = False

    def settings(self) -> list[tuple[str, list[LineEntry]]]:
        """Return each setting of the spectrometers in turn, as a position and the lines counted there.

        Spectrometers that count together take one line each.
        """
        passes: dict[int, list[LineEntry]] = {}
        turn = Counter[int]()
        for line in self.lines:
            turn[line.spectrometer] += 1
            passes.setdefault(turn[line.spectrometer], []).append(line)
        return [
            (position, counted)
            for lines in passes.values()
            for position in self.positions
            if (counted := [line for line in lines if line.seconds(position)])
        ]

    @property
    def seconds(self) -> float:
        """Return the expected duration, including the operator's moves."""
        gates = [max(line.seconds(position) for line in lines) for position, lines in self.settings()]
        return self.replicates * sum(gates) + MOVE_S * (len(gates) + 2)

    def carry_out(self, session: Session) -> None:
        """Make and record the measurements, prompting the operator for each move.

        The step is rejected if the current drifts, a spectrometer counts nothing or a standard shows no peak.
        """
        before, rates = self._read_current(session, self.arrival), {}
        for number, (position, lines) in enumerate(self.settings()):
            session.ask(_tuning(position, lines, cup_is_in=number == 0))
            rates.update(self._count(session, position, lines))
        after = self._read_current(session, _CUP_IN)
        if (drift := 100 * abs(after / before - 1)) > self.drift_limit_pct:
            session.reject(
                f"the beam current moved by {drift:.2g} %, over the limit of {self.drift_limit_pct:g} %"
            )
        for line in self.lines:
            peak, *sides = (
                rates.get((line.element, line.spectrometer, position), 0.0) for position in POSITIONS
            )
            if not peak:
                session.reject(f"spectrometer {line.spectrometer} counted nothing; is the cup out?")
            elif (
                self.is_standard
                and line.standard == self.tags.get("standard", line.standard)
                and peak <= 1.5 * max(sides)
            ):
                session.reject(
                    f"the standard shows no {line.element} {line.line}; is the spectrometer on the peak?"
                )

    def _read_current(self, session: Session, prompt: Prompt) -> float:
        picoammeter: Picoammeter = session.instrument(PICOAMMETER, Picoammeter)
        for _ in range(_CUP_TRIES):
            session.ask(prompt)
            reading = picoammeter.read_current()
            current_na = 1e9 * abs(reading.value)
            is_beam = abs(current_na / self.current_na - 1) <= _MAX_CURRENT_ERROR
            session.record(PICOAMMETER, reading, **self.tags, beam=is_beam)
            if is_beam:
                return current_na
            found = f"The cup reads {current_na:.3g} nA, not about {self.current_na:g} nA"
            prompt = replace(_CUP_IN, text="Check the beam and the Faraday cup", detail=f"{found}.")
        raise NotReady(found.replace("The", "the", 1))

    def _count(
        self, session: Session, position: str, lines: Sequence[LineEntry]
    ) -> dict[tuple[str, int, str], float]:
        """Count and record the replicates at one setting, and return each line's rate summed over them.

        One gate serves all spectrometers, so they count for the longest of their times.
        """
        counter: XrayCounter = session.instrument(COUNTER, XrayCounter)
        seconds, rates = max(line.seconds(position) for line in lines), [0.0] * len(lines)
        quantity = "peak counts" if position == "peak" else "background counts"
        for replicate in range(1, self.replicates + 1):
            session.doing(f"Counting {', '.join(each.element for each in lines)}: {position}, {replicate}")
            counts = counter.count_pulses(seconds)
            for at, line in enumerate(lines):
                reading = replace(counts[line.spectrometer], quantity=quantity)
                session.record(
                    COUNTER,
                    reading,
                    **self.tags,
                    element=line.element,
                    spectrometer=line.spectrometer,
                    position=position,
                    replicate=replicate,
                    seconds=seconds,
                )
                rates[at] += reading.value / seconds
        return {
            (line.element, line.spectrometer, position): rate for line, rate in zip(lines, rates, strict=True)
        }


def _tuning(position: str, lines: Sequence[LineEntry], cup_is_in: bool) -> Prompt:
    where = (
        "the peak"
        if position == "peak"
        else f"the {position} background"
        if " " not in position
        else "a further background"
    )
    settings = [
        f"Spectrometer {line.spectrometer}: {line.element} {line.line}"
        + (f" {line.offset(position):+g} mm" if line.offset(position) else "")
        for line in lines
    ]
    return Prompt(
        f"Set {', '.join(dict.fromkeys(line.element for line in lines))} on {where}"
        + (", and take the cup out" if cup_is_in else ""),
        f"{'. '.join(settings)}.",
        action={
            "spectrometers": [[line.spectrometer, line.element, position] for line in lines],
            "cup": False,
        },
    )
