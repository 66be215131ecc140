"""The times and the tolerance that an analysis is asked for."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.errors import InputError
from faultflow.support.arrays import Floats, decimal
from faultflow.support.units import duration

DEFAULT_RTOL = 1e-6
_DEFAULT_STEPS = 100


def checked_times(times: ArrayLike, time_unit: str = "") -> Floats:
    """A time may be text with a unit, such as `10y`, if the model's unit is known."""
    listed: Any = [times] if isinstance(times, str) else times
    if isinstance(listed, list | tuple):
        listed = [duration(time, time_unit) if isinstance(time, str) else time for time in listed]
    try:
        points = np.array(listed, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("times must be numbers") from None
    if points.ndim != 1 or not points.size:
        raise InputError("give one time, or a flat list of times")
    limits.require(points.size, limits.TIME_POINTS, "time points")
    wrong = points[~((points == 0) | ((points >= 1e-100) & (points <= 1e100)))]
    if wrong.size:
        raise InputError(f"a time must be 0, or lie between 1e-100 and 1e100; found {wrong[0]:g}")
    return points + 0.0  # Turns -0 into 0.


def checked_rtol(rtol: float | None, default: float = DEFAULT_RTOL) -> float:
    if rtol is None:
        return default
    if not 0 < rtol < 1:
        raise InputError(f"the relative tolerance must lie between 0 and 1; found {rtol:g}")
    return rtol


def time_grid(until: float, step: float | None = None) -> Floats:
    """Evenly spaced times from 0.

    Parameters
    ----------
    until
        The last time, which is always included.
    step
        By default a hundredth of that.

    Returns
    -------
    The times.

    Examples
    --------
    >>> time_grid(1, 0.3).tolist()
    [0.0, 0.3, 0.6, 0.9, 1.0]
    """
    if not 0 < until < math.inf:
        raise InputError(f"the end of a time grid must be positive and finite; found {until:g}")
    step = until / _DEFAULT_STEPS if step is None else step
    if not 0 < step < math.inf:
        raise InputError(f"the step of a time grid must be positive and finite; found {step:g}")
    limits.require(until / step + 1, limits.TIME_POINTS, "time points", "take a longer step")
    return np.array(
        [*(decimal(index * step) for index in range(max(math.ceil(until / step - 1e-9), 1))), until]
    )
