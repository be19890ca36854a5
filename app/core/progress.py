"""Lets long work say how far it has come, without knowing who listens.

Work marks its loops with `counted` and its stages with `part`. They nest, and do nothing unless a caller has
asked for reports with `reporting`.
"""

import contextlib
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """The fraction of the whole work that is done, and what is being done now."""

    fraction: float
    doing: str = ""


@dataclass(frozen=True)
class _Span:
    """The stretch of the whole work that the present code covers."""

    tell: Callable[[Progress], object]
    start: float = 0.0
    length: float = 1.0
    doing: str = ""


_span: ContextVar[_Span | None] = ContextVar("span", default=None)


@contextlib.contextmanager
def reporting(tell: Callable[[Progress], object]) -> Iterator[None]:
    """Pass the progress of the work in the block to `tell`."""
    token = _span.set(_Span(tell))
    try:
        yield
    finally:
        _span.reset(token)


def report(fraction: float) -> None:
    """Say that this fraction of the present part is done."""
    if span := _span.get():
        span.tell(Progress(span.start + span.length * min(max(fraction, 0.0), 1.0), span.doing))


@contextlib.contextmanager
def part(start: float, end: float, doing: str = "") -> Iterator[None]:
    """Count the block as the stretch from `start` to `end` of the present part, which runs from 0 to 1."""
    if (outer := _span.get()) is None:
        yield
        return
    first, length = outer.start + outer.length * start, outer.length * (end - start)
    _span.set(replace(outer, start=first, length=length, doing=doing or outer.doing))
    try:
        report(0.0)
        yield
    finally:
        _span.set(outer)


def counted(items: Collection[T]) -> Iterator[T]:
    """Yield the items, reporting each as an equal share of the present part."""
    for at, item in enumerate(items):
        report(at / len(items))
        yield item
    report(1.0)
