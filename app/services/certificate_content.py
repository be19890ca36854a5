"""Gathers runs into a certificate, and says what keeps it from being issued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product

from app.core.bench import Laboratory
from app.core.certificate_settings import CertificateSettings
from app.core.errors import InputError
from app.core.settings import SettingsError, suggestion
from app.methods import all_analysers, certificate_layout, folder_of, method_names
from app.register.impact import outdated_standards
from app.report.certificate import Certificate, banners
from app.report.changes import changes_between, facts_of
from app.report.cmc import CmcFloor
from app.report.data import ReportData, report_data_of
from app.report.document import Document, Part, distinct
from app.store.amendments import amendments_of
from app.store.analyses import find_analysis
from app.store.database import Store
from app.store.issued import ISSUED, Issued, get_issued, list_issued
from app.store.lab import Lab
from app.store.runs import DONE, Run, get_run, list_runs
from app.store.verify import alteration, altered_items, lost_entries

MAX_RUNS = 200


@dataclass(frozen=True)
class Request:
    """What a certificate is to be made of.

    Attributes:
        runs: The runs, by number or UUID. Each gives its latest analysis.
        replaces: The number of the certificate that it replaces.
        reason: Why it replaces that one.
        despite_checks: Why it may be issued although a check failed.
        specimen: Whether it is marked as a specimen, as simulated data must be.
        annex: Whether budgets and plots are added; by default as bench.toml says.
    """

    runs: Sequence[int | str]
    replaces: str = ""
    reason: str = ""
    despite_checks: str = ""
    specimen: bool = False
    annex: bool | None = None


def report_of(store: Store, run: Run, analysis: int | None = None, lab: Lab | None = None) -> ReportData:
    """Return `report_data_of` the run, with its method's own layout of the results."""
    return replace(report_data_of(store, run, analysis, lab), layout=certificate_layout(run.method))


def settings_of(lab: Lab, request: Request) -> CertificateSettings:
    """Return bench.toml's settings for certificates, with the request's choice of annex."""
    settings = lab.bench().certificates
    for at, line in enumerate(settings.cmc):
        if line.method not in method_names() and line.method not in (known := _kinds()):
            if any(run.method == line.method for run in list_runs(lab.store)):  # its plug-in is gone
                continue
            cause = f"there is no method {line.method!r}; {suggestion(line.method, known)}"
            raise SettingsError(str(lab.bench_path), [(("certificates", "cmc", at, "method"), cause)])
    return settings if request.annex is None else settings.model_copy(update={"annex": request.annex})


def document_of(lab: Lab, request: Request, settings: CertificateSettings) -> Document:
    """Return the certificate as a draft, or raise `InputError` if the runs cannot share one."""
    if not 0 < len(request.runs) <= MAX_RUNS:
        raise InputError(f"a certificate covers 1 to {MAX_RUNS} runs")
    runs = list({run.id: run for run in (get_run(lab.store, each) for each in request.runs)}.values())
    parts = [_part(lab, run, settings) for run in runs]
    document = Document(parts, _laboratory(lab, runs), specimen=request.specimen)
    customers = {_words(each): each for each in document.stated("customer")}
    if len(customers) > 1:
        names = " and ".join(repr(each) for each in customers.values())
        raise InputError(f"a certificate is for one customer, but these runs name {names}")
    _check_ids(parts)
    if document.failed_checks():
        why = request.despite_checks or ("" if request.replaces else request.reason)
        document = replace(document, despite=why.strip())
    if not request.replaces:
        return document
    earlier = get_issued(lab.store, request.replaces)
    changes = changes_between(earlier.detail["stated"], facts_of(document)) or [
        "Nothing that is stated differs."
    ]
    changes += distinct(_reasons_since(lab.store, earlier, runs))
    return replace(document, replaces=earlier.number, reason=request.reason.strip(), changes=changes)


def refusals(lab: Lab, document: Document) -> list[str]:
    """Return every reason why the certificate cannot be issued, each with its remedy."""
    found = [f"ISO/IEC 17025 asks for {each}" for each in document.gaps() if not document.specimen]
    if any("the run's" in each or "in the procedure" in each for each in found):
        found[-1] += '; `metrobench correct RUN KEY "TEXT" --by NAME --reason TEXT` adds a key to a run'
    for part in document.parts:
        run = part.record.run
        found += alteration(run, part.record.report.altered)
        words = [each.word for each in banners(part.record.report)]
        if not document.specimen and {"SIMULATED", "EXAMPLE DATA"} & set(words):
            why = "is simulated" if "SIMULATED" in words else "rests on an example's figures"
            found.append(f"run {run.number} {why}, so it can be issued only as a specimen (--specimen)")
    if (failed := document.failed_checks()) and not document.despite:
        found += _outdated(document)
        found.append(
            f"a check failed ({'; '.join(failed)}); to issue it even so, record why (--despite-checks TEXT)"
        )
    used = {name for part in document.parts for name in part.record.run.procedure.get("items") or ()}
    found += [*altered_items(lab.store, used), *lost_entries(lab.store)]
    return [*found, *_conflicts(lab.store, document)]


