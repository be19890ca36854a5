"""Starts an acquisition in a process of its own, which outlives whoever started it."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from app.core.errors import Exit, InputError
from app.services.monitor import last_lines
from app.store.lab import Lab
from app.store.runs import Run

_PACKAGES = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Launch:
    """A process that was started to acquire a run, and the file that receives its output."""

    process: subprocess.Popen[bytes]
    output: Path

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def refusal(self) -> str:
        """Return the process's last error message if it has failed, or else an empty string.

        The store may hold no record of such a failure.
        """
        if self.process.poll() in (None, Exit.DONE, Exit.INTERRUPTED):
            return ""
        lines = last_lines(self.output, 200)
        starts = [at for at, line in enumerate(lines) if line.startswith("metrobench: ")]
        if starts:
            return "\n".join(lines[starts[-1] :]).removeprefix("metrobench: ")
        if any(line.startswith("Traceback") or "No module named" in line for line in lines):
            return f"The acquisition ended with a fault in Metrobench: {lines[-1]}. See {self.output}."
        return ""


def start_python(
    module: str, *arguments: str, stdin: int, stdout: int, stderr: int
) -> subprocess.Popen[bytes]:
    """Start a module of this same installation in a new process, detached from Ctrl-C and hang-up."""
    search = os.pathsep.join(filter(None, [str(_PACKAGES), os.environ.get("PYTHONPATH")]))
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env={**os.environ, "PYTHONPATH": search, "PYTHONUTF8": "1"},
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,
        creationflags=flags,
    )


def launch(lab: Lab, run: Run, ready: bool = False, with_queue: bool = False) -> Launch:
    """Start or resume the run in a separate process, and if `with_queue`, the rest of its queue after it.

    It runs `metrobench resume RUN`, whose output goes to the lab's logs.
    """
    path = lab.wire_log_path(run.number).with_suffix(".output.txt")
    arguments = ["resume", run.id, "--lab", str(lab.folder.resolve()), *(["--ready"] if ready else [])]
    arguments += ["--queue"] * with_queue
    try:
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as output:
            process = start_python(
                "app", *arguments, stdin=subprocess.DEVNULL, stdout=output.fileno(), stderr=subprocess.STDOUT
            )
    except OSError as error:
        raise InputError(
            f"run {run.number} could not be started: {error.filename}: {error.strerror}; "
            "correct that, then resume it"
        ) from error
    return Launch(process, path)
