"""The errors and warnings that faultflow raises."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_PROBLEMS = 10_000
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class FaultflowError(Exception):
    """Base of every error raised on purpose. `problems` holds one message for each cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(FaultflowError):
    """A model, file or option is wrong."""


class UnsupportedError(InputError):
    """The input is valid, but the chosen method cannot handle it."""


class ConflictError(InputError):
    """Another writer came first. Nothing was changed."""


class LimitError(FaultflowError):
    """A stated limit on size, states or time was reached."""

    limit = ""
    """Which limit, without the remedy that the message may add."""


class FaultflowWarning(UserWarning):
    """The answer stands, but rests on something that the user should know."""


class Problems(list[str]):
    @contextmanager
    def collected(self) -> Iterator[None]:
        """Note an error and go on, so that one run reports all."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)
            if len(self) > _MOST_PROBLEMS:
                raise InputError(*self) from None

    def raise_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    collector = _collector.get()
    if collector is None:
        warnings.warn(message, FaultflowWarning, stacklevel=3)
    else:
        collector.append(message)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Keep the warnings of the block in a list instead of showing them.

    The filters of `warnings` belong to the whole process, so changing them is not safe in a thread.
    """
    held: list[str] = []
    token = _collector.set(held)
    try:
        yield held
    finally:
        _collector.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The list holds the warnings of the block once it has ended. They are passed on as well."""
    with held_warnings() as held:
        yield held
    for message in held:
        warn(message)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix the messages of errors raised inside with a file or an element."""
    try:
        yield
    except FaultflowError as error:
        # A message that starts with a line number joins the file name as `file:line:`.
        joined = (
            f"{place}:{p}" if p.split(":")[0].isdigit() else f"{place}: {p}" for p in error.problems
        )
        raise type(error)(*joined) from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known if candidate != name}
    nearest = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def is_name(text: str) -> bool:
    """Whether the text can stand as a name in every table and file."""
    return bool(text.strip()) and not _UNPRINTABLE.search(text)


def quoted(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    listed = list(names)
    shown = ", ".join(f"'{name}'" for name in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most} more"


def one_of(name: str, known: Collection[str], noun: str) -> str:
    """The name, if it is known. Otherwise the error gives the nearest known one, or else all."""
    if name not in known:
        hint = suggestion(name, known) or f"; use {quoted(known, len(known))}"
        raise InputError(f"unknown {noun} '{name}'{hint}")
    return name
