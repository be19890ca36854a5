"""Gives certificates their numbers, and sees that none is used twice.

A file beside the store lists every number that has been used, and no restore touches it. It also holds the
bench's code, and says for which computer, folder and store it was written. Anywhere else it cannot know what
has been issued since, so a new code is drawn; a pattern without one needs a person to give the next number.
"""

import contextlib
import json
import platform
import re
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import select

from app.core.atomic_write import write_text
from app.core.certificate_settings import MAX_NUMBER_LENGTH, NUMBER_FIELD
from app.core.errors import InputError, StoreError
from app.store import audit
from app.store.database import Store
from app.store.schema import audit_trail, issued_certificates

RESTORED = "The store was restored from"
CODE_LENGTH = 5
LOCK_TIMEOUT_S = 120
_LETTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"  # none that is misread as another


@dataclass(frozen=True)
class Numbers:
    """The bench's code, the numbers known to be used, and whether none can be missing from them."""

    place: str
    code: str
    complete: bool
    used: list[str] = field(default_factory=list)

    def holds(self, number: str) -> bool:
        return number.casefold() in {each.casefold() for each in self.used}

    def including(self, numbers: Iterable[str]) -> "Numbers":
        return replace(self, used=list(dict.fromkeys([*self.used, *numbers])))


def read_numbers(store: Store) -> Numbers:
    """Return what the store and the file beside it know of the numbers that have been used."""
    with store.read() as connection:
        identity = connection.scalar(select(audit_trail.c.row_key).filter_by(number=1))
        issued = connection.scalars(select(issued_certificates.c.number)).all()
        restored = any(RESTORED in each for each in audit.history(connection))
    path = numbers_path(store)
    code = "".join(secrets.choice(_LETTERS) for _ in range(CODE_LENGTH))
    fresh = Numbers(f"{platform.node()} {path.parent.resolve()} {identity}", code, not (issued or restored))
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
        known = Numbers(
            str(data["place"]), str(data["code"]), data["complete"] is True, [*map(str, data["used"])]
        )
    except FileNotFoundError:
        return fresh.including(issued)
    except (OSError, ValueError, LookupError, TypeError):
        return replace(fresh, complete=False).including(issued)
    return (
        known if known.place == fresh.place else replace(fresh, complete=False, used=known.used)
    ).including(issued)


def write_numbers(store: Store, numbers: Numbers) -> None:
    """Write the file beside the store, or raise `InputError`."""
    write_text(numbers_path(store), json.dumps(asdict(numbers), indent=0))


@contextlib.contextmanager
def locked(store: Store) -> Iterator[None]:
    """Keep any other process from issuing, withdrawing or noting numbers in this lab meanwhile."""
    path = numbers_path(store).with_suffix(".lock")
    try:
        lock = FileLock(path).acquire(timeout=LOCK_TIMEOUT_S)
    except Timeout:
        raise StoreError(f"{store.name}: another certificate is being issued; try again") from None
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written: {error.strerror}") from None
    with lock:
        yield


def note_numbers(store: Store, used: Iterable[str]) -> None:
    """Note numbers that other benches have used, so that this one passes over them."""
    with locked(store):
        write_numbers(store, read_numbers(store).including(used))


def numbers_path(store: Store) -> Path:
    """Return the path of the file of used numbers."""
    assert store.path
    return store.path.with_name(f".{store.path.stem}-numbers.json")


def next_number(numbers: Numbers, pattern: str, day: date) -> str:
    """Return the pattern's next number. The count begins again whenever the date in the number changes."""
    counts = [(int(found["count"]), found[0]) for each in numbers.used if (found := fits(each, pattern, day))]
    last, latest = max(counts, default=(0, "none of this pattern"))
    if not numbers.complete and "{bench}" not in pattern:
        raise InputError(
            "this lab has been restored, moved or copied, so it may not know of the latest certificates "
            f"(its own latest: {latest}); look up the next free number, and give it once with --number"
        )

    def filled(found: re.Match[str]) -> str:
        name, _, width = found[1].partition(":")
        return {**_dated(day), "bench": numbers.code, "count": str(last + 1).zfill(int(width or 0))}[name]

    return NUMBER_FIELD.sub(filled, pattern)


def fits(number: str, pattern: str, day: date) -> re.Match[str] | None:
    """Match a number against the pattern as it stands on `day`, with the count as the group `count`."""
    fields = {**_dated(day), "bench": f"[{_LETTERS}]{{{CODE_LENGTH}}}", "count": "(?P<count>[0-9]+)"}
    parts = NUMBER_FIELD.split(pattern)
    shape = "".join(
        fields[each.partition(":")[0]] if at % 2 else re.escape(each) for at, each in enumerate(parts)
    )
    return re.fullmatch(shape, number, re.IGNORECASE)


def checked_number(numbers: Numbers, given: str) -> str:
    """Return a number that a person gave, or raise `InputError` if it is unfit or has been used."""
    number = " ".join(given.split())
    if not (0 < len(number) <= MAX_NUMBER_LENGTH and number.isprintable()):
        raise InputError(f"a certificate's number is 1 to {MAX_NUMBER_LENGTH} printable characters")
    if numbers.holds(number):
        raise InputError(f"the number {number} has been used; a number is never used twice")
    return number


def _dated(day: date) -> dict[str, str]:
    return {"year": f"{day:%Y}", "yy": f"{day:%y}", "month": f"{day:%m}", "day": f"{day:%d}"}
