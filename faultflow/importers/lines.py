"""Give the complaints of validation the line of the element that they name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from faultflow.errors import InputError


@contextmanager
def with_lines(lines: Mapping[str, int]) -> Iterator[None]:
    def placed(problem: str) -> str:
        found = (
            lines[name] for name in re.findall(r"'(.+?)'(?=[\s:;,]|$)", problem) if name in lines
        )
        return ": ".join([*map(str, [next(found, "")]), problem]).removeprefix(": ")

    try:
        yield
    except InputError as error:
        raise type(error)(*map(placed, error.problems)) from None
