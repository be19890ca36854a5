"""Backs up, verifies, validates and synchronises a lab."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from analysis.outcome import Check, Outcome, Row
from app.core import progress
from app.gui.wording import for_window
from app.gui.work.results import Shown, local_time
from app.methods import all_cases, not_covered
from app.services import backups, validation
from app.services.integrity import integrity_of
from app.store import backup, verify
from app.store.lab import Lab
from app.store.state import read_state


def last_backup(lab: Lab) -> str:
    """Return a sentence on when and where the latest backup was made."""
    if not (made := read_state(lab.store_path).backups):
        return "None has been made yet."
    try:
        when = datetime.fromtimestamp(Path(made[-1]).stat().st_mtime, UTC).isoformat()
    except OSError:
        return f"The latest went to {Path(made[-1]).parent}, and is not there now."
    return f"The latest is of {local_time(when)}, in {Path(made[-1]).parent}."


def back_up(lab: Lab, folder: Path) -> Path:
    """Copy the store to a new file in `folder`, and return its path."""
    backup.back_up(lab.store, target := folder / backups.backup_name())
    return target


def restore(folder: Path, copy: Path) -> str:
    """Put a backup in place of a lab's store, and say what came back and what went."""
    return backups.restored_text(backups.restore_lab(folder, copy))


def verify_store(lab: Lab, mend: bool = False) -> Shown:
    """Look for anything in the store that has been altered. With `mend`, first put its triggers back."""
    if mend:
        verify.mend_triggers(lab.store)
    return Shown.of(integrity_of(lab.store))


def validate() -> Shown:
    """Recompute every published case."""
    cases = all_cases()
    findings = [validation.recompute(case) for case in progress.counted(cases)]
    outcome = validation.validation_outcome(findings, len(cases), not_covered())
    return Shown.of(validation.by_case(outcome, findings))


def synchronise(lab: Lab, address: str, password: str, quick: bool) -> Shown:
    """Copy what is new to the central database, with a failed check for each thing that is refused."""
    from app.central.sync import REFUSED
    from app.services import synchronising

    found = synchronising.synchronise(lab.store, synchronising.with_password(address, password), quick)
    tables: dict[str, Sequence[Row]] = {
        "runs": [
            {"run": x.number, "status": x.status, "central_run": x.central_number, "detail": x.detail}
            for x in found.runs
        ],
        "certificates": [
            {"certificate": x.number, "status": x.status, "detail": x.detail} for x in found.certificates
        ],
        "items": [{"item": x.id, "status": x.status, "detail": for_window(x.detail)} for x in found.items],
    }
    remarks = [
        (f"{name[:-1].capitalize()} {row[name[:-1]]}", row["status"], row["detail"])
        for name, rows in tables.items()
        for row in rows
        if row["detail"]
    ]
    counts = {name: Counter(row["status"] for row in rows) for name, rows in tables.items()}
    return Shown.of(
        Outcome(
            f"Copy to {found.central}",
            tables=tables,
            checks=[Check(what, False, why) for what, status, why in remarks if status == REFUSED],
            warnings=[f"{what}: {why}." for what, status, why in remarks if status != REFUSED],
            conditions={
                name.capitalize(): ", ".join(f"{count} {status}" for status, count in its.items()) or "none"
                for name, its in counts.items()
            },
        )
    )


def take_standards(lab: Lab, address: str, password: str) -> Shown:
    """Take the laboratory's standards and equipment from the central register."""
    from app.services import synchronising

    taken, warnings = synchronising.take_standards(lab, synchronising.with_password(address, password))
    return Shown.of(Outcome("Standards from the central register", warnings=warnings, conditions=taken))
