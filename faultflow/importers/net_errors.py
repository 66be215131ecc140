"""The line and the element in a message about a net in XML."""

from collections.abc import Iterator
from contextlib import contextmanager

from faultflow.errors import FaultflowError
from faultflow.importers.markup import Tag


@contextmanager
def located_in(tag: Tag, subject: str) -> Iterator[None]:
    """Prefix errors with one line and a subject. An error that has its own line keeps that."""

    def placed(problem: str) -> str:
        line, _, cause = problem.partition(": ")
        if line.isdigit():
            return f"{line}: {subject}: {cause}"
        return f"{tag.line}: {subject}: {problem}"

    try:
        yield
    except FaultflowError as error:
        raise type(error)(*map(placed, error.problems)) from None
