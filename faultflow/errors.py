"""The errors and warnings that faultflow raises."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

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


def warn(message: str) -> None:
    warnings.warn(message, FaultflowWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The list holds the warnings of the block once it has ended. They are passed on as well."""
    told: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FaultflowWarning)
        yield told
    for warning in caught:
        told += [str(warning.message)] * (warning.category is FaultflowWarning)
        warnings.warn(warning.message, stacklevel=3)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix the messages of errors raised inside with a file or an element."""
    try:
        yield
    except FaultflowError as error:
        # A message that starts with a line number joins the file name as `file:line:`.
        joined = (f"{place}:{p}" if p.split(":")[0].isdigit() else f"{place}: {p}" for p in error.problems)
        raise type(error)(*joined) from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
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
