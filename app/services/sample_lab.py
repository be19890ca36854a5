"""Makes a simulated laboratory that has been at work: a register, past runs, a control chart, a certificate.

Nothing is copied in. The runs are acquired from the simulators, and the specimen is issued from one of them.
"""

import contextlib
import tempfile
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from analysis.statistics.control_chart import FEWEST_POINTS
from app.core import progress
from app.core.errors import InputError
from app.core.tomlfile import read_toml
from app.engine.listener import Listener
from app.engine.progress import Live
from app.engine.simulation import Simulation
from app.services.acquisition import acquire, enqueue
from app.services.bench_editing import save_bench_details
from app.services.certificate_content import Request
from app.services.certificates import issue_certificate
from app.services.create_lab import make_lab
from app.services.jobs import EXAMPLES, make_job
from app.services.register_editing import add_item
from app.store.lab import Lab
from app.store.runs import DONE, Run

NAME = "Simulated laboratory"
CUSTOMER = "Example customer\n1 Example Street, Example Town"
DAYS_TO_DUE = {"check-10g": 12, "standard-hygrometer": 26}  # the others have most of their year left


class _Reporter(Listener):
    def progress(self, run: Run, live: Live) -> None:
        progress.report(live.done / max(live.total, 1))


def make_sample_lab(folder: Path) -> None:
    """Create the laboratory in a new folder, which appears only once it is complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent, ignore_cleanup_errors=True) as temporary:
        with progress.part(0.0, 0.1, "the register"):
            lab = make_lab(Path(temporary) / folder.name)
        with contextlib.closing(lab):
            _fill(lab, datetime.now().astimezone())
        lab.folder.rename(folder)


def _fill(lab: Lab, now: datetime) -> None:
    laboratory = {
        "name": NAME,
        "street": "2 Example Street",
        "city": "Example Town",
        "country": "XX",  # ISO 3166 leaves this code to its users
        "signatory": "Simulated signatory",
    }
    save_bench_details(lab, {"laboratory": lab.bench().laboratory.model_dump() | laboratory})
    for name, item in _items().items():
        add_item(lab.store, name, _dated(name, item, now.date()))
    checks = FEWEST_POINTS + 1
    for at in range(checks):
        with progress.part(0.1 + 0.45 * at / checks, 0.1 + 0.45 * (at + 1) / checks, "the control chart"):
            _run(lab, _check_weighing(), _morning(now, 7 * (checks - at)), seed=at + 11)
    with progress.part(0.55, 0.65, "a weight"):
        weight = _run(lab, _example("abba", oiml_class="F1") | {"customer": CUSTOMER}, _morning(now, 3))
    with progress.part(0.65, 0.75, "its certificate"):
        issue_certificate(lab, Request([weight.id], specimen=True), laboratory["signatory"])
    with progress.part(0.75, 0.9, "a hygrometer"):
        hygrometer = _example("hygrometer", points=[-40, -20, -10], soak_s=900) | {"customer": CUSTOMER}
        _run(lab, hygrometer, now - timedelta(hours=20))
    with progress.part(0.9, 1.0, "the night's log"):
        _run(lab, _example("log", every_s=1200), now - timedelta(hours=13))


def _example(name: str, **parameters: Any) -> dict[str, Any]:
    """Return an example procedure with these parameters changed, and its items left to the register."""
    procedure = read_toml(EXAMPLES / f"{name}.toml")
    return procedure | {"parameters": procedure["parameters"] | parameters, "items": {}}


def _check_weighing() -> dict[str, Any]:
    series = {"design": "3-1", "weights": ["ref-100g", "check-100g", "own-100g"], "check": "check-100g"}
    procedure = _example("abba", comparisons=[], series=[series], cycles=3, loading="turntable", trials=0)
    return procedure | {"title": "Weekly check of the 100 g standards"}


def _items() -> dict[str, dict[str, Any]]:
    """Return the items of three examples, with standards and a balance for the customer's set."""
    items: dict[str, dict[str, Any]] = {}
    for name in ("abba", "decade", "hygrometer"):
        items |= read_toml(EXAMPLES / f"{name}.toml")["items"]
    standard = items["ref-100g"]
    for grams, value, expanded in ((50, 50.000012, 3e-5), (20, 19.999994, 2.5e-5), (10, 10.000007, 2e-5)):
        certificate = standard["certificate"] | {"value": value, "U": expanded}
        items[f"ref-{grams}g"] = standard | {"nominal": f"{grams} g", "certificate": certificate}
    items["own-100g"] = items["test-100g"] | {"description": "Working weight", "owner": NAME}
    for name in ("50g", "20g", "20g-a", "10g", "10g-a"):
        items[name] |= {"serial": "EX-SET"}
    balance = {"description": "Mass comparator", "capacity": "220 g", "scale_interval": "0.01 mg"}
    items["comparator-220g"] = {"kind": "balance", "owner": NAME, "example": True, **balance}
    return items


def _dated(name: str, item: Mapping[str, Any], today: date) -> dict[str, Any]:
    """Return an item with a description, a serial number, an owner, and the dates of any certificate."""
    known = item.get("certificate")
    role = "Check standard" if name.startswith("check") else "Standard" if known else "Steel weight"
    stated = {
        "description": role,
        "serial": f"EX-{name.upper()}",
        "owner": NAME if known else CUSTOMER.partition("\n")[0],
        **item,
    }
    if known:
        due = today + timedelta(days=DAYS_TO_DUE.get(name, 250))
        issued = {"number": f"EX-{name.upper()}-1", "issuer": "Example institute"}
        stated["certificate"] = known | issued | {"date": due - timedelta(days=365), "due": due}
    return stated


def _morning(now: datetime, days_ago: int) -> datetime:
    return datetime.combine(now.date() - timedelta(days=days_ago), time(9, 30)).astimezone()


def _run(lab: Lab, procedure: Mapping[str, Any], start: datetime, seed: int = 1) -> Run:
    job = make_job(procedure, "the simulated laboratory", lab.store)
    (run,) = acquire(lab, enqueue(lab, [job], Simulation(seed, start=start.isoformat())), _Reporter())
    if run.status != DONE:
        raise InputError(f"the simulated run “{run.title}” {run.status}: {run.message}")
    return run
