"""The `certificate` commands, which draft, issue, reprint, withdraw and list certificates."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from app.cli.commands.results import FromOption, OutOption, opened
from app.cli.options import JsonOption, LabOption

Runs = Annotated[list[str], typer.Argument(metavar="RUN...", help="Runs of one customer, by number or UUID.")]
Number = Annotated[str, typer.Argument(metavar="NUMBER", help="The certificate's number.")]
Who = Annotated[str, typer.Option("--by", metavar="NAME", help="Who authorises it.")]
Replaces = Annotated[str, typer.Option(metavar="NUMBER", help="The certificate that this one replaces.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why it replaces that one; it is printed.")]
Despite = Annotated[
    str, typer.Option(metavar="TEXT", help="Why it stands although a check failed; it is printed.")
]
Specimen = Annotated[
    bool, typer.Option("--specimen", help="Mark it as a specimen, as simulated data must be.")
]
Annex = Annotated[
    bool | None,
    typer.Option("--annex/--no-annex", help="Add budgets and plots; by default as in bench.toml."),
]
Format = Annotated[str | None, typer.Option(help="pdf or dcc; by default from the file's ending.")]


def register(cli: typer.Typer) -> None:
    group = typer.Typer(
        help="Draft, issue, reprint, replace and withdraw certificates.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command()(draft)
    group.command()(issue)
    group.command("print")(reprint)
    group.command()(withdraw)
    group.command("list")(listing)
    group.command()(template)
    cli.add_typer(group, name="certificate")


def draft(
    runs: Runs,
    out: OutOption,
    replaces: Replaces = "",
    reason: Reason = "",
    despite_checks: Despite = "",
    specimen: Specimen = False,
    annex: Annex = None,
    format: Format = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a certificate marked DRAFT, and say what it lacks."""
    from app.services.certificate_content import Request
    from app.services.certificates import draft_certificate
    from app.store.lab import Lab

    request = Request(runs, replaces, reason, despite_checks, specimen, annex)
    _conclude(f"Wrote {out}", draft_certificate(Lab.find(lab), request, out, format), as_json, file=str(out))


def issue(
    runs: Runs,
    by: Who,
    number: Annotated[
        str | None, typer.Option(metavar="TEXT", help="In place of the pattern's next.")
    ] = None,
    replaces: Replaces = "",
    reason: Reason = "",
    despite_checks: Despite = "",
    specimen: Specimen = False,
    annex: Annex = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Issue a certificate under the next number, and store its PDF and DCC."""
    from app.core.shell import quoted
    from app.services.certificate_content import Request
    from app.services.certificates import issue_certificate
    from app.store.lab import Lab

    request = Request(runs, replaces, reason, despite_checks, specimen, annex)
    done = issue_certificate(Lab.find(lab), request, by, number)
    number, where = done.certificate.number, f" --lab {quoted(lab)}" if lab else ""
    command = (
        f"metrobench certificate print {quoted(number)} --out {quoted(done.certificate.stem + '.pdf')}{where}"
    )
    _conclude(f"Issued certificate {number}. To print it: {command}", done.cautions, as_json, number=number)


def reprint(
    number: Number,
    out: OutOption,
    format: Format = None,
    lab: LabOption = None,
    central: FromOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a certificate's PDF or DCC, byte for byte as it was issued."""
    from app.services.certificates import reprint_certificate

    with opened(lab, central) as store:
        _conclude(f"Wrote {out}", reprint_certificate(store, number, out, format), as_json, file=str(out))


def withdraw(
    number: Number,
    by: Who,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is withdrawn.")],
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Withdraw a certificate. Its files are kept, and its number stays used."""
    from app.services.certificates import withdraw_certificate
    from app.store.lab import Lab

    issued = withdraw_certificate(Lab.find(lab), number, by, reason)
    said = f"Certificate {issued.number} is withdrawn. Tell its customer: {issued.customer}"
    _conclude(said, [], as_json, number=issued.number, status=issued.status)


def listing(lab: LabOption = None, central: FromOption = None, as_json: JsonOption = False) -> None:
    """List the certificates that have been issued."""
    from app.cli.display import console, print_json, print_table
    from app.services.certificate_list import HEADINGS, list_certificates

    with opened(lab, central) as store:
        found = list_certificates(store)
    if as_json:
        print_json({"certificates": [each.data() for each in found]})
    elif found:
        print_table(console(), HEADINGS, [each.cells() for each in found], right=False)
    else:
        print("No certificate has been issued.")


def template(out: OutOption) -> None:
    """Copy the Typst template of certificates, to make the laboratory's own from."""
    from app.core.atomic_write import write_text
    from app.core.errors import InputError
    from app.report.pdf import TEMPLATE

    if Path(out).exists():
        raise InputError(f"{out} exists already; choose another name")
    write_text(out, TEMPLATE.read_text(encoding="utf-8"))
    print(f"Wrote {out}. Name it as `template` under [certificates] in bench.toml.")


def _conclude(said: str, cautions: Iterable[str], as_json: bool, **data: str) -> None:
    from app.cli.display import print_json

    if as_json:
        return print_json({**data, "warnings": list(cautions)})
    for each in cautions:
        print(f"Warning: {each}", file=sys.stderr)
    print(said)
