"""Lists the runs and certificates of the Certificates page, and checks and completes the runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from app.core.particulars import Particulars
from app.core.settings import validate
from app.gui.work.results import MAX_LISTED_RUNS, local_time
from app.services.certificate_content import Request, cautions_of, document_of, refusals, settings_of
from app.services.certificate_list import Listed, list_certificates
from app.services.certificates import reprint_certificate
from app.services.reanalysis import DESCRIPTIONS, analyse_again
from app.store.amendments import CORRECT_INPUT, Amendment, amended_procedure, amendments_of
from app.store.issued import ISSUED
from app.store.lab import Lab
from app.store.runs import DONE, Run, get_run
from app.store.search import RunFilter, find_runs

RUN_HEADINGS = ["run", "date", "title", "customer", "certificate"]


@dataclass(frozen=True)
class Candidate:
    """A finished run: its row under `RUN_HEADINGS`, and the particulars that can be amended."""

    id: str
    cells: Sequence[str]
    particulars: Mapping[str, str]


@dataclass(frozen=True)
class Readiness:
    """Why a certificate cannot be issued, what its signatory should know, and what the issue must ask for."""

    refusals: Sequence[str]
    cautions: Sequence[str]
    failed_check: bool
    signatory: str
    signed: bool


def overview(lab: Lab, search: str) -> tuple[list[Candidate], list[Listed]]:
    """Return the finished runs and the certificates that have the words of `search`, newest first."""
    every = list_certificates(lab.store)
    standing = {
        run.id: each.issued.number
        for each in every
        if each.issued.status == ISSUED
        for run in each.issued.runs
    }
    runs = find_runs(lab.store, RunFilter(statuses=(DONE,), text=search), MAX_LISTED_RUNS)
    words = search.casefold().split()
    wanted = [each for each in every if all(word in " ".join(each.cells()).casefold() for word in words)]
    return [_candidate(lab, run, standing.get(run.id, "")) for run in reversed(runs)], wanted[::-1]


def readiness(lab: Lab, request: Request) -> Readiness:
    """Check a request as issuing would, apart from the reasons that the dialog asks for."""
    settings = settings_of(lab, request)
    document = document_of(
        lab, Request(request.runs, request.replaces, "asked", "asked", request.specimen), settings
    )
    failed = [f"A check failed: {each}. Issuing asks for a reason." for each in document.failed_checks()]
    signed = bool(settings.signing_key) and not request.specimen
    return Readiness(
        refusals(lab, document),
        [*failed, *cautions_of(document)],
        bool(failed),
        document.laboratory.signatory,
        signed,
    )


def amend_particulars(
    lab: Lab, run_ids: Sequence[str], changes: Mapping[str, str], who: str, reason: str
) -> None:
    """Give each run the changed particulars that it can have and lacks, as amendments."""
    validate(Particulars, changes, "the details")
    for run in (get_run(lab.store, each) for each in run_ids):
        for key, held in _particulars(lab, run).items():
            if changes.get(key, held) != held:
                analyse_again(lab.store, run, Amendment(CORRECT_INPUT, key, who, reason, changes[key]))


def reprint(lab: Lab, number: str, path: Path, form: str) -> list[str]:
    """Write an issued certificate's PDF or DCC, and return a warning if it no longer stands."""
    return reprint_certificate(lab.store, number, path, form)


def _candidate(lab: Lab, run: Run, certificate: str) -> Candidate:
    stated = _particulars(lab, run)
    day = stated["date"] if run.from_files else local_time(run.started or run.created)[:10]
    title = f"[SIM] {run.title}" if run.simulated else run.title
    return Candidate(
        run.id, [str(run.number), day, title, stated["customer"].partition("\n")[0], certificate], stated
    )


def _particulars(lab: Lab, run: Run) -> dict[str, str]:
    procedure = amended_procedure(run.procedure, amendments_of(lab.store, run.id))
    keys = [key for key in Particulars.model_fields if run.from_files or key in DESCRIPTIONS]
    return {key: str(procedure.get(key) or "") for key in keys}
