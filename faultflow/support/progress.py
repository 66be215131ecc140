"""Lets long computations say how far they are, without knowing who listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Listener = Callable[[str, int, int | None], None]
"""Takes what is being counted, how many are done, and the total if it is known."""

Item = TypeVar("Item")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(what: str, done: int, total: int | None = None) -> None:
    if listener := _listener.get():
        listener(what, done, total)


def track(items: Sequence[Item], what: str) -> Iterator[Item]:
    for done, item in enumerate(items):
        report(what, done, len(items))
        yield item
