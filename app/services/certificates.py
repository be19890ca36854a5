"""Drafts, issues, reprints and withdraws certificates (ISO/IEC 17025:2017, 7.8)."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from app.core.certificate_settings import CertificateSettings
from app.core.errors import InputError, StoreError
from app.report import certificate_pdf, dcc
from app.report.changes import facts_of
from app.report.document import Document
from app.report.formats import replacing
from app.services.backups import back_up_after_change
from app.services.certificate_content import Request, cautions_of, document_of, refusals, settings_of
from app.store import numbering
from app.store.database import Store
from app.store.files import file_content
from app.store.issued import ISSUED, CertifiedRun, Issued, add_issued, add_withdrawal, get_issued
from app.store.lab import Lab
from app.store.schema import stamp
from app.store.state import checkpoint
from app.store.verify import altered_rows, lost_entries

SPECIMENS = "SPECIMEN-{bench}-{count}"  # so that they leave no gaps in the laboratory's own numbers
FORMATS = {".pdf": "pdf", ".xml": "dcc"}


@dataclass(frozen=True)
class Issue:
    """A certificate that has just been issued, and what its signatory should know."""

    certificate: Issued
    cautions: Sequence[str]


def draft_certificate(lab: Lab, request: Request, path: Path, form: str | None = None) -> list[str]:
    """Write a draft as a PDF or a DCC, and return what the signatory should know. Nothing is stored."""
    form, settings = format_of(path, form), settings_of(lab, request)
    document = document_of(lab, request, settings)
    content, cautions = (
        certificate_pdf.render(document, settings, lab.folder)
        if form == "pdf"
        else dcc.render_document(document)
    )
    with replacing(path) as partial:
        partial.write_bytes(content)
    refused = [f"It cannot be issued yet: {each}" for each in refusals(lab, document)]
    return [*refused, *cautions_of(document), *_doubts(lab.store), *cautions]


def issue_certificate(
    lab: Lab, request: Request, who: str, number: str | None = None, password: str = ""
) -> Issue:
    """Issue a certificate under the next number, or under `number`, and store its PDF and DCC.

    `password` opens the signing key. Where METROBENCH_CENTRAL names the central database, a number that has
    no code of the bench is taken in turn with the other benches.

    Raises `InputError`, with every reason, if it is refused.
    """
    if not who.strip():
        raise InputError("issuing needs the name of whoever authorises the certificate")
    settings, store = settings_of(lab, request), lab.store
    pattern = SPECIMENS if request.specimen else settings.number
    central = os.environ.get("METROBENCH_CENTRAL", "")
    with numbering.locked(store):
        document, today = document_of(lab, request, settings), datetime.now().astimezone().date()
        if refused := refusals(lab, document):
            raise InputError("\n- ".join(["the certificate is not issued:", *refused]))
        done = None
        try:
            with _numbers(store, "" if "{bench}" in pattern and number is None else central) as numbers:
                numbers, number = _numbered(numbers, pattern, number, today)
                done = _store(
                    lab,
                    replace(document, number=number, who=who.strip(), day=today),
                    settings,
                    numbers,
                    password,
                )
        except StoreError as error:
            if done is None:
                raise
            done = replace(
                done,
                cautions=[*done.cautions, f"It is not in the central database yet ({error}); sync soon."],
            )
    checkpoint(store)
    back_up_after_change(store)
    return done


def reprint_certificate(store: Store, number: str, path: Path, form: str | None = None) -> list[str]:
    """Write a certificate's PDF or DCC exactly as it was issued. Return a warning if it no longer stands."""
    form, issued = format_of(path, form), get_issued(store, number)
    content = file_content(store, issued.pdf if form == "pdf" else issued.dcc)
    with replacing(path) as partial:
        partial.write_bytes(content)
    doubts = [*altered_rows(store, "", ("issued_certificates", "withdrawals")), *lost_entries(store)]
    warnings = [] if issued.status == ISSUED else [f"Certificate {issued.number} is {issued.standing}."]
    return [*warnings, *(f"Whether it still stands is uncertain: {each}." for each in doubts[:1])]


def withdraw_certificate(lab: Lab, number: str, who: str, reason: str) -> Issued:
    """Record that a certificate is withdrawn. Its files stay, and its number stays used."""
    if not (who.strip() and reason.strip()):
        raise InputError("a withdrawal needs a name and a reason")
    with numbering.locked(lab.store):
        issued = get_issued(lab.store, number)
        if issued.status != ISSUED:
            raise InputError(f"certificate {issued.number} is already {issued.standing}")
        add_withdrawal(lab.store, issued.number, who.strip(), reason.strip())
    checkpoint(lab.store)
    back_up_after_change(lab.store)
    return get_issued(lab.store, number)


def format_of(path: Path, form: str | None = None) -> str:
    """Return "pdf" or "dcc", from `form` or else from the file's ending."""
    if (found := form.lower() if form else FORMATS.get(path.suffix.lower())) not in FORMATS.values():
        raise InputError(f"{path}: a certificate is a PDF (.pdf) or a DCC (.xml)")
    return str(found)


def _numbered(
    numbers: numbering.Numbers, pattern: str, given: str | None, day: date
) -> tuple[numbering.Numbers, str]:
    """Return the certificate's number, and the used numbers with that one among them."""
    if given is None:
        number = numbering.checked_number(numbers, numbering.next_number(numbers, pattern, day))
    else:
        number = numbering.checked_number(numbers, given)
        numbers = replace(numbers, complete=numbers.complete or bool(numbering.fits(number, pattern, day)))
    return numbers.including([number]), number


def _store(
    lab: Lab, document: Document, settings: CertificateSettings, numbers: numbering.Numbers, password: str
) -> Issue:
    pdf, of_pdf = certificate_pdf.render(document, settings, lab.folder)
    if settings.signing_key and not document.specimen:
        password = password or os.environ.get(certificate_pdf.PASSWORD, "")
        pdf = certificate_pdf.sign(pdf, lab.folder / settings.signing_key, password, document)
    xml, of_xml = dcc.render_document(document)
    detail = {
        "title": document.title,
        "customer": next(iter(document.stated("customer")), ""),
        "specimen": document.specimen,
        "despite_checks": document.despite,
        "changes": list(document.changes),
        "stated": facts_of(document),
    }
    runs = [CertifiedRun(part.record.run.id, part.record.analysis.number) for part in document.parts]
    issued = Issued(document.number, stamp(), document.who, runs, document.replaces, document.reason, detail)
    numbering.write_numbers(lab.store, numbers)  # first: a crash may skip a number, but never repeats one
    add_issued(lab.store, issued, pdf, xml)
    cautions = [*cautions_of(document), *_doubts(lab.store), *of_pdf, *of_xml]
    return Issue(get_issued(lab.store, document.number), cautions)


def _doubts(store: Store) -> list[str]:
    """Return a caution if the register, its control charts or the issued certificates have been edited."""
    return [f"`metrobench verify` finds that {each}." for each in altered_rows(store, "")[:1]]


@contextlib.contextmanager
def _numbers(store: Store, address: str) -> Iterator[numbering.Numbers]:
    """Yield the used numbers. A central database adds the other benches', and gets the new one."""
    if not address:
        yield numbering.read_numbers(store)
        return
    from app.central.certificates import taking_a_number
    from app.central.connection import open_for_sync

    with contextlib.closing(open_for_sync(address)) as central, taking_a_number(store, central) as used:
        yield numbering.read_numbers(store).including(used)
