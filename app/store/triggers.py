"""The SQLite triggers that keep other programs from changing, deleting or replacing evidence."""

from sqlalchemy import Connection

# The tables whose rows only accumulate, each with its key.
APPEND_ONLY = {
    "readings": "run_id seq",
    "events": "run_id number",
    "amendments": "run_id number",
    "analyses": "run_id number",
    "files": "digest",
    "run_files": "run_id number",
    "certificates": "item_id number",
    "control_points": "number",
    "issued_certificates": "number",
    "withdrawals": "number",
    "audit_trail": "number",
}


def create(connection: Connection) -> list[str]:
    """Make the triggers exactly the expected ones, and return the names of those that were not."""
    found, wanted = _found(connection), _expected()
    wrong = [name for name in {**wanted, **found} if found.get(name) != wanted.get(name)]
    for name in wrong:
        connection.exec_driver_sql(
            f"DROP TRIGGER IF EXISTS {connection.dialect.identifier_preparer.quote(name)}"
        )
        if name in wanted:
            connection.exec_driver_sql(wanted[name])
    return wrong


def faults(connection: Connection) -> list[str]:
    """Return a phrase for the triggers that are missing, one for the altered and one for the foreign."""
    found, wanted = _found(connection), _expected()
    groups = {
        "missing": [name for name in wanted if name not in found],
        "altered": [name for name in wanted if found.get(name, wanted[name]) != wanted[name]],
        "not Metrobench's": [name for name in found if name not in wanted],
    }
    return [f"these triggers are {what}: {', '.join(names)}" for what, names in groups.items() if names]


def _found(connection: Connection) -> dict[str, str]:
    rows = connection.exec_driver_sql("SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger'")
    return {row.name: row.sql for row in rows}


def _expected() -> dict[str, str]:
    triggers = {}
    for table, key in APPEND_ONLY.items():
        same = " AND ".join(f"{column} = NEW.{column}" for column in key.split())
        occasions = {
            "update": f"UPDATE ON {table}",
            "delete": f"DELETE ON {table}",
            # REPLACE deletes the old row without firing a delete trigger.
            "replace": f"INSERT ON {table} WHEN EXISTS (SELECT 1 FROM {table} WHERE {same})",
        }
        for verb, occasion in occasions.items():
            triggers[f"{table}_no_{verb}"] = (
                f"CREATE TRIGGER {table}_no_{verb} BEFORE {occasion} "
                f"BEGIN SELECT RAISE(ABORT, '{table} are never changed or deleted'); END"
            )
    return triggers
