"""The progress that a run publishes while it is acquired."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Live:
    """A run's current activity and remaining time, as kept in `Run.live`.

    Times are on the run's own clock, which is faster on a simulated bench.
    """

    state: str = "running"  # or scheduled, prompting, paused, holding, analysing
    step: str = ""  # the title of the current step
    activity: str = ""  # such as "Settling"
    done: int = 0
    total: int = 0
    seconds_left: float = 0.0
    countdown_s: float | None = None  # of the present wait
    now: str = ""
    value: dict[str, Any] = field(default_factory=dict)  # role, quantity, value, unit, stable
