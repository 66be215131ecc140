"""The integral of a curve from 0, which for an unavailability is the mean downtime.

Adaptive quadrature cannot find what no node touches. So the range is first cut at every jump, kink
and narrow peak that the curves declare, and the rule has a node at each end of an interval, where a
fast transient would start.
"""

from collections.abc import Callable, Iterable

import numpy as np

from faultflow.numerics.curves.solver import Solver
from faultflow.numerics.polynomials import clenshaw_curtis, tail
from faultflow.numerics.schedules import snapped
from faultflow.support.arrays import Floats, slices

_RULE = clenshaw_curtis(17)
_MARGIN = 20
"""The tolerance of the whole integral is so many times that of one interval."""
_INSET = 1e-13
"""The end nodes lie this share of their time inside, so that they see the near side of a jump."""
_MOST_ROUNDS = 200
_MOST_INTERVALS = 400_000
_BATCH = 1000
_LEAST_SHARE = 1e-4
"""All very short intervals together may use this share of the tolerance."""

Integrand = Callable[[Floats], tuple[Floats, Floats]]
"""Gives rows of values that are not negative, and their absolute errors."""


def integral(solver: Solver, times: Floats, rtol: float) -> tuple[Floats, Floats]:
    """Return the integral of the root's F up to each time, and its absolute error."""

    def probability(points: Floats) -> tuple[Floats, Floats]:
        return np.exp(solver.log_values(solver.root, points)[:1]), solver.floor(points)[None]

    (totals,), (errors,) = integrals(probability, solver.features(times.max()), times, rtol)
    return totals, errors + totals * (solver.error(solver.root) + solver.rounding())


def integrals(
    integrand: Integrand, features: Iterable[float], times: Floats, rtol: float
) -> tuple[Floats, Floats]:
    """Return the integral of each row up to each time, and its absolute error.

    NaN passes through.
    """
    horizon = float(times.max())
    if not horizon:
        nothing = np.zeros((len(integrand(np.zeros(1))[0]), times.size))
        return nothing, nothing.copy()
    graded = horizon * 4.0 ** -np.arange(1, 16)
    asked = np.unique(times)
    # What sets in at a time that is asked for, to within rounding, has added nothing by then.
    within = snapped(np.array([time for time in features if 0 < time < horizon]), asked)
    cuts = np.unique([0, *times, *graded, *within])
    owner = np.searchsorted(asked, cuts[1:])
    low = cuts[:-1]
    high = cuts[1:]
    totals = errors = np.zeros((1, asked.size))

    def by_time(values: Floats) -> Floats:
        return np.array([np.bincount(owner, row, asked.size) for row in values])

    for generation in range(_MOST_ROUNDS):
        parts = [_apply_rule(integrand, low[own], high[own]) for own in slices(low.size, _BATCH)]
        values, misses, floors = np.concatenate(parts, axis=-1)
        # An interval's error counts against the integral up to the first time asked for after it.
        reliable = by_time(np.where(misses < values / 4, values, 0))
        length = np.maximum((high - low) / asked[owner], _LEAST_SHARE / cuts.size)
        share = np.cumsum(totals + reliable, axis=1)[:, owner] * length
        done = ~(misses > rtol / _MARGIN * (values + share) + floors).any(axis=0)
        done |= high - low < 100 * _INSET * high
        if generation == _MOST_ROUNDS - 1 or owner.size > _MOST_INTERVALS:
            done[:] = True
        totals = totals + by_time(np.where(done, values, 0))
        errors = errors + by_time(np.where(done, misses + floors, 0))
        if done.all():
            break
        middle = np.where(low > 0, (low + high) / 2, high / 4)[~done]
        owner = np.tile(owner[~done], 2)
        low = np.append(low[~done], middle)
        high = np.append(middle, high[~done])

    places = np.searchsorted(asked, times)
    return np.cumsum(totals, axis=1)[:, places], np.cumsum(errors, axis=1)[:, places]


def _apply_rule(integrand: Integrand, low: Floats, high: Floats) -> Floats:
    """Return the integral, the rule's error and the integral of the given error.

    Each of the three is indexed by row and interval.
    """
    widths = high - low
    inset = np.minimum(_INSET * high, widths / 2)
    points = _RULE.nodes(low + inset, high - inset)
    values, floors = (rows.reshape(-1, *points.shape) for rows in integrand(points.ravel()))
    sums = values @ _RULE.to_mean_and_tail
    # The rule covers all but the two insets, which are taken at the value of their nodes.
    integral = (widths - 2 * inset) * sums[..., 0] + inset * (values[..., 0] + values[..., -1])
    return np.array([integral, widths * tail(sums) / 2, widths * (floors @ _RULE.weights)])
