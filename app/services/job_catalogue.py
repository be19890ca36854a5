"""Lists the jobs that an operator can start by name."""

from collections.abc import Collection
from dataclasses import replace

from app.engine.method import NamedJob
from app.methods import all_methods

__all__ = ["NamedJob", "named_jobs"]


def named_jobs(methods: Collection[str] | None = None) -> list[NamedJob]:
    """Return the jobs of the methods with these names, or of all methods if none is named."""
    return [
        replace(job, method=method.name)
        for method in all_methods()
        if not methods or method.name in methods
        for job in method.jobs or [NamedJob(method.title)]
    ]
