"""Migrates a store to the current format."""

import logging
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from app.core.errors import InputError
from app.store.backup import back_up
from app.store.database import Store
from app.store.ownership import any_owned

MIGRATIONS = Path(__file__).parent / "migrations"


def known_revisions() -> list[str]:
    """Return the store formats that this release knows, oldest first.

    They are read from the migrations' file names, because importing Alembic would slow every command.
    """
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def is_up_to_date(store: Store) -> bool:
    """Tell whether the store has this release's format."""
    with store.read() as connection:
        return _revision(store, connection) == known_revisions()[-1]


def bring_up_to_date(store: Store) -> None:
    """Create the tables of an empty store, or migrate an older store, backing up a SQLite file first.

    A store in a newer format is refused, and left untouched.
    """
    with store.read() as connection:
        found = _revision(store, connection)
    known = known_revisions()
    if found == known[-1]:
        return
    if found is not None and found not in known:
        raise InputError(
            f"{store.name} was written by a newer Metrobench (store format {found}); it has been left "
            "untouched. Upgrade Metrobench to open it."
        )
    if found is not None and store.path:
        if any_owned(store.path):  # that process would go on writing in the old format
            raise InputError(
                f"{store.name}: an earlier Metrobench is acquiring a run; let it end, or stop it"
            )
        back_up(store, store.path.with_suffix(f".format-{found}.{datetime.now(UTC):%Y%m%dT%H%M%S%f}.db"))
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with store.write() as connection:  # one transaction: a crash leaves the old format intact
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    logging.getLogger("metrobench.store").info("%s is now in store format %s", store.name, known[-1])


def _revision(store: Store, connection: Connection) -> str | None:
    tables = inspect(connection).get_table_names()
    if "alembic_version" in tables:
        if (found := connection.scalar(text("SELECT version_num FROM alembic_version"))) is None:
            raise store.failure(ValueError("it is malformed: the number of its format has been deleted"))
        return str(found)
    if tables:
        raise InputError(f"{store.name} is another program's database; it has been left untouched")
    return None
