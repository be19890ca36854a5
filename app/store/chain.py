"""The chain of SHA-256 digests that shows whether a run's readings have been altered.

Each reading's digest covers the digest before it, and the first covers the run's definition.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from app.store.runs import Run

CHAINED = ("seq", "time", "attempt", "role", "quantity", "value", "unit", "raw", "tags")
_JOINED = "\x1f".join(["%s"] * (len(CHAINED) + 1))  # quicker than a join, on the path of every reading


def first_digest(run: Run) -> str:
    """Return the digest of a run's definition, with which its chain starts."""
    definition = [run.id, run.method, run.procedure, run.procedure_text, run.bench, run.simulation]
    return hashlib.sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()


def next_digest(previous: str, values: Sequence[Any]) -> str:
    """Return a reading's digest, from the previous digest and the values of its `CHAINED` columns."""
    return hashlib.sha256((_JOINED % (previous, *values)).encode()).hexdigest()
