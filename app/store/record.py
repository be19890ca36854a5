"""The data that an analysis gets from a run: the valid readings, amended, and never the simulated truth."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from app.store.amendments import CORRECT_READING, Amendment, excluded_steps, included_parts
from app.store.database import Store
from app.store.files import file_content
from app.store.history import DONE, Reading, readings_of


@dataclass(frozen=True)
class Record:
    """The readings and kept files of a run, as a method's `analyse` receives them.

    Attributes:
        readings: The readings of finished steps, in order, with excluded steps left out and corrections
            applied. `readings_of` lists their fields.
        file: A function that returns a kept file's content, given the digest from `Session.keep_file`.
        parts: Whether each part of a step that an amendment names, such as one particle, is to be used.
    """

    readings: Sequence[Reading]
    file: Callable[[str], bytes]
    parts: Mapping[str, bool] = field(default_factory=dict)

    def steps(self) -> dict[str, list[Reading]]:
        """Group the readings by their step's key, in the order in which they were taken."""
        steps: dict[str, list[Reading]] = {}
        for reading in self.readings:
            steps.setdefault(reading.step, []).append(reading)
        return steps


def record_of(store: Store, run_id: str, amendments: Sequence[Amendment] = ()) -> Record:
    """Return the readings of a run's finished steps, with `amendments` applied."""
    excluded = excluded_steps(amendments)
    corrected = {int(each.target): float(each.value) for each in amendments if each.kind == CORRECT_READING}
    readings = [
        replace(reading, value=corrected[reading.seq]) if reading.seq in corrected else reading
        for reading in readings_of(store, run_id)
        if reading.status == DONE and reading.step not in excluded
    ]
    return Record(readings, lambda digest: file_content(store, digest), included_parts(amendments))
