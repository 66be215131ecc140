"""What the number format of a cell in a workbook adds to its value."""

import re
from functools import lru_cache
from typing import NamedTuple

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]')


class NumberFormat(NamedTuple):
    label: str
    """The text that is shown with the number, such as a unit."""
    is_percentage: bool
    """True if the value is shown multiplied by 100. A percent sign in quotes is only a label."""
    shown_scale: float
    """Each comma after the digits shows the value in thousands."""


@lru_cache(maxsize=256)
def number_format(code: str) -> NumberFormat:
    """Return what a format code does to a positive number.

    >>> number_format('0.0" FIT";-0.0')
    NumberFormat(label='FIT', is_percentage=False, shown_scale=1.0)
    """
    masked = _LITERAL.sub(lambda literal: "L" * len(literal[0]), code)
    section = code[: len(masked.split(";")[0])]
    label = "".join(filter(None, (part for found in _LITERAL.findall(section) for part in found)))
    placeholders = _LITERAL.sub("", section).strip()
    commas = len(placeholders) - len(placeholders.rstrip(","))
    return NumberFormat(label.strip(), "%" in placeholders, 1000.0**-commas)
