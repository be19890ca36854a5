"""One step: a whole cycle, or a whole circular weighing, loaded by the turntable or by hand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from analysis.mass.blocks import Block
from analysis.mass.design import Group, group_name
from analysis.mass.differencing import scatter_of
from analysis.mass.units import UG_PER, parse_mass
from analysis.mass.weights import Weight
from app.engine.interrupts import StartAgain
from app.engine.session import Session
from app.methods.mass.options import micrograms
from app.methods.mass.parameters import MassParameters
from app.methods.mass.plausibility import PlausibilityCheck
from app.methods.mass.timing import stall
from app.methods.mass.turntable import Loading, ensure_loaded
from drivers.instrument import ManualInstrument
from drivers.mass.manual import last_place_g
from drivers.mass.roles import Barometer, Comparator, WeightHandler
from drivers.prompt import Prompt
from drivers.readings import Measurement
from drivers.roles import ClimateSensor

MOVE_S = 20.0  # the turntable's changes of load are padded to this, so that readings are evenly spaced
QUERY_INTERVALS, QUERY_DEVIATIONS = 50, 6
RETYPE, REPEAT, KEEP = "retype", "repeat", "keep"
TIMES = "reading times"  # in the session's memory, by place in the cycle


@dataclass(frozen=True)
class CycleStep:
    """A step that weighs one cycle of a block, or one whole circular weighing."""

    parameters: MassParameters
    weights: Mapping[str, Weight]
    label: str
    block: Block
    number: int
    loading: Loading | None  # None by hand
    is_last: bool = False

    @property
    def key(self) -> str:
        return f"{self.label}/{self.number}"

    @property
    def loads(self) -> list[tuple[str, Group]]:
        """Return every load of the step in order, each with its letter in the scheme."""
        return self.block.cycle() * (self.parameters.cycles if self.block.scheme == "circular" else 1)

    def __call__(self, session: Session) -> None:
        before = session.memory.get(f"cycle {self.label}/{self.number - 1}", ())
        plausibility = PlausibilityCheck(self.loads, self.weights, self._query_limit(), before)
        session.memory[TIMES] = {}
        if self.loading:
            self._by_turntable(session, self.loading, plausibility)
        else:
            self._by_hand(session, plausibility)
        self._read_climate(session, closing=True)
        session.memory[f"cycle {self.key}"] = plausibility.seen
        if stalled := self._stall(session):
            session.reject(stalled)
        if limit := self.parameters.balance.scatter_limit:
            scatter = scatter_of(self.block, plausibility.seen, self.parameters.drift_order)
            if round(scatter, 4) > parse_mass(limit):
                what = (
                    "the fit leaves an s of"
                    if self.block.scheme == "circular"
                    else "readings of one load differ by"
                )
                session.reject(f"{what} {scatter:.3g} µg, over the limit of {limit}")

    def _stall(self, session: Session) -> str:
        """Return why the timing of the readings has broken the drift model, or an empty string."""
        parameters = self.parameters
        if self.block.scheme == "circular" and parameters.drift_against == "time":
            return ""
        # A fast simulated clock magnifies the computer's own delays, so one real second is always allowed.
        real = session.clock.real_seconds(1.0)
        times = list(session.memory[TIMES].values())
        return stall(times, parameters.loading, parameters.balance.stall_limit_s, 1 / real if real else 0.0)

    def _by_turntable(self, session: Session, loading: Loading, plausibility: PlausibilityCheck) -> None:
        handler: WeightHandler = session.instrument("handler", WeightHandler)
        ensure_loaded(session, loading)
        self._read_climate(session)
        for place, (_, group) in enumerate(self.loads):
            session.doing(f"Loading {group_name(group)}")
            ready_at = session.clock.monotonic() + MOVE_S
            handler.load(loading.position(group))
            padding = max(0.0, ready_at - session.clock.monotonic())
            session.wait(padding + self.parameters.balance.settle_s, f"Settling: {group_name(group)}")
            indication = self._weigh(session, place, loading=loading.number).value * UG_PER["g"]
            # Only warn: the run may be unattended, and the other comparisons are still useful.
            if (
                far := plausibility.far_from_nominal(indication)
            ) and f"warned {self.label}" not in session.memory:
                session.memory[f"warned {self.label}"] = True
                session.warn(f"{far}. Are the right weights on the turntable?")
            plausibility.seen.append(indication)

    def _by_hand(self, session: Session, plausibility: PlausibilityCheck) -> None:
        for place, (_, group) in enumerate(self.loads):
            # Nothing is recorded before the first prompt, so a redo there means the cycle before.
            session.ask(self._placing(place, group))
            ready_at = session.clock.monotonic() + self.parameters.balance.settle_s
            if not place:
                self._read_climate(session)
            session.wait(max(0.0, ready_at - session.clock.monotonic()), f"Settling: {group_name(group)}")
            plausibility.seen.append(self._weigh_attended(session, place, plausibility))

    def _placing(self, place: int, group: Group) -> Prompt:
        what = "weighing" if self.block.scheme == "circular" else "cycle"
        where = f"Reading {place + 1} of {len(self.loads)}, {what} {self.number}."
        if not group:
            return Prompt("Clear the pan", where, action={"pan": []})
        how = (
            "Lift it off and put it back."
            if place and self.loads[place - 1][1] == group
            else "Take all else off the pan."
        )
        return Prompt(f"Place {group_name(group)}", f"{where} {how}", action={"pan": list(group)})

    def _weigh_attended(self, session: Session, place: int, plausibility: PlausibilityCheck) -> float:
        """Take a reading, query it with the operator if it is implausible, and return it in µg."""
        typed = isinstance(session.instrument("comparator", Comparator), ManualInstrument)
        while True:
            reading = self._weigh(session, place)
            indication = reading.value * UG_PER["g"]
            objection = (self._wrong_digits(reading) if typed else "") or plausibility.objection(indication)
            if not objection:
                return indication
            group = self.loads[place][1]
            detail = f"{objection}. Is {group_name(group)} on the pan? If it is not, or an earlier reading "
            detail += "was wrong, repeat the cycle."
            choices = (RETYPE, REPEAT, KEEP) if typed else (REPEAT, KEEP)
            answer = session.ask(
                Prompt("Check the reading", detail, choices=choices, action={"check_pan": list(group)})
            )
            if answer == REPEAT:
                raise StartAgain(objection)
            if answer == KEEP:
                session.warn(f"In step {self.key}, the operator kept a queried reading: {objection}.")
                return indication

    def _weigh(self, session: Session, place: int, **tags: int) -> Measurement:
        """Take and record one reading of the comparator.

        A later reading at the same place supersedes a mistyped one.
        """
        side, group = self.loads[place]
        comparator: Comparator = session.instrument("comparator", Comparator)
        reading = comparator.weigh()
        session.memory[TIMES][place] = session.clock.now().timestamp()
        session.record(
            "comparator", reading, row=self.label, side=side, load=group_name(group), place=place, **tags
        )
        return reading

    def _wrong_digits(self, reading: Measurement) -> str:
        """Return a message if a typed reading's decimals do not suit the scale interval, or else ""."""
        interval = self.parameters.balance.scale_interval
        shown = math.floor(math.log10(parse_mass(interval) / UG_PER["g"]) + 1e-9)
        if last_place_g(reading) == shown or (shown > 0 and last_place_g(reading) == 0):
            return ""
        fault = "few" if last_place_g(reading) > shown else "many"
        return f"{reading.raw} has too {fault} decimals for steps of {interval}"

    def _query_limit(self) -> float:
        entry = self.parameters.balance
        usual = (
            QUERY_INTERVALS * parse_mass(entry.scale_interval),
            QUERY_DEVIATIONS * (micrograms(entry.repeatability) or 0),
        )
        return micrograms(entry.query_limit) or max(usual)

    def _read_climate(self, session: Session, closing: bool = False) -> None:
        """Record the climate, asking for typed values only at intervals and at the end of the run."""
        sensor: ClimateSensor = session.instrument("climate", ClimateSensor)
        if self.parameters.air.barometer:
            barometer: Barometer = session.instrument("barometer", Barometer)
            session.record("barometer", barometer.read_pressure(), row=self.label)
        if not isinstance(sensor, ManualInstrument):
            session.record("climate", *sensor.read_climate(), row=self.label)
            return
        key, since = session.memory.get("typed climate", (self.key, 0.0))
        # What was typed in an earlier attempt at this step was discarded with that attempt.
        stale = key == self.key or session.clock.monotonic() - since >= self.parameters.air.typed_every_s
        if self.is_last if closing else stale:
            session.record("climate", *sensor.read_climate(), row=self.label, typed=True)
            session.memory["typed climate"] = self.key, session.clock.monotonic()


def finish(session: Session) -> None:
    """Ask the operator to clear the pan after the last cycle.

    This is a step of its own, so that the last cycle is already stored and can still be repeated.
    """
    session.ask(Prompt("Clear the pan to finish", "That was the last cycle.", action={"pan": []}))
