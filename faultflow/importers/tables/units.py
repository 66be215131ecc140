"""Units as people write them in tables: in a heading, a cell, a number format or a note."""

import math
import re
import unicodedata
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from faultflow.support.units import FIT, HOURS

_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_MULTIPLES = {"": 1.0, "thousand": 1e3, "1000": 1e3, "million": 1e6, "billion": 1e9}
_MULTIPLE = r"(?P<multiple>1e\d|thousand|1000|million|billion|) ?"
_TIME = re.compile(rf"{_MULTIPLE}(?P<word>[a-z]+)")
_RATE = re.compile(
    rf"(?:x? ?1?e-(?P<exponent>\d) ?)?(?:1|failures?|f)? ?(?:/|per) ?{_MULTIPLE}(?P<word>[a-z]+)"
)
_SYNONYMS = {
    "fits": "fit",
    "fpmh": "/1e6 h",
    "per annum": "/y",
    "p.a.": "/y",
    "/a": "/y",
    "1/a": "/y",
    "kh": "1000 h",
    "khr": "1000 h",
    "khrs": "1000 h",
    "percent": "%",
}
_PLAIN = re.compile(r"-|–|—|#|pcs?|pieces?|units?|items?|ea|each|off|nos?|(per|on|/) ?demand")


class Kind(Enum):
    TIME = "a time"
    RATE = "a rate"
    PERCENTAGE = "a percentage"
    PLAIN = "a plain number"


class Unit(NamedTuple):
    kind: Kind
    word: str = ""
    """As the model language writes it."""
    divisor: float = 1.0

    @property
    def size(self) -> float:
        """The unit in hours, per hour, or as a plain number."""
        if self.kind is Kind.TIME:
            return float(HOURS[self.word]) / self.divisor
        if self.kind is Kind.RATE:
            return float(FIT if self.word == "FIT" else 1 / HOURS[self.word[1:]]) / self.divisor
        return 0.01 if self.kind is Kind.PERCENTAGE else 1.0

    def equals(self, other: "Unit") -> bool:
        return self.kind is other.kind and math.isclose(self.size, other.size)


def plain(text: str) -> str:
    """Return a heading or a unit in small letters, with single blanks and powers as in `1e-6`.

    >>> plain("Failure_Rate  (x10⁻⁶ h⁻¹)")
    'failure rate (x1e-6 h^-1)'
    """
    text = _SUPERSCRIPTS.sub(lambda power: f"^{power[0]}", text[:300])
    text = unicodedata.normalize("NFKC", text).lower().replace("_", " ")
    text = text.replace("−", "-").replace("×", "x").replace("10^", "1e")
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    """Return the unit that a whole text states, with or without brackets.

    >>> unit_in("(failures per 10^6 h)")
    Unit(kind=<Kind.RATE: 'a rate'>, word='/h', divisor=1000000.0)
    """
    words = plain(text).strip("()[] ").removeprefix("in ")
    words = _SYNONYMS.get(words, words).rstrip(".").replace("1,000,000", "1e6")
    words = re.sub(r"\b([a-z]+) ?\^?-1$", r"/\1", words)
    if words == "fit":
        return Unit(Kind.RATE, "FIT")
    if words == "%":
        return Unit(Kind.PERCENTAGE, "%")
    if _PLAIN.fullmatch(words):
        return Unit(Kind.PLAIN)
    found = _RATE.fullmatch(words) or _TIME.fullmatch(words)
    if not found or found["word"] not in HOURS:
        return None
    multiple = _MULTIPLES.get(found["multiple"]) or float(found["multiple"])
    if found.re is _TIME:
        return Unit(Kind.TIME, found["word"], 1 / multiple)
    return Unit(Kind.RATE, f"/{found['word']}", multiple * 10.0 ** int(found["exponent"] or 0))
