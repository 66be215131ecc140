"""The integral of a curve from 0, which for an unavailability is the mean downtime.

Adaptive quadrature cannot find what no node touches. So the range is first cut at every jump, kink
and narrow peak that the curves declare, and the rule has a node at each end of an interval, where a
fast transient would start.
"""

import numpy as np

from faultflow.numerics.curves.quadrature import closed_rule
from faultflow.numerics.curves.solver import Solver
from faultflow.support.arrays import Floats

_NODES, _RULE = closed_rule(16)
_INSET = 1e-13
"""The end nodes lie this share of their time inside, so that they see the near side of a jump."""
_MOST_ROUNDS = 60
_MOST_INTERVALS = 400_000


def integral(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """The integral of the root's F up to each time, and its absolute error."""
    horizon = float(times.max())
    if not horizon:
        return np.zeros(times.size), np.zeros(times.size)
    graded = horizon * 4.0 ** -np.arange(1, 16)
    cuts = np.unique([0, *times, *graded, *solver.features(horizon)])
    asked = np.unique(times)
    owner = np.searchsorted(asked, cuts[1:])
    low = cuts[:-1]
    high = cuts[1:]
    totals = np.zeros(asked.size)
    errors = np.zeros(asked.size)

    for generation in range(_MOST_ROUNDS):
        values, misses, floors = _apply_rule(solver, low, high)
        # An interval's error counts against the integral up to the first time asked for after it.
        reliable = np.bincount(owner, np.where(misses < values / 4, values, 0), asked.size)
        share = np.cumsum(totals + reliable)[owner] * np.maximum(
            (high - low) / asked[owner], 1e-4 / cuts.size
        )
        done = (misses <= rtol / 20 * (values + share) + floors) | (
            high - low < 100 * _INSET * high
        )
        if generation == _MOST_ROUNDS - 1 or owner.size > _MOST_INTERVALS:
            done[:] = True
        totals += np.bincount(owner[done], values[done], asked.size)
        errors += np.bincount(owner[done], (misses + floors)[done], asked.size)
        if done.all():
            break
        middle = (low + high)[~done] / 2
        owner = np.tile(owner[~done], 2)
        low = np.append(low[~done], middle)
        high = np.append(middle, high[~done])

    totals = np.cumsum(totals)
    errors = np.cumsum(errors) + totals * (solver.error(solver.root) + solver.rounding())
    places = np.searchsorted(asked, times)
    return totals[places], errors[places]


def _apply_rule(solver: Solver, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """For each interval: the integral, the error of the rule, and the integral of the curve's
    absolute error.
    """
    widths = high - low
    inset = np.minimum(_INSET * high, widths / 2)
    points = (low + inset)[:, None] + (widths - 2 * inset)[:, None] * _NODES
    values = np.exp(solver.log_values(solver.root, points.ravel())[0]).reshape(points.shape)
    sums = values @ _RULE * widths[:, None]
    floors = solver.floor(points.ravel()).reshape(points.shape) @ _RULE[:, 0] * widths
    return sums[:, 0], np.abs(sums[:, 1:]).sum(axis=1), floors
