"""Opens the central database, either to copy runs into it or only to read."""

import re
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, func, inspect, make_url, select, text
from sqlalchemy.exc import ArgumentError

from app.central.address import FORM
from app.core.errors import InputError
from app.store.database import Store
from app.store.migrate import bring_up_to_date, known_revisions

# So that a cable pulled mid-copy ends in an error, not a hang. The address may set its own.
CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "application_name": "metrobench",
}
LONGEST_SILENCE = "5min"  # then the server ends a transaction whose bench has gone, and frees its locks
LONGEST_WAIT = "30min"  # for another bench's lock
_LOCK_SPACE = 0x4D42
TABLES_LOCK, NUMBERING_LOCK, CERTIFICATES_LOCK, REGISTER_LOCK = (
    -1,
    -2,
    -3,
    -4,
)  # a run's own lock is not negative


def open_for_reading(address: str) -> Store:
    """Open the central database read-only.

    Nothing is created or migrated, and the server itself refuses any write.
    """
    store = _connect(address, read_only=True)
    try:
        with store.read() as connection:
            _require_current_format(store, connection)
    except BaseException:
        store.close()
        raise
    return store


def open_for_sync(address: str) -> Store:
    """Open the central database for writing, creating its tables or bringing them up to date."""
    store = _connect(address, read_only=False)
    try:
        with store.write() as connection:
            encoding = connection.scalar(text("SHOW server_encoding"))
            if encoding not in ("UTF8", "SQL_ASCII"):
                raise InputError(f"{store.name} is encoded as {encoding}; create it with ENCODING 'UTF8'")
            hold_lock(connection, TABLES_LOCK)
            bring_up_to_date(store)
    except BaseException:
        store.close()
        raise
    return store


def hold_lock(connection: Connection, key: int) -> None:
    """Take the advisory lock `key`, which is held until the transaction commits or rolls back."""
    limits = {"idle_in_transaction_session_timeout": LONGEST_SILENCE, "lock_timeout": LONGEST_WAIT}
    connection.execute(select(*(func.set_config(name, limit, True) for name, limit in limits.items())))
    connection.execute(select(func.pg_advisory_xact_lock(_LOCK_SPACE, key)))


def _connect(address: str, read_only: bool) -> Store:
    url = _parse(address)
    try:
        engine = create_engine(
            url.update_query_dict({**CONNECTION_DEFAULTS, **url.query, "client_encoding": "utf8"}),
            execution_options={"postgresql_readonly": read_only},
            isolation_level="READ COMMITTED",  # what is read after waiting for a lock must be current
            hide_parameters=True,
        )
    except ImportError:
        raise InputError(
            "the central database needs psycopg; install Metrobench's `postgres` extra, or: "
            'pip install "psycopg[binary]"'
        ) from None
    except (ArgumentError, ValueError):
        raise InputError(f"the database's address cannot be read; write {FORM}") from None
    event.listen(engine, "connect", _keep_nul_characters, insert=True)
    return Store(engine)


def _parse(address: str) -> URL:
    if address.count("@") > 1 or re.search(r"\?.*@", address):  # part of the password would pass for the host
        raise InputError("in the database's address, write a password's @ as %40 and its ? as %3F")
    try:
        url = make_url(address.strip())
    except (ArgumentError, ValueError):
        raise InputError(f"the database's address cannot be read; write {FORM}") from None
    if url.drivername.lower().partition("+")[0] not in ("postgresql", "postgres"):
        raise InputError(f"the central database is PostgreSQL; write {FORM}")
    if not url.database or re.search("[=;&:]", url.database):  # what follows a mistyped "?" may be a password
        raise InputError(f"the address must end in the database's name; write {FORM}")
    return url.set(drivername="postgresql+psycopg")


def _require_current_format(store: Store, connection: Connection) -> None:
    if not {"alembic_version", "runs", "readings"} <= set(inspect(connection).get_table_names()):
        raise InputError(f"{store.name} holds no runs; `metrobench sync` copies a bench's runs there")
    found, known = connection.scalar(text("SELECT version_num FROM alembic_version")), known_revisions()
    if found not in known:
        raise InputError(f"{store.name} was written by a newer Metrobench; upgrade Metrobench to read it")
    if found != known[-1]:
        raise InputError(f"{store.name} has an older format; `metrobench sync` brings it up to date")


def _keep_nul_characters(connection: Any, _: object) -> None:
    """Make a connection escape NUL, which an instrument's reply can hold but PostgreSQL's text cannot.

    NUL is stored as ␀0, and ␀ itself as ␀1.
    """
    from psycopg.types.string import StrDumperUnknown, TextLoader

    class Escape(StrDumperUnknown):
        def dump(self, obj: str) -> Any:
            return super().dump(obj.replace("␀", "␀1").replace("\0", "␀0"))

    class Unescape(TextLoader):
        def load(self, data: Any) -> Any:
            return str(super().load(data)).replace("␀0", "\0").replace("␀1", "␀")

    connection.adapters.register_dumper(str, Escape)
    connection.adapters.register_loader("text", Unescape)
