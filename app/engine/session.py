"""The interface through which a step uses the instruments, the operator and the store."""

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
    """The part of `plan.Step` that a session needs. Importing `Step` itself would be circular."""

    @property
    def unbroken(self) -> tuple[str, ...]: ...


class Session:
    """A step's access to the instruments, the operator and the store.

    The engine makes one whenever a run is started or resumed, and passes it to each step's `action`. Its
    methods raise an exception when the run is stopped or the step must be repeated; a step must not catch it.

    Attributes:
        lab: The lab of the run.
        run: The run, as it was when it was started or resumed.
        clock: The run's clock, with `now()` and `monotonic()`. It is faster on a simulated bench.
        memory: Values that steps keep for later steps. It is empty again after a resume.
        rejections: The reasons given to `reject` in this attempt.
        has_measured: Whether this attempt has recorded anything but the climate.
        confirmed: Whether the bench is known to be set up as the store says.

    A step's action looks like this:

    >>> from metrobench import Prompt, Session
    >>> def read_room(session: Session) -> None:
    ...     session.ask(Prompt("Close the door"))
    ...     session.wait(60, "Settling")
    ...     sensor = session.instrument("climate", object)
    ...     session.record("climate", *sensor.read_climate(), door="closed")
    """

    def __init__(self, lab: Lab, control: Control, rig: Rig, operator: Operator, guards: Guards) -> None:
        self.lab = lab
        self.run = control.run
        self.clock = control
        self.memory: dict[str, Any] = {}
        self.rejections: list[str] = []
        self.has_measured = False
        self.confirmed = True
        self._control, self._rig, self._operator = control, rig, operator
        self._limits = guards.climate
        self._unbroken: tuple[str, ...] = ()
        self._faults: dict[str, int] = {}

    def begin(self, step: _Step) -> None:
        """Reset the session for a new attempt at `step`. Only the engine calls this."""
        self.rejections, self._faults, self._unbroken = [], {}, step.unbroken
        self.has_measured = False

    def instrument(self, role: str, protocol: type[T] | Any) -> T:
        """Return the driver that fills a role.

        `protocol` only informs type checkers: the driver was checked against its `Role` before the run began.
        """
        return cast(T, self._rig.instruments[role])

    def has(self, role: str) -> bool:
        """Tell whether the run has an instrument in this role."""
        return role in self._rig.instruments

    def link_faults(self, role: str) -> int:
        """Return how often the role's link has failed since the run was started or resumed.

        If the count changes, the instrument may have had a power cut.
        """
        link = self._rig.links.get(role)
        return link.faults if link else 0

    def record(self, role: str, *measurements: Measurement, **tags: Any) -> None:
        """Commit one or more measurements from a role to the store, and only then display them.

        `tags` are stored with each reading for the analysis, and must be of JSON's types. The step is
        abandoned and repeated if the climate is out of limits, or if the link of one of its `unbroken` roles
        has failed between readings.
        """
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
        """Show a measurement on the live display, without storing it."""
        self._control.live.value = {
            "role": role,
            "stable": stable,
            "quantity": measurement.quantity,
            "value": measurement.value,
            "unit": measurement.unit,
        }

    def doing(self, activity: str) -> None:
        """Show the operator what the step is doing now, and act on any request to interrupt it."""
        self._control.live.activity = activity
        self._control.checkpoint()

    def wait(self, seconds: float, activity: str = "Waiting") -> None:
        """Wait for `seconds` on the run's clock, showing `activity` and a countdown. It can be cancelled."""
        self.doing(activity)
        self._control.sleep(seconds)

    def idle(self) -> None:
        """Wait briefly in real time, for something outside the run's clock, such as a file."""
        self._control.idle()

    def ask(self, prompt: Prompt) -> str:
        """Put a prompt to the operator, wait for the answer, and return what they typed or chose."""
        self.doing(prompt.text)
        return self._operator.ask(prompt)

    def assume(self, prompt: Prompt) -> None:
        """Assume that what the prompt asks for is already done, and do not ask the operator.

        Only the simulated operator carries it out, because a simulated bench is new in each execution.
        """
        self._operator.tell(prompt)

    def recall(self, prompt: Prompt) -> None:
        """Make sure of a set-up that the store says is already in place.

        After a resume the operator confirms it, since anything can have been moved meanwhile, unless
        `resume --ready` has confirmed it. Otherwise it is assumed.
        """
        if self.confirmed:
            self.assume(prompt)
        else:
            self.ask(prompt)

    def ensure(self, what: str, wanted: object, last: object, prompt: Prompt) -> None:
        """Have the operator change `what` to `wanted`, such as the loading to number 2, unless it is so.

        `last` is its state at the last stored reading, or else after the plan's preparation. The current
        state is kept in `memory[what]`.
        """
        if self.memory.get(what) != wanted:
            in_place = what not in self.memory and wanted == last
            self.memory[what] = None  # until it is confirmed, its state is unknown
            (self.recall if in_place else self.ask)(prompt)
            self.memory[what] = wanted

    def reject(self, reason: str) -> None:
        """Reject this attempt, so that once it is complete it is kept, flagged and repeated.

        When the repeats that the guards allow are used up, the attempt is used, with a warning.
        """
        self.rejections.append(reason)

    def note(self, message: str) -> None:
        """Add a message to the run's events."""
        self._control.event("note", message)

    def warn(self, message: str) -> None:
        """Add a warning to the run's events and to its outcome."""
        self._control.event("warning", message)

    def alert(self, message: str) -> None:
        """Add a message to the run's events, and send it as a notice to the addresses in bench.toml."""
        self._control.event("alert", message)

    def keep_file(self, name: str, content: bytes) -> str:
        """Store an original file with the run, and return the digest by which `Record.file` retrieves it."""
        return keep_file(self._control.store, self.run.id, name, content)

    def earlier(self, step: str | None = None, role: str | None = None) -> list[Reading]:
        """Return the readings of finished steps, including those from before a resume.

        Give `step` (a key) or `role` to get only its readings.
        """
        readings = history.readings_of(self._control.store, self.run.id, step=step, role=role)
        return [reading for reading in readings if reading.status == history.DONE]

    def last_reading(self, role: str) -> Reading | None:
        """Return the role's latest reading, even from an abandoned or rejected attempt, or None."""
        return history.last_reading(self._control.store, self.run.id, role)
