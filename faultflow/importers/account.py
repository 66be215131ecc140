"""What a reader tells about how it read a file, for the command that checks one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_account: ContextVar[list[str] | None] = ContextVar("account", default=None)


@contextmanager
def collected_readings() -> Iterator[list[str]]:
    """The list gathers all that readers tell within the block."""
    told: list[str] = []
    token = _account.set(told)
    try:
        yield told
    finally:
        _account.reset(token)


def note_reading(sentence: str) -> None:
    """Note how something was read. What could change a number needs a warning instead."""
    if (told := _account.get()) is not None:
        told.append(sentence)
