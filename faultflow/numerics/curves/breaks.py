"""Bookkeeping of the times at which a curve is not smooth, so that meshes can have edges there."""

import heapq
import math
from collections.abc import Callable, Iterable

import numpy as np

from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.support.arrays import Bools, Floats, decimal

Breaks = dict[float, float]
"""Time to order: 0 for a jump, 1 for a kink, 2 for a jump in curvature, and so on."""

# Sums of delays multiply the breaks. The smoother ones are dropped and left to adaptive refinement.
_SMOOTH_ORDER = 9
_MOST_MILD = 48
_MOST_KINKS = 2000
_LEAST_LOG_GROWTH = math.log(4 / 3)
"""A residue grows by this much when its time grows fivefold, down to a Weibull shape of 0.2."""
_JUMP_CLEARANCE = 2 * SAME_TIME
"""A time that differs from an instant by this share is not taken for it."""


def merged(groups: Iterable[Breaks]) -> Breaks:
    """Return all the breaks of some curves, each with the lowest order that it has in any."""
    union: Breaks = {}
    for group in groups:
        for time, order in group.items():
            if order <= union.get(time, order):
                union[time] = order
    return union


def snapped_to_breaks(times: Floats, breaks: Breaks, rounding: Floats | None = None) -> Floats:
    """Return the times, with each that misses a break only by rounding moved onto it.

    Of several breaks at one instant the last is taken, so that all its jumps have come. Times that
    are differences carry the `rounding` of their terms, which must then be given.
    """
    return snapped(times, sorted(breaks), rounding)


def before_delay(times: Floats, delay: float, breaks: Breaks) -> Floats:
    """Return `times - delay`, snapped to 0 or to a break where only rounding separates them.

    The result is negative where the delay has not yet passed.
    """
    return snapped_to_breaks(times - delay, {0.0: 0, **breaks}, SAME_TIME * times)


def may_be_residue(
    log_values_at: Callable[[Floats], Floats], times: Floats, logs: Floats, breaks: Breaks
) -> Bools:
    """Return which of some logarithms, in rows, may stand for 0 but for the rounding of a break.

    Fixed times that coincide only to rounding let a curve that begins at a break grow a little. Such
    a residue was 0 just before, and still grows by much of itself just after. A small jump before a
    steep rise looks the same, so only `may_jump` can rule that out.
    """
    found = np.zeros(logs.shape, bool)
    at_break = np.isin(times, list(breaks)) & (times > 0)
    if at_break.any():
        earlier, later = (
            log_values_at(times[at_break] * (1 + side * _JUMP_CLEARANCE)) for side in (-1, 1)
        )
        found[:, at_break] = (earlier == -np.inf) & (later > logs[:, at_break] + _LEAST_LOG_GROWTH)
    return found


def may_jump(times: Floats, breaks: Breaks) -> Bools:
    """Return which times are within rounding of a jump."""
    jumps = sorted(time for time, order in breaks.items() if not order)
    return np.isin(snapped(times, jumps, _JUMP_CLEARANCE * times), jumps)


def moved_before_jumps(times: Floats, breaks: Breaks) -> Floats:
    """Return the times, with each that is within rounding below a jump moved clear of it.

    A table asks for such times to learn the value before the jump.
    """
    jumps = sorted(time for time, order in breaks.items() if not order)
    nearest = snapped(times, jumps, _JUMP_CLEARANCE * times)
    return np.where(nearest > times, nearest * (1 - _JUMP_CLEARANCE), times)


def summed(first: Breaks, second: Breaks, horizon: float) -> Breaks:
    """Return the breaks of the sum of two independent durations."""
    pairs = (
        {decimal(a + b): m + n}
        for a, m in first.items()
        for b, n in second.items()
        if a + b <= horizon
    )
    return thinned(merged(pairs), horizon)


def thinned(breaks: Breaks, horizon: float) -> Breaks:
    """Return the breaks that deserve an edge: all jumps, and the sharpest of the rest."""
    within = [
        (order, time)
        for time, order in breaks.items()
        if time <= horizon and order <= _SMOOTH_ORDER
    ]
    kept = [entry for entry in within if entry[0] == 0]
    kept += heapq.nsmallest(_MOST_KINKS, (entry for entry in within if 0 < entry[0] < 2))
    kept += heapq.nsmallest(_MOST_MILD, (entry for entry in within if entry[0] >= 2))
    return {time: order for order, time in kept}
