"""Simulated time, shared by the engine and the bench."""

import math
import threading
import time
from datetime import UTC, datetime, timedelta


class VirtualClock:
    """At a finite speed, time flows that much faster. At infinite speed it moves only when slept through."""

    def __init__(self, speed: float = math.inf, start: datetime | None = None, grace_s: float = 5.0) -> None:
        self.speed = speed
        self.grace_s = grace_s  # on the wall, for the simulator's thread to get its turn
        self._start = start or datetime.now(UTC)
        self._wall_start = time.monotonic()
        self._skipped = 0.0
        self._lock = threading.Lock()

    def monotonic(self) -> float:
        flowed = 0.0 if math.isinf(self.speed) else (time.monotonic() - self._wall_start) * self.speed
        return flowed + self._skipped

    def now(self) -> datetime:
        return self._start + timedelta(0, self.monotonic())

    def sleep(self, seconds: float) -> None:
        if math.isinf(self.speed):
            with self._lock:
                self._skipped += seconds
        else:
            time.sleep(seconds / self.speed)

    def real_seconds(self, seconds: float) -> float:
        return seconds / self.speed

    def timeout(self, seconds: float) -> float:
        return seconds / self.speed + self.grace_s
