"""The density of a tabulated curve, from the slope of its table.

At a break a table holds only the value, and just after one its slope has few digits.
"""

import numpy as np

from faultflow.distributions.law import mass_between
from faultflow.numerics.curves.breaks import Breaks
from faultflow.numerics.curves.measures import DurationMeasure
from faultflow.numerics.schedules import SAME_TIME, count_reached, elapsed_since
from faultflow.support.arrays import A_FEW_ROUNDINGS, Bools, Floats

_DERIVATIVE_ROUNDING = 1e-13
"""The rounding in a table's slope by the logarithm of time, as a share of the smaller tail."""
_ROUNDING_NEAR_A_BREAK = 2e-14
"""The rounding in the time since a break, as a share of the whole time."""
_JUST_AFTER_ZERO = 1e-290

_STEPS = np.array([2e-7, 8e-7, 32e-7])
"""How long after a break a table is read, as shares of the time."""
_MARGIN = 10
"""The error of a limit, as a multiple of the distance between two extrapolations.

It covers a density that leaves its limit as a power of the time, down to an exponent of 0.07.
"""
_LARGEST_ERROR = 1e-4
"""A density that falls after a break, and whose limit has a larger relative error, may be a pole."""


def density(measure: DurationMeasure, times: Floats) -> Floats:
    """Return two rows: the density, and its rounding. At a sharp break it needs `density_after`."""
    points = np.maximum(times, _JUST_AFTER_ZERO)
    since, orders = _latest_breaks(points, measure.breaks)
    # Where the slope goes on without a jump, it is read just before the break.
    points = np.where((since == 0) & (orders > 1), points * (1 - 3 * SAME_TIME), points)
    values = np.exp(measure.log_density(points))
    tail_by_time = np.exp(measure.log_values(points).min(axis=0)) / points * (times > 0)
    rounding = _DERIVATIVE_ROUNDING * tail_by_time
    rounding += (tail_by_time + values) * rounding_since_break(times, measure.breaks)
    return np.array([values, rounding])


def rounding_since_break(times: Floats, breaks: Breaks) -> Floats:
    """Return the relative rounding in the time since the latest break, and 0 at a break itself."""
    since, _ = _latest_breaks(times, breaks)
    return np.divide(_ROUNDING_NEAR_A_BREAK * times, since, np.zeros(times.size), where=since > 0)


def is_sharp_break(times: Floats, breaks: Breaks) -> Bools:
    """Return which times after 0 are those of a jump, a pole or a kink."""
    since, orders = _latest_breaks(times, breaks)
    return (since == 0) & (orders <= 1)


def density_after(measure: DurationMeasure, instants: Floats) -> Floats:
    """Return two rows: the limit of the density from later times, and its error.

    It is extrapolated from three times just after each instant. It is NaN if they suggest a
    pole, or if the density may be different before or between them.
    """
    times = instants * (1 + _STEPS[:, None])
    (first, rounding), (second, _), (third, _) = (density(measure, row) for row in times)
    # Each estimate is the linear extrapolation to 0 from two steps, h and 4 h.
    limit = first - (second - first) / 3
    second_estimate = second - (third - second) / 3
    error = 2 * rounding + _MARGIN * np.abs(limit - second_estimate)
    may_be_a_pole = (first - second > 2 * rounding) & (error > _LARGEST_ERROR * limit)

    breaks = np.array(sorted(measure.breaks))
    is_undisturbed = count_reached(breaks, times[-1]) == count_reached(breaks, instants)
    is_known = is_undisturbed & ~may_be_a_pole & ~_has_burst(measure, instants, times[0], first)
    return np.where(is_known, [np.maximum(limit, 0), error], np.nan)


def _has_burst(measure: DurationMeasure, starts: Floats, ends: Floats, densities: Floats) -> Bools:
    """Return which spans hold clearly more probability than the densities at their ends explain."""
    before, after = (np.exp(measure.log_values(times)) for times in (starts, ends))
    masses, sizes = mass_between(before, after)
    return masses > 2 * densities * (ends - starts) + (measure.error + A_FEW_ROUNDINGS) * sizes


def _latest_breaks(times: Floats, breaks: Breaks) -> tuple[Floats, Floats]:
    """Return how long ago the latest break after 0 was, which may be infinite, and its order.

    Of several breaks at one instant, the order is that of the sharpest.
    """
    instants = np.array([-np.inf, *sorted(time for time in breaks if time > 0)])
    orders = np.array([0, *(breaks[time] for time in instants[1:])], float)
    for at in np.flatnonzero(np.diff(instants) <= SAME_TIME * instants[1:]):
        orders[at + 1] = min(orders[at], orders[at + 1])
    latest = count_reached(instants, times) - 1
    return elapsed_since(instants[latest], times), orders[latest]
