"""Redundancy as equipment lists state it: `3x50%` or `2oo3`."""

import math
import re
from typing import NamedTuple

from faultflow.errors import InputError

_BY_CAPACITY = re.compile(r"(\d{1,4}) ?[x×*] ?(\d{1,3}(?:[.,]\d+)?) ?%", re.IGNORECASE)
_BY_VOTE = re.compile(r"(\d{1,4}) ?(?:oo|out of) ?(\d{1,4})", re.IGNORECASE)
_WITH_SPARES = re.compile(r"(\d{1,4}) ?\+ ?(\d{1,4})")
_SINGLE = re.compile(r"single|simplex|none|no|series|100 ?%", re.IGNORECASE)
_IN_WORDS = re.compile(r".*(stand-?by|n ?\+ ?\d|\d ?[x×] ?\d+ ?%|\doo\d).*", re.IGNORECASE)
_FULL = 99.0
"""Three units of 33% are meant to carry the whole load."""


class Configuration(NamedTuple):
    installed: int
    needed: int
    """How many of the units must work."""


def is_configuration(text: str) -> bool:
    """True if a text tells of redundancy, whether or not in a form that can be read."""
    forms = (_BY_CAPACITY, _BY_VOTE, _WITH_SPARES, _IN_WORDS)
    return any(form.fullmatch(text[:100]) for form in forms)


def configuration_in(text: str) -> Configuration | None:
    """Return the units and how many of them must work, or None where there is no redundancy.

    >>> configuration_in("3 x 50%"), configuration_in("4x33%").needed
    (Configuration(installed=3, needed=2), 3)
    """
    if _SINGLE.fullmatch(text):
        return None
    if vote := _BY_VOTE.fullmatch(text):
        found = Configuration(int(vote[2]), int(vote[1]))
    elif spared := _WITH_SPARES.fullmatch(text):
        found = Configuration(int(spared[1]) + int(spared[2]), int(spared[1]))
    elif (shares := _BY_CAPACITY.fullmatch(text)) and (share := float(shares[2].replace(",", "."))):
        found = Configuration(int(shares[1]), _units_needed(share))
    else:
        raise InputError(
            f"the configuration '{text[:40]}' is not of the form 3x50% or 2oo3; "
            "if its column gives no redundancy, set that aside with --column HEADING=none"
        )
    if not 0 < found.needed <= found.installed:
        raise InputError(f"in the configuration '{text}', all units together are not enough")
    return found


def _units_needed(percent: float) -> int:
    """Return how many units carry the load. 33% is a rounded third, but 49.5% is no half.

    >>> _units_needed(33), _units_needed(49.5), _units_needed(60)
    (3, 3, 2)
    """
    needed = math.ceil(100 / percent)
    one_less = needed - 1
    has_no_round_share = one_less > 0 and 100 % one_less != 0
    return one_less if has_no_round_share and one_less * percent >= _FULL else needed
