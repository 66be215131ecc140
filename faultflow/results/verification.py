"""Whether a second, independent method gives the same answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultflow.errors import warn
from faultflow.support.arrays import Floats, floats

SIMULATION_MARGIN = 2.0
"""Twice the half-width of a 95% interval is passed by chance about once in ten thousand times."""
_ROUNDING = 1e-12


class Range(NamedTuple):
    """Where one method says that some values lie."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, values: ArrayLike, errors: ArrayLike) -> "Range":
        values = np.atleast_1d(floats(values))
        slack = floats(errors) + np.where(np.isfinite(values), _ROUNDING * np.abs(values), 0)
        return cls(values - slack, values + slack)

    def text(self, at: int) -> str:
        return f"[{self.lower[at]:.8g}, {self.upper[at]:.8g}]"


class Comparison(NamedTuple):
    what: str
    first: Range
    second: Range


@dataclass(frozen=True)
class Verification:
    engine: str | None
    """The second method. None if there is none for this question."""
    agrees: bool | None
    statement: str

    @classmethod
    def impossible(cls, cause: str) -> "Verification":
        statement = f"NOT VERIFIED: {cause}"
        warn(statement)
        return cls(None, None, statement)

    @classmethod
    def failed(cls, engine: str, finding: str) -> "Verification":
        statement = f"THE METHODS DISAGREE. DO NOT RELY ON THIS RESULT: {finding}"
        warn(statement)
        return cls(engine, False, statement)

    @classmethod
    def of_all(cls, checks: Sequence["Verification"]) -> "Verification":
        """Several checks as one.

        A disagreement outweighs all, and a check that was impossible the rest.
        """
        verdicts = {check.agrees for check in checks}
        agrees = False if False in verdicts else None if None in verdicts else True
        engines = sorted({check.engine for check in checks if check.engine})
        statements = dict.fromkeys(check.statement for check in checks)
        return cls("+".join(engines) or None, agrees, "\n".join(statements))

    @classmethod
    def of(cls, engine: str, comparisons: Iterable[Comparison]) -> "Verification":
        """Two methods agree where their ranges overlap.

        A value that one of them lacks is not compared.
        """
        compared = []
        widths = [0.0]
        for what, first, second in comparisons:
            apart = np.flatnonzero((first.lower > second.upper) | (second.lower > first.upper))
            if apart.size:
                at = int(apart[0])
                which = f" (value {at + 1} of {first.lower.size})" if first.lower.size > 1 else ""
                return cls.failed(
                    engine,
                    f"the {what}{which} is in {first.text(at)}, "
                    f"but by {engine} in {second.text(at)}",
                )
            with np.errstate(invalid="ignore", divide="ignore"):
                sizes = (
                    np.maximum(
                        np.abs(first.lower + first.upper), np.abs(second.lower + second.upper)
                    )
                    / 2
                )
                shares = (first.upper - first.lower + second.upper - second.lower) / 2 / sizes
            if not np.isnan(first.upper + second.upper).all():
                compared.append(what)
                widths += shares[np.isfinite(shares) & (sizes > 1e-200)].tolist()
        if not compared:
            return cls.impossible(f"{engine} gives none of these values")
        listed = ", ".join(dict.fromkeys(compared))
        sharpness = f"to a relative {max(*widths, _ROUNDING):.1g} at worst"
        return cls(
            engine,
            True,
            f"Verified: {engine} agrees on the {listed}, within the errors of both ({sharpness})",
        )
