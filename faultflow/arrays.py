"""Array types, and arithmetic on probabilities held as logarithms."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names are for the reader: numpy's annotations lose the element type in most operations.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]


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


def decimal(time: float) -> float:
    """Round away binary noise, so that events at 0.1 + 0.2 and at 0.3 coincide."""
    return float(f"{time:.15g}")
