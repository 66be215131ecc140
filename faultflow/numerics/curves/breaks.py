"""Bookkeeping of the times at which a curve is not smooth, so that meshes can have edges there."""

import heapq
from collections.abc import Iterable

import numpy as np

from faultflow.numerics.schedules import snapped
from faultflow.support.arrays import Floats, decimal

Breaks = dict[float, float]
"""Time to order: 0 for a jump, 1 for a kink, 2 for a jump in curvature, and so on."""

# Sums of delays multiply the breaks. The smoother ones are dropped and left to adaptive refinement.
_SMOOTH_ORDER = 9
_MOST_MILD = 48
_MOST_KINKS = 2000


def merged(groups: Iterable[Breaks]) -> Breaks:
    """Return all the breaks of some curves, each with the lowest order that it has in any."""
    union: Breaks = {}
    for group in groups:
        for time, order in group.items():
            if order <= union.get(time, order):
                union[time] = order
    return union


def past_jumps(times: Floats, breaks: Breaks) -> Floats:
    """Return the times, with each that falls short of a jump only by rounding moved up to it."""
    jumps = sorted(time for time, order in breaks.items() if not order)
    return np.maximum(times, snapped(times, jumps))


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
