"""Builds the flags of `analyse` from each analyser's options, and runs it."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from app.cli.display import conclude
from app.core.annotations import alternatives, choices_of
from app.core.errors import InputError
from app.core.particulars import Particulars
from app.core.settings import Settings, SettingsError, suggestion, validate
from app.engine.method import Analyser
from app.methods import all_analysers


def analyse_files(arguments: Sequence[str]) -> None:
    """Run `metrobench analyse KIND FILE...`, given the arguments that follow `analyse`."""
    analysers = all_analysers()
    if not arguments or arguments[0] in ("--help", "-h"):
        kinds = "\n".join(f"  {kind:13}{each.summary}" for kind, each in analysers.items())
        print(f"Usage: metrobench analyse KIND FILE... [--save]\n\n{kinds}\n")
        print("`metrobench analyse KIND --help` gives its options.")
        return
    if arguments[0] not in analysers:
        raise InputError(
            f"there is no analysis {arguments[0]!r}; {suggestion(arguments[0], list(analysers))}"
        )
    analyser = analysers[arguments[0]]
    given = _parser(analyser).parse_intermixed_args(arguments[1:])
    options = _options(analyser.options, vars(given))
    particulars = _options(
        Particulars, {name: getattr(given, f"of_{name}", None) for name in Particulars.model_fields}
    )
    if not given.save and (stated := particulars.given()):
        raise InputError(f"{_flag(next(iter(stated)))} is recorded with a run; add --save")
    if given.report:
        from app.report.formats import check_report_path

        check_report_path(given.report, of_run=given.save)
    lab = None
    if given.save:
        from app.store.lab import Lab

        lab = Lab.find(given.lab)
    try:
        outcome = analyser.run(given.files, options)
    except AnalysisError as error:
        raise InputError(f"{', '.join(map(str, given.files[:3]))}: {error}") from error
    run = None
    if lab:
        from app.services.saved_analyses import save_once

        run, note = save_once(lab, analyser, given.files, options, outcome, particulars)
        if note:
            print(note, file=sys.stderr)
    if given.report:
        from app.report.data import ReportData
        from app.report.formats import write_report
        from app.services.certificate_content import report_of

        report = report_of(lab.store, run) if lab and run else ReportData(outcome)
        for caution in write_report(report, given.report):
            print(f"Warning: {caution}", file=sys.stderr)
    conclude(outcome, run, given.json, given.full)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parser(analyser: Analyser[Any]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        f"metrobench analyse {analyser.kind}", description=analyser.summary, allow_abbrev=False
    )
    parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
    for name, field in analyser.options.model_fields.items():
        if name == "lab":
            continue
        values = ", ".join(
            str(each) for kind in alternatives(field.annotation)[0] for each in choices_of(kind)
        )
        text = f"{field.description or field.title or ''}{f' ({values})' if values else ''}".replace(
            "%", "%%"
        )
        action = argparse.BooleanOptionalAction if field.annotation is bool else "store"
        parser.add_argument(_flag(name), dest=name, action=action, default=argparse.SUPPRESS, help=text)
    parser.add_argument("--full", action="store_true", help="Print the budgets and tables too")
    parser.add_argument("--report", type=Path, metavar="FILE", help="Write a report as well")
    parser.add_argument("--save", action="store_true", help="Save it and its files as a run of the lab")
    parser.add_argument(
        "--lab",
        type=Path,
        metavar="DIR",
        default=os.environ.get("METROBENCH_LAB"),
        help="For --save, and for naming runs",
    )
    parser.add_argument("--json", action="store_true", help="Print one JSON object")
    saved = parser.add_argument_group("with --save, for a certificate")
    for name, field in Particulars.model_fields.items():
        if name not in analyser.options.model_fields:
            saved.add_argument(_flag(name), dest=f"of_{name}", metavar="TEXT", help=field.description)
    return parser


def _options(model: type[Settings], given: dict[str, Any]) -> Any:
    values = {name: given[name] for name in model.model_fields if given.get(name) is not None}
    if "lab" in values:
        values["lab"] = str(values["lab"])
    try:
        return validate(model, values, "")
    except SettingsError as error:
        lines = [f"{_flag(str(place[0]))}: {cause}" if place else cause for place, cause in error.problems]
        raise InputError("\n".join(lines)) from None
