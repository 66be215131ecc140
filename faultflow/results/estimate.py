"""A number with its error: the form in which every engine answers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from faultflow.results.verification import SIMULATION_MARGIN, Comparison, Range, Verification
from faultflow.support.arrays import Floats


class ErrorKind(StrEnum):
    """What an error is. The members are in order, from the most to the least dependable."""

    BOUNDS = "bounds"
    COMPUTED = "computed"
    CONFIDENCE_INTERVAL = "confidence interval"
    HEURISTIC = "heuristic"

    @classmethod
    def weakest(cls, *kinds: "ErrorKind") -> "ErrorKind":
        """Return the kind of a sum of errors, which is no more dependable than any of them."""
        return max(kinds, key=list(cls).index)

    @property
    def meaning(self) -> str:
        return _MEANINGS[self]


_MEANINGS = {
    ErrorKind.BOUNDS: "the distance between guaranteed bounds",
    ErrorKind.COMPUTED: "computed",
    ErrorKind.CONFIDENCE_INTERVAL: "the half-width of a 95% confidence interval",
    ErrorKind.HEURISTIC: "heuristic, and may be exceeded",
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """One value for each time asked for, or a single one. NaN is a value that the engine lacks."""

    value: Floats
    error: Floats
    """Absolute."""
    kind: ErrorKind = ErrorKind.COMPUTED
    band: Range | None = None
    """The ends, if the answer is an interval: bounds, the best and worst case, or a simulation's."""

    @classmethod
    def unknown(cls, size: int) -> "Estimate":
        return cls(np.full(size, np.nan), np.full(size, np.nan))

    def __add__(self, other: "Estimate") -> "Estimate":
        kind = ErrorKind.weakest(self.kind, other.kind)
        return Estimate(self.value + other.value, self.error + other.error, kind)

    def __mul__(self, factor: float | Floats) -> "Estimate":
        return Estimate(factor * self.value, np.abs(factor) * self.error, self.kind)

    def single(self) -> tuple[float, float]:
        """Return the value and the error of an estimate that has only one."""
        return self.value.item(), self.error.item()

    @property
    def range(self) -> Range:
        """Where the true values lie, beyond reasonable doubt."""
        if self.kind is ErrorKind.CONFIDENCE_INTERVAL:
            return Range.around(self.value, SIMULATION_MARGIN * self.error)
        lower, upper = self.band or (self.value, self.value)
        return Range(Range.around(lower, self.error).lower, Range.around(upper, self.error).upper)


def compared(
    own: Mapping[str, Estimate],
    second: Mapping[str, Estimate],
    engine: str,
    leading: Collection[str] | None = None,
) -> Verification:
    """Return the verdict on some columns, given those of a second engine. By default all lead."""
    comparisons = [Comparison(name, own[name].range, second[name].range) for name in own]
    return Verification.of(engine, comparisons, leading)
