"""What a run is doing now, and when it should end."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Live:
    """Kept in `Run.live`. Times are the run's own, which pass faster on a simulated bench."""

    state: str = "running"  # or scheduled, prompting, paused, holding, analysing
    step: str = ""  # the title of the step in hand
    activity: str = ""  # such as "Settling"
    done: int = 0
    total: int = 0
    seconds_left: float = 0.0
    countdown_s: float | None = None  # of the present wait
    now: str = ""
    value: dict[str, Any] = field(default_factory=dict)  # role, quantity, value, unit, stable