def cautions_of(document: Document) -> list[str]:
    """Return what the signatory should know and the certificate does not print, such as warnings."""
    found, today = [], str(datetime.now().astimezone().date())
    for part in document.parts:
        report, days = part.record.report, part.record.days
        amended = {f"{each}." for each in report.amendments}
        said = [*(each for each in report.outcome.warnings if each not in amended), *part.findings.cautions]
        if part.record.from_files and days and days[0] > today:
            said.append(f"the date of the measurement, {days[0]}, is in the future")
        if part.floor.outside:
            said.append(f"no line of the CMC covers {', '.join(distinct(part.floor.outside))}")
        customer = _words(report.stated("customer"))
        owners = distinct(report.subjects()[each].get("owner", "") for each in part.findings.items)
        if customer and (others := [each for each in owners if _words(each) not in customer]):
            said.append(f"its items belong to {' and '.join(others)}, who is not the customer")
        found += [f"Run {part.record.run.number}: {each}" for each in said]
    return [*found, *(_outdated(document) if document.despite else [])]


def _outdated(document: Document) -> list[str]:
    return [
        f"in run {part.record.run.number}, {each}; correct the run's items.ID.certificate"
        for part in document.parts
        for each in part.outdated
    ]


def _kinds() -> list[str]:
    return list(dict.fromkeys([*method_names(), *all_analysers(), "budget"]))


def _part(lab: Lab, run: Run, settings: CertificateSettings) -> Part:
    if run.status != DONE:
        raise InputError(f"run {run.number} is not finished; resume it first")
    names = (run.method.removeprefix("analyse "), folder_of(run.method))
    floor = CmcFloor([line for line in settings.cmc if line.method in names])
    record = Certificate.of(report_of(lab.store, run, lab=lab))
    return replace(Part.of(record, floor), outdated=outdated_standards(lab.store, run, record.analysis))


def _words(text: str) -> str:
    """Return a name or an address without the differences of case, commas and line breaks."""
    return " ".join(text.replace(",", " ").casefold().split())


def _check_ids(parts: Sequence[Part]) -> None:
    """Refuse runs that give one id to different items, which the page and the DCC would take for one."""
    seen: dict[tuple[str, str], tuple[str, int]] = {}
    for part in parts:
        subjects, number = part.record.report.subjects(), part.record.run.number
        for name, key in product(part.findings.items, ("kind", "serial", "marking")):
            if text := str(subjects[name].get(key) or ""):
                first, run = seen.setdefault((name, key), (text, number))
                if _words(first) != _words(text):
                    raise InputError(
                        f"{name} has the {key} {first!r} in run {run}, but {text!r} in run {number}; "
                        "different items on one certificate need different ids"
                    )


def _laboratory(lab: Lab, runs: Sequence[Run]) -> Laboratory:
    """Return the laboratory as it is today, without an accreditation that it lacked when a run was made."""
    today, recorded = lab.bench().laboratory, [run.bench.get("laboratory", {}) for run in runs]
    if any(each.get("name") and not each.get("accreditation") for each in recorded):
        return today.model_copy(update={"accreditation": ""})
    return today


def _reasons_since(store: Store, earlier: Issued, runs: Sequence[Run]) -> Iterator[str]:
    """Yield the reason of each later amendment. Its author and its key stay in the laboratory's record."""
    certified = {each.id: each.analysis for each in earlier.runs}
    for run in runs:
        if run.id in certified and (then := find_analysis(store, run, certified[run.id])):
            later = amendments_of(store, run.id)[then.amendments :]
            yield from (f"Reason for an amendment: {each.reason}" for each in later)


def _conflicts(store: Store, document: Document) -> Iterator[str]:
    """Yield the reasons why the certificate cannot stand beside those that have been issued."""
    runs = {part.record.run.id: part.record.run.number for part in document.parts}
    for issued in list_issued(store):
        alike = bool(issued.detail.get("specimen")) == document.specimen
        if issued.number == document.replaces:
            if issued.replaced_by:
                yield f"certificate {issued.number} has been replaced already, by {issued.replaced_by}"
            if not alike:
                yield "a specimen and a certificate cannot replace each other"
            if not document.reason:
                yield "a replacement needs a reason (--reason TEXT)"
        elif (
            alike
            and issued.status == ISSUED
            and (both := [runs[each.id] for each in issued.runs if each.id in runs])
        ):
            remedy = "reprint that, replace it (--replaces), or withdraw it"
            yield f"run {both[0]} is on certificate {issued.number}; {remedy}"
