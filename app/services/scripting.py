"""The functions that scripts use most: run a procedure, get its outcome, analyse files, save a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.outcome import Outcome
from analysis.uncertainty.identity import owned_by
from app.core.errors import InputError
from app.core.settings import suggestion, validate
from app.engine.simulation import Simulation
from app.methods import all_analysers
from app.report.data import ReportData
from app.report.formats import write_report
from app.services.acquisition import acquire, enqueue
from app.services.certificate_content import report_of
from app.services.jobs import make_job, read_job
from app.store.analyses import find_analysis
from app.store.lab import Lab
from app.store.runs import Run, get_run
from drivers.prompt import Ask


def run_procedure(
    lab: Lab,
    procedure: str | Path | Mapping[str, Any],
    simulation: Simulation | None = None,
    ask: Ask | None = None,
    ready: bool = False,
) -> Run:
    """Run a procedure to its end, and return the stored run.

    Args:
        lab: The lab whose instruments, register and store are used.
        procedure: A file, the name of one in the lab's `procedures`, or the same tables as a mapping.
        simulation: Runs it on the simulated bench. Without it, the instruments of `bench.toml` are used.
        ask: Takes each `Prompt` to the operator and returns the answer. Without it, a prompt is logged as a
            warning and waits for the window or `metrobench answer`.
        ready: Whether the bench is loaded already, so that nobody is asked to do it.

    A run that an instrument's fault has stopped is returned too, with `status` "failed" and its `message`.

    >>> from metrobench import Simulation, make_lab, outcome_of, run_procedure
    >>> lab = make_lab("lab")
    >>> run = run_procedure(lab, "abba", Simulation(seed=1))
    >>> run.status, outcome_of(lab, run).passed
    ('done', True)
    >>> lab.close()
    """
    if isinstance(procedure, Mapping):
        job = make_job(procedure, "procedure", lab.store)
    else:
        job = read_job(lab.procedure_path(Path(procedure)), lab.store)
    (run,) = acquire(lab, enqueue(lab, [job], simulation), ready=ready, ask=ask)
    return run


def outcome_of(lab: Lab, run: Run | int | str) -> Outcome:
    """Return a run's latest analysis.

    Args:
        lab: The lab that holds the run.
        run: The run, its number or its UUID.

    Raises `InputError` if the run is not finished.
    """
    stored = _stored(lab, run)
    if analysis := find_analysis(lab.store, stored):
        return owned_by(analysis.outcome, stored.id)
    why = f" ({stored.message})" if stored.message else ""
    raise InputError(f"run {stored.number} is not finished{why}; resume it first")


def analyse(kind: str, *files: str | Path, **options: Any) -> Outcome:
    """Analyse files that were measured elsewhere, as `metrobench analyse` does. No lab is needed.

    Args:
        kind: As in the command, such as "mass" or "precision".
        files: The files or folders.
        options: The command's flags, with underscores: `beam_kv=15` for `--beam-kv 15`.

    >>> from pathlib import Path
    >>> from metrobench import analyse
    >>> _ = Path("d.csv").write_text("plus,minus,difference (ug),u (ug)\\na,s,12,2\\n")
    >>> _ = Path("s.csv").write_text("id,mass (g),u (ug)\\ns,1.000003,1\\n")
    >>> a = analyse("mass", "d.csv", standards="s.csv").result("a")
    >>> round(a.value, 7), a.unit
    (1.000015, 'g')
    """
    analysers = all_analysers()
    if kind not in analysers:
        raise InputError(f"there is no analysis {kind!r}; {suggestion(kind, list(analysers))}")
    if not files:
        raise InputError(f"analyse {kind}: give at least one file")
    analyser = analysers[kind]
    if isinstance(lab := options.get("lab"), Lab | Path):
        options["lab"] = str(lab.folder if isinstance(lab, Lab) else lab)
    settings = validate(analyser.options, options, f"analyse {kind}")
    return analyser.run([Path(each) for each in files], settings)


def save_report(subject: Outcome | Run | int | str, path: str | Path, lab: Lab | None = None) -> list[str]:
    """Write a report, and return what its signatory should know.

    Args:
        subject: An outcome; or a run, its number or its UUID.
        path: The file. Its ending chooses the format: .html, or for a run also .pdf or .xml (a DCC).
        lab: The lab that holds the run.
    """
    if isinstance(subject, Outcome):
        return write_report(ReportData(subject), Path(path))
    if lab is None:
        raise InputError("a run's report needs its lab; give lab=")
    return write_report(report_of(lab.store, _stored(lab, subject), lab=lab), Path(path))


def _stored(lab: Lab, run: Run | int | str) -> Run:
    return get_run(lab.store, run.id if isinstance(run, Run) else run)
