"""Units of time and of rates."""

import re
from fractions import Fraction

from faultflow.errors import InputError

_SPELLINGS = {
    "s sec secs second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": Fraction(1),
    "d day days": Fraction(24),
    "wk week weeks": Fraction(168),
    "mo month months": Fraction(730),
    "y yr yrs year years": Fraction(8760),
}
HOURS = {word: hours for words, hours in _SPELLINGS.items() for word in words.split()}
FIT = Fraction(1, 10**9)
"""Per hour."""
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_DURATION = re.compile(rf"\s*({NUMBER})\s*([a-z]+)\s*", re.IGNORECASE)


def hours_in(time_unit: str) -> Fraction:
    """The length of a model's unit of time."""
    hours = HOURS.get(time_unit.strip().lower())
    if hours is None:
        has = f"'{time_unit}' is no unit of time" if time_unit else "none is stated"
        raise InputError(f"a unit can be converted only to the model's time_unit, and {has}")
    return hours


def duration(text: str, time_unit: str) -> float:
    """A time such as `10y` or `8760`, in a model's unit.

    >>> duration("1.5 d", "h")
    36.0
    """
    try:
        return float(text)
    except ValueError:
        found = _DURATION.fullmatch(text[:100])
    if not found or found[2].lower() not in HOURS:
        raise InputError(
            f"'{text[:40]}' is no time; write a number, with s, min, h, d, wk, mo or y if you like"
        )
    value = Fraction(found[1]) * HOURS[found[2].lower()] / hours_in(time_unit)
    return float(min(value, Fraction(10**300)))
