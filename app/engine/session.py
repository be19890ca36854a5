"""All that a step can do."""

from typing import Any, Protocol, TypeVar, cast

from app.core.procedure import Guards
from app.engine.control import Control
from app.engine.guards import CLIMATE, out_of_limits
from app.engine.interrupts import StartAgain
from app.engine.operator import Operator
from app.engine.rig import Rig
from app.store import history
from app.store.files import keep_file
from app.store.history import Reading
from app.store.lab import Lab
from drivers.errors import NotReady
from drivers.prompt import Prompt
from drivers.readings import Measurement

T = TypeVar("T")


class _Step(Protocol):
    """What a session needs of `plan.Step`, which in turn names `Session`."""

    @property
    def unbroken(self) -> tuple[str, ...]: ...


class Session:
    def __init__(self, lab: Lab, control: Control, rig: Rig, operator: Operator, guards: Guards) -> None:
        self.lab = lab
        self.run = control.run
        self.clock = control
        self.memory: dict[str, Any] = {}  # between steps; empty again after a resume
        self.rejections: list[str] = []
        self.has_measured = False  # in this attempt, anything but the climate
        self.confirmed = True  # whether the bench is known to stand as the store says
        self._control, self._rig, self._operator = control, rig, operator
        self._limits = guards.climate
        self._unbroken: tuple[str, ...] = ()
        self._faults: dict[str, int] = {}

    def begin(self, step: _Step) -> None:
        self.rejections, self._faults, self._unbroken = [], {}, step.unbroken
        self.has_measured = False

    def instrument(self, role: str, protocol: type[T] | Any) -> T:
        """The driver in that role. It was checked against the role's protocol before the run began."""
        return cast(T, self._rig.instruments[role])

    def has(self, role: str) -> bool:
        return role in self._rig.instruments

    def link_faults(self, role: str) -> int:
        """How often that role's link has failed in this sitting; a change may have been a power cut."""
        link = self._rig.links.get(role)
        return link.faults if link else 0

    def record(self, role: str, *measurements: Measurement, **tags: Any) -> None:
        """Commits the readings, and only then lets anyone see them. Tags must be JSON's types."""
        control = self._control
        self.has_measured |= role != CLIMATE
        for measurement in measurements:
            seq = control.journal.add_reading(control.now(), role, measurement, tags)
            control.listener.reading(self.run, seq)
        if role in self._unbroken and self._faults.setdefault(
            role, self.link_faults(role)
        ) != self.link_faults(role):
            raise NotReady(f"the link to the {role} failed between its readings")
        if role != CLIMATE:
            self.show(role, measurements[-1])
        elif control.in_step and (outside := out_of_limits(self._limits, measurements)):
            raise StartAgain(outside)
        control.checkpoint()

    def show(self, role: str, measurement: Measurement, stable: bool = True) -> None:
        """For the live display alone; nothing is kept."""
        shown = {"quantity": measurement.quantity, "value": measurement.value, "unit": measurement.unit}
        self._control.live.value = {"role": role, "stable": stable, **shown}

    def doing(self, activity: str) -> None:
        self._control.live.activity = activity
        self._control.checkpoint()

    def wait(self, seconds: float, activity: str = "Waiting") -> None:
        self.doing(activity)
        self._control.sleep(seconds)

    def idle(self) -> None:
        """A moment of the wall's time, for waiting on something outside the run's clock, such as a file."""
        self._control.idle()

    def ask(self, prompt: Prompt) -> str:
        """Waits for the operator, and returns what they typed or chose."""
        self.doing(prompt.text)
        return self._operator.ask(prompt)

    def assume(self, prompt: Prompt) -> None:
        """Takes it that this is so already. Only the simulated operator, whose bench is new, acts on it."""
        self._operator.tell(prompt)

    def recall(self, prompt: Prompt) -> None:
        """For what the store says is in place. After a resume the operator confirms it, since anything
        can have been moved in the gap; `resume --ready` vouches for it instead."""
        if self.confirmed:
            self.assume(prompt)
        else:
            self.ask(prompt)

    def ensure(self, what: str, wanted: object, last: object, prompt: Prompt) -> None:
        """Has the operator change `what` to `wanted`, such as the loading to number 2, unless it is so.

        `last` is how it stood at the last stored reading, or else after the plan's preparation.
        """
        if self.memory.get(what) != wanted:
            in_place = what not in self.memory and wanted == last
            self.memory[what] = None  # until it is confirmed, anything may be there
            (self.recall if in_place else self.ask)(prompt)
            self.memory[what] = wanted

    def reject(self, reason: str) -> None:
        """Once the step is complete, has it kept, flagged and done again, as often as the guards allow."""
        self.rejections.append(reason)

    def note(self, message: str) -> None:
        self._control.event("note", message)

    def warn(self, message: str) -> None:
        """Goes into the outcome's warnings too."""
        self._control.event("warning", message)

    def keep_file(self, name: str, content: bytes) -> str:
        """Returns the digest by which `Record.file` gives it back."""
        return keep_file(self._control.store, self.run.id, name, content)

    def earlier(self, step: str | None = None, role: str | None = None) -> list[Reading]:
        """The readings of finished steps, or of one, including those from before a resume."""
        readings = history.readings_of(self._control.store, self.run.id, step=step, role=role)
        return [reading for reading in readings if reading.status == history.DONE]

    def last_reading(self, role: str) -> Reading | None:
        """Whatever became of its step."""
        return history.last_reading(self._control.store, self.run.id, role)
