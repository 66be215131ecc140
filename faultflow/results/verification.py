"""Whether a second, independent method gives the same answer, and how much that proves."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultflow.errors import warn
from faultflow.support.arrays import Floats, floats

SIMULATION_MARGIN = 2.0
"""Twice the half-width of a 95% interval is passed by chance about once in ten thousand times."""
SHARP_ENOUGH = 0.1
"""A check verifies a figure only if it would have caught a relative error of this size."""
_ROUNDING = 1e-12
_NOTHING = 1e-45
"""The exact engines give a value of 0 with an error below this."""


class Range(NamedTuple):
    """Where one method says that some values lie."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, values: ArrayLike, errors: ArrayLike) -> "Range":
        values = np.atleast_1d(floats(values))
        slack = floats(errors) + np.where(np.isfinite(values), _ROUNDING * np.abs(values), 0)
        return cls(values - slack, values + slack)

    def plus(self, other: "Range") -> "Range":
        return Range(self.lower + other.lower, self.upper + other.upper)

    def minus(self, other: "Range") -> "Range":
        return Range(self.lower - other.upper, self.upper - other.lower)

    def text(self, at: int) -> str:
        return f"[{self.lower[at]:.8g}, {self.upper[at]:.8g}]"


class Comparison(NamedTuple):
    what: str
    first: Range
    second: Range

    @property
    def is_made(self) -> bool:
        """False if one of the methods gives none of the values."""
        return not (np.isnan(self.first.upper) | np.isnan(self.second.upper)).all()

    def difference(self, engine: str) -> str | None:
        """The first value for which the ranges do not overlap, in words."""
        _, first, second = self
        apart = np.flatnonzero((first.lower > second.upper) | (second.lower > first.upper))
        if not apart.size:
            return None
        at = int(apart[0])
        which = f" (value {at + 1} of {first.lower.size})" if first.lower.size > 1 else ""
        return (
            f"the {self.what}{which} is in {first.text(at)}, but by {engine} in {second.text(at)}"
        )

    def sharpness(self) -> float:
        """The least relative error, in any value of the first method, that would part the ranges.

        A value that is 0 within its error has no relative error, and is passed over. If all are,
        both methods must show them to be nothing.
        """
        _, first, second = self
        is_given = ~np.isnan(first.upper)
        is_zero = (first.lower <= 0) & (first.upper >= 0)
        judged = is_given & ~is_zero
        if not judged.any():
            reach, other_reach = (np.abs(one).max(axis=0)[is_given] for one in (first, second))
            return 0.0 if (np.maximum(reach, other_reach) <= _NOTHING).all() else math.inf

        sign = np.sign(first.upper[judged])
        least, most = np.sort(sign * np.array(first)[:, judged], axis=0)
        other_least, other_most = np.sort(sign * np.array(second)[:, judged], axis=0)
        with np.errstate(invalid="ignore"):
            unnoticed = np.maximum(other_most / least - 1, 1 - other_least / most)
        unnoticed[(least == math.inf) & (other_least == math.inf)] = 0
        return float(np.where(np.isnan(unnoticed), math.inf, unnoticed).max())


@dataclass(frozen=True)
class Verification:
    engine: str | None
    """The second method. None if there is none for this question."""
    agrees: bool | None
    """True only if the check would have caught an error of 10%. None if it proves less."""
    statement: str
    sharpness: float | None = None
    """The least relative error of the leading figure that the check would surely have caught."""

    @classmethod
    def impossible(cls, cause: str) -> "Verification":
        return cls._warned(None, None, f"NOT VERIFIED: {cause}")

    @classmethod
    def failed(cls, engine: str, finding: str) -> "Verification":
        statement = f"THE METHODS DISAGREE. DO NOT RELY ON THIS RESULT: {finding}"
        return cls._warned(engine, False, statement)

    @classmethod
    def _warned(
        cls, engine: str | None, agrees: bool | None, statement: str, sharpness: float | None = None
    ) -> "Verification":
        warn(statement)
        return cls(engine, agrees, statement, sharpness)

    @classmethod
    def of_all(cls, checks: Sequence["Verification"]) -> "Verification":
        """Several checks as one. A disagreement outweighs all, and an open verdict the rest."""
        verdicts = {check.agrees for check in checks}
        agrees = next(verdict for verdict in (False, None, True) if verdict in verdicts)
        engines = {name for check in checks if check.engine for name in check.engine.split("+")}
        statements = dict.fromkeys(check.statement for check in checks if check.agrees is agrees)
        known = [check.sharpness for check in checks if check.sharpness is not None]
        sharpness = max(known) if len(known) == len(checks) else None
        return cls("+".join(sorted(engines)) or None, agrees, "\n".join(statements), sharpness)

    @classmethod
    def of(
        cls, engine: str, comparisons: Iterable[Comparison], leading: Collection[str] | None = None
    ) -> "Verification":
        """Two methods agree where their ranges overlap, and those of the leading figures are narrow.

        `leading` names those figures; by default all lead. Any other that a method lacks is skipped.
        """
        listed = list(comparisons)
        for comparison in listed:
            if finding := comparison.difference(engine):
                return cls.failed(engine, finding)
        made = ", ".join(dict.fromkeys(one.what for one in listed if one.is_made))
        if not made:
            return cls.impossible(f"{engine} gives none of these values")

        leaders = [one for one in listed if leading is None or one.what in leading]
        if not any(one.is_made for one in leaders):
            return cls.impossible(f"{engine} does not give the leading figure")
        bluntest = max(leaders, key=Comparison.sharpness)
        sharpness = max(bluntest.sharpness(), _ROUNDING)
        if sharpness <= SHARP_ENOUGH:
            statement = (
                f"Verified: {engine} agrees on the {made}, within the errors of both. "
                f"A relative error of {sharpness:.1g} in the {bluntest.what} would have shown"
            )
            return cls(engine, True, statement, sharpness)
        size = f"a relative error of {sharpness:.2g}" if sharpness < math.inf else "any error"
        statement = (
            f"NOT VERIFIED: {engine} finds no difference, "
            f"but could have missed {size} in the {bluntest.what}"
        )
        return cls._warned(engine, None, statement, sharpness)
