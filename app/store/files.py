"""Keeps the original files of runs in the store, under their SHA-256 digests."""

import hashlib

from sqlalchemy import select

from app.core.errors import StoreError
from app.store.database import Store, append, rows_of
from app.store.schema import files, run_files, stamp


def keep_content(store: Store, content: bytes) -> str:
    """Store a file's content, and return its digest. Identical content is stored only once."""
    digest = hashlib.sha256(content).hexdigest()
    with store.write() as connection:
        if connection.scalar(select(files.c.digest).where(files.c.digest == digest)) is None:
            connection.execute(files.insert(), {"digest": digest, "content": content})
    return digest


def keep_file(store: Store, run_id: str, name: str, content: bytes) -> str:
    """Store a file with a run, and return its digest."""
    digest = keep_content(store, content)
    with store.write() as connection:
        if (
            connection.execute(select(run_files).filter_by(run_id=run_id, name=name, digest=digest)).first()
            is None
        ):
            append(connection, run_files, run_id, time=stamp(), name=name, digest=digest)
    return digest


def file_content(store: Store, digest: str) -> bytes:
    """Return a kept file's content, or raise `StoreError` if it is missing or does not match its digest."""
    with store.read() as connection:
        content = connection.scalar(select(files.c.content).where(files.c.digest == digest))
    if not isinstance(content, bytes | memoryview) or hashlib.sha256(content).hexdigest() != digest:
        raise StoreError(f"{store.name}: the kept file {digest[:12]} is missing or altered")
    return bytes(content)


def files_of(store: Store, run_id: str) -> list[tuple[str, str]]:
    """Return the name and digest of each file kept with a run."""
    return [(row["name"], row["digest"]) for row in rows_of(store, run_files, run_id)]
