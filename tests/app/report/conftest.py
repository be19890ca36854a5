import io
import shutil
import subprocess
from dataclasses import replace

import pytest

from analysis.outcome import BudgetLine, Check, Outcome, Result
from app.core.bench import Laboratory
from app.report import dcc, pdf
from app.report.data import report_data_of
from app.store import runs
from app.store.analyses import add_analysis

LABORATORY = Laboratory(
    name="Example Laboratory",
    street="1 Example Street",
    postcode="12345",
    city="Exampleton",
    country="NZ",
    email="lab@example.org",
    accreditation="Accreditation 0001",
    signatory="Head of laboratory",
)
CERTIFICATE = {
    "value": 100.0,
    "unit": "g",
    "U": 5e-5,
    "k": 2.0,
    "number": "C-17",
    "issuer": "National institute",
}
PROCEDURE = {
    "operator": "Operator",
    "customer": "Customer Ltd\n2 Other Street",
    "parameters": {"cycles": 6, "balance": {"interval_mg": 0.01}},
    "items": {
        "standard": {"kind": "weight", "certificate": CERTIFICATE | {"date": "2026-01-31"}},
        "piece": {"kind": "weight", "description": "Steel knob", "serial": "SN-9", "nominal": "100 g"},
    },
}
BUDGET = [BudgetLine("reference", 2.5e-5, 1.0, 2.5e-5, share=0.3, value=100.0, unit="g")]
OUTCOME = Outcome(
    "One piece",
    [Result("piece", 100.000123456, "g", 4.4e-5, 17.3, 2.158, 9.4952e-5, budget=BUDGET, quantity="mass")],
    checks=[Check("Scatter", True, "within limits")],
    conditions={"Temperature": "19.9 to 20.3 °C"},
    method="Substitution weighing",
)


@pytest.fixture
def filed(lab):
    """filed(**changes to the outcome) stores a finished run that lacks nothing, and gives its data."""

    def filed(procedure=(), laboratory=(), simulated=False, method="any", **changes):
        outcome = replace(OUTCOME, **changes)
        bench = {"laboratory": LABORATORY.model_dump() | dict(laboratory)}
        simulation = {"seed": 3, "served": False} if simulated else None
        run = runs.create_run(
            lab.store, method, outcome.title, PROCEDURE | dict(procedure), "", bench, simulation
        )
        add_analysis(lab.store, run.id, outcome)
        times = {"started": "2026-03-01T22:00:00+00:00", "ended": "2026-03-02T05:30:00+00:00"}
        runs.update_run(lab.store, run.id, status=runs.DONE, **times)
        return report_data_of(lab.store, runs.get_run(lab.store, run.id))

    return filed


def _content(module, given):
    """Of a `ReportData`, or of a file that is already rendered."""
    return given if isinstance(given, bytes) else module.render(given).content


@pytest.fixture
def poppler():
    if shutil.which("pdftotext") is None:
        pytest.skip("needs pdftotext, from poppler, to read the PDF back")

    def read(report, *options):
        command = ["pdftotext", "-enc", "UTF-8", *options, "-", "-"]
        return subprocess.run(
            command, input=_content(pdf, report), capture_output=True, check=True
        ).stdout.decode()

    return read


@pytest.fixture
def pages(poppler):
    """The text of each page, with single spaces."""
    return lambda report: [" ".join(each.split()) for each in poppler(report, "-raw").split("\f")[:-1]]


@pytest.fixture(scope="session")
def valid_dcc():
    """Renders a `ReportData`, holds it to PTB's schema, and gives a function that looks up XPaths in it."""
    from dcclib.validation.xsd import SchemaVersion
    from lxml import etree

    schema = etree.XMLSchema(etree.parse(SchemaVersion.v3_3_0.value))

    def validated(report):
        tree = etree.parse(io.BytesIO(_content(dcc, report)))
        schema.assertValid(tree)
        spaces = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
        return lambda path: tree.xpath(f"//{path}/text()", namespaces=spaces)

    return validated
