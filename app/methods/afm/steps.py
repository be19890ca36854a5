"""The step of an AFM run, which takes the next export from the watched folder and measures it."""

from pathlib import Path

from app.core.errors import BAD_INPUT
from app.engine.session import Session
from app.engine.watched_folder import take_export
from app.methods.afm.labels import ImageEntry, read_entries
from app.methods.afm.parameters import AfmParameters
from drivers.readings import Measurement
from drivers.tables.text import read_bytes

MICROSCOPE, TABLE = "microscope", "table"  # roles of readings
SCAN_S = 300.0


def take_image(parameters: AfmParameters, number: int, session: Session) -> None:
    """Wait for the next export, store it, and record the mean height found in it."""
    from app.methods.afm.measuring import observe_in_run, read

    imaging, watch = parameters.imaging, parameters.watch
    if session.run.simulation:  # the simulated microscope has one format, and writes each file whole
        watch = watch.model_copy(update={"pattern": "*", "quiet_s": 0})
        session.wait(SCAN_S, "Scanning")
    file, scan = take_export(
        session,
        watch,
        lambda path: (path.name, read(path, imaging)),
        {"scan": number},
    )
    seen = observe_in_run(parameters, file, scan, _table(parameters, session))
    if not seen.measured:
        session.note(f"{file} gives no height: {seen.refusal}.")
        return
    # For monitoring only. The analysis measures the stored original again, with any corrected settings.
    heights = seen.measured.heights
    mean = float(heights.mean())
    reading = Measurement("mean height in the image", mean, "nm", repr(mean))
    session.record(MICROSCOPE, reading, **seen.labels, file=file, channel=seen.channel, count=len(heights))


def _table(parameters: AfmParameters, session: Session) -> list[ImageEntry]:
    """Read the table of labels, and store a copy with the step.

    The table may be filled in as the campaign goes on, so each step stores its current contents.
    """
    if not parameters.table or session.run.simulation:
        return []
    path = session.lab.folder / Path(parameters.table).expanduser()
    try:
        entries, content = read_entries(path), read_bytes(path)
    except BAD_INPUT as error:
        if session.memory.get(TABLE) != str(error):
            session.warn(f"The table of labels was ignored: {error}")
        session.memory[TABLE] = str(error)
        return []
    digest = session.keep_file(path.name, content)
    session.record(TABLE, Measurement("rows of labels", len(entries), "", path.name), digest=digest)
    return entries
