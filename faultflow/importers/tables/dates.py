"""Dates in the cells of a table."""

import re
from collections.abc import Iterable
from datetime import datetime

from faultflow.errors import InputError

DATE = re.compile(
    r"(\d{4}|\d{1,2})([-./])(\d{1,2})\2(\d{4}|\d{1,2})(?:[ "
    r"Tt](\d{1,2}):(\d{2})(?::(\d{2})(?:\.\d+)?)?)?"
)
ORDERS = ("dmy", "mdy")


def date_order(cells: Iterable[tuple[int, str]]) -> str:
    """Whether the day or the month comes first in some cells, each given with its line."""
    doubtful = None
    for line, text in cells:
        match = DATE.fullmatch(text)
        if not match or len(match[1]) == 4:
            continue
        if match[2] == "." or int(match[1]) > 12:
            return "dmy"
        if int(match[3]) > 12:
            return "mdy"
        doubtful = doubtful or f"{line}: '{text}'"
    if doubtful:
        raise InputError(
            f"{doubtful} may have the day or the month first; "
            "say --date-order dmy or --date-order mdy"
        )
    return "dmy"


def date_in(text: str, order: str) -> datetime:
    match = DATE.fullmatch(text)
    if not match or 4 not in (len(match[1]), len(match[4])):
        raise InputError(
            f"expected a date with a year of four digits, such as 2024-03-31; found '{text[:40]}'"
        )
    parts = dict(zip("ymd" if len(match[1]) == 4 else order, map(int, match.group(1, 3, 4))))
    hour, minute, second = (int(part or 0) for part in match.group(5, 6, 7))
    try:
        return datetime(parts["y"], parts["m"], parts["d"], hour, minute, second)
    except ValueError:
        raise InputError(f"there is no date '{text}'") from None
