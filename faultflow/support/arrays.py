"""Array types, and arithmetic on probabilities held as logarithms."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names are for the reader: numpy's annotations lose the element type in most operations.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]


Columns = TypeVar("Columns", bound=tuple[Floats, ...])
EPSILON = float(np.finfo(float).eps)
A_FEW_ROUNDINGS = 1e-15
"""The relative error of a short computation."""
TINY = 1e-300
"""It stands in for 0 in a divisor or a logarithm, and is still a normal float."""


def selected(columns: Columns, which: Bools | Ints | slice) -> Columns:
    """Return a named tuple of arrays with only some of their entries."""
    return type(columns)(*(column[which] for column in columns))


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def log(values: ArrayLike) -> Floats:
    """The logarithm, with log(0) = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(floats(values))


def finite_peak(logs: Floats, axis: int) -> Floats:
    """The maximum along an axis, made safe to subtract where all terms are zero."""
    return np.maximum(logs.max(axis=axis, keepdims=True), -1e300)


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """log(sum(exp(logs))), without overflow or underflow."""
    peak = finite_peak(logs, axis)
    return log(np.exp(logs - peak).sum(axis=axis)) + peak.squeeze(axis)


def sums_of_others(logs: Floats) -> Floats:
    """For each row the sum of all other rows. It does not subtract, so -inf is safe."""
    others = np.zeros_like(logs)
    np.cumsum(logs[:-1], axis=0, out=others[1:])
    others[:-1] += np.cumsum(logs[:0:-1], axis=0)[::-1]
    return others


def slices(count: int, size: int) -> Iterator[slice]:
    """Yield slices that cover so many items, with `size` in each but the last, and at least one."""
    size = max(size, 1)
    return (slice(first, first + size) for first in range(0, count, size))


def decimal(time: float) -> float:
    """Round away binary noise, so that events at 0.1 + 0.2 and at 0.3 coincide."""
    return float(f"{time:.15g}")


def scrambled(values: Ints) -> Ints:
    """A 64-bit hash of each integer (the finaliser of SplitMix64)."""
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def ranges(pointers: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """All entries of some rows of a compressed table: for each, its place among the rows, and its
    index.
    """
    counts = pointers[rows + 1] - pointers[rows]
    owner = np.repeat(np.arange(rows.size), counts)
    return owner, np.arange(owner.size) + (pointers[rows] - np.cumsum(counts) + counts)[owner]


class Numbering:
    """Numbers 64-bit keys in the order in which their batches arrive."""

    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)
        self._numbers = np.empty(0, np.int32)

    @property
    def count(self) -> int:
        return self._keys.size

    def add(self, keys: Ints) -> tuple[Ints, Ints]:
        """The number of each key, and for each new number the place of a key that has it."""
        distinct, inverse = np.unique(keys, return_inverse=True)
        places = np.searchsorted(self._keys, distinct)
        known = places < self.count
        known[known] = self._keys[places[known]] == distinct[known]
        numbers = np.empty(distinct.size, np.int32)
        example = np.empty(distinct.size, int)
        numbers[known] = self._numbers[places[known]]
        numbers[~known] = self.count + np.arange((~known).sum())
        example[inverse] = np.arange(keys.size)
        self._keys = np.insert(self._keys, places[~known], distinct[~known])
        self._numbers = np.insert(self._numbers, places[~known], numbers[~known])
        return numbers[inverse], example[~known]
