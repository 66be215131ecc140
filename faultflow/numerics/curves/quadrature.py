"""Adaptive quadrature of many non-negative integrals at once, each to a relative tolerance.

On each part of an interval, the last terms of the integrand's series stand for the error of the
rule, and the parts that matter are divided. Values are logarithms throughout.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.table import NEGLIGIBLE
from faultflow.numerics.polynomials import clenshaw_curtis, tail
from faultflow.support.arrays import Bools, Floats, Ints, finite_peak, log, selected, slices

_RULE = clenshaw_curtis(25)
_LOG_IRRELEVANT = math.log(NEGLIGIBLE)
_LOG_SPAN = 14.0
"""A part that is graded towards an end reaches this far below its length, in the logarithm."""
_MOST_ROUNDS = 80
_MOST_PARTS_FOR_EACH = 400
_BATCH_VALUES = 60_000
_WORTH_SHARING = 150
"""A range that occurs in so many integrals, over all rows, is evaluated once for them all."""
_LEAST_SPAN = 1e-308


class Intervals(NamedTuple):
    """Ranges of a duration s, sorted by the integral (`owner`) that they belong to.

    The remaining time y = t - s has its own bounds, because either of the two may be tiny beside t.
    """

    owner: Ints
    s_low: Floats
    s_high: Floats
    y_low: Floats
    y_high: Floats


Integrand = Callable[[Ints, Floats, Floats], Floats]
"""Maps the owners of m intervals, and s and y of shape (m, n), to logs of shape (rows, m, n)."""


class _Parts(NamedTuple):
    """Parts of intervals, by their distance from one end, or by the logarithm of that distance."""

    interval: Ints
    from_high: Bools
    is_log: Bools
    near: Floats
    far: Floats


def integrate(
    factor: Integrand,
    log_density: Callable[[Floats], Floats],
    intervals: Intervals,
    base: Floats,
    tolerance: float,
) -> tuple[Floats, float]:
    """Return `base` plus the integrals of factor times density, and their relative error.

    The base, the two functions and the sums are all logarithms.
    """
    count = intervals.owner.size
    by_y = intervals.y_high < intervals.s_high
    lengths = np.where(by_y, intervals.y_high - intervals.y_low, intervals.s_high - intervals.s_low)
    parts = _Parts(
        np.arange(count), np.zeros(count, bool), np.zeros(count, bool), np.zeros(count), lengths
    )
    total = base.copy()
    missed = np.full(base.shape, -np.inf)
    batch = _BATCH_VALUES // (_RULE.shares.size * min(len(base), 4) * max(len(base) // 16, 1)) + 1
    for generation in range(_MOST_ROUNDS):
        if not parts.interval.size:
            break
        batches = (selected(parts, own) for own in slices(parts.interval.size, batch))
        results = [_apply_rule(factor, log_density, intervals, own, tolerance) for own in batches]
        value, error = (np.concatenate(column, axis=1) for column in zip(*results))
        owner = intervals.owner[parts.interval]
        # Only parts that are roughly right may vouch for the size of their integral.
        known = total.copy()
        _accumulate(known, owner, np.where(error < value - 2, value, -np.inf))
        done = (
            error <= np.maximum(known[:, owner] + math.log(tolerance / 2), _LOG_IRRELEVANT)
        ).all(axis=0)
        if generation == _MOST_ROUNDS - 1 or owner.size > _MOST_PARTS_FOR_EACH * (count + 10):
            done = np.ones(owner.size, bool)
        _accumulate(total, owner[done], value[:, done])
        _accumulate(missed, owner[done], error[:, done])
        parts = _split(selected(parts, np.logical_not(done)), generation)
    relevant = total > _LOG_IRRELEVANT + 40
    return total, float(np.exp((missed[relevant] - total[relevant]).max(initial=-np.inf)))


def integrate_shared(
    factor: Callable[[Floats], Floats],
    log_density: Callable[[Floats], Floats],
    intervals: Intervals,
    base: Floats,
    tolerance: float,
) -> tuple[Floats, Intervals]:
    """Add to `base` the intervals whose range of y recurs often; return it and the other intervals.

    The factor depends on y alone, so it is evaluated once for each such range and the rest is a
    matrix product.
    """
    _, group, sizes = np.unique(
        intervals.y_low + 1j * intervals.y_high, return_inverse=True, return_counts=True
    )
    shared = np.flatnonzero(sizes * len(base) >= _WORTH_SHARING)
    if not shared.size:
        return base, intervals
    order = np.argsort(group, kind="stable")
    ends = np.cumsum(sizes)
    remaining = np.ones(group.size, bool)
    total = np.zeros(base.shape[::-1])
    # Late ranges come first: they usually hold most of an integral, and excuse errors in the rest.
    for index in shared[::-1]:
        members = order[ends[index] - sizes[index] : ends[index]]
        owner, s_low, s_high, y_low, y_high = selected(intervals, members)
        length = y_high[0] - y_low[0]
        if sizes[index] < 3 or length < 1e-3 * tolerance**0.5 * y_high[0]:
            continue  # Too few integrals, or so short a range that its ends differ by rounding.
        logs = factor(np.minimum(y_high[0] - length * _RULE.shares, np.nextafter(y_high[0], 0)))
        density = log_density(
            np.minimum(s_low[:, None] + length * _RULE.shares, np.nextafter(s_high, 0)[:, None])
        )
        if logs.max() > 50 or density.max() + math.log(length) > 50:
            continue  # Plain numbers could overflow.
        # Indexed by member, row, and then the integral and its last two terms.
        weighted = np.exp(density) * length * _RULE.to_mean_and_tail.T[:, None, :]
        sums = np.moveaxis(weighted @ np.exp(logs).T, 0, -1)
        grown = total[owner] + sums[..., 0]
        good = (tail(sums) <= tolerance / 10 * grown + NEGLIGIBLE).all(axis=1)
        total[owner[good]] = grown[good]
        remaining[members[good]] = False
    return np.logaddexp(base, log(total.T)), selected(intervals, remaining)


def _apply_rule(
    factor: Integrand,
    log_density: Callable[[Floats], Floats],
    intervals: Intervals,
    parts: _Parts,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Return the logarithms of the integral and of its error, by row and part."""
    owner = intervals.owner[parts.interval]
    s_low, s_high, y_low, y_high = (column[parts.interval, None] for column in intervals[1:])
    width = parts.far - parts.near
    distance = parts.near[:, None] + width[:, None] * _RULE.shares
    log_stretch = distance[parts.is_log]
    distance[parts.is_log] = np.exp(log_stretch)
    from_high = parts.from_high[:, None]
    step = np.where(from_high, -distance, distance)
    # Nodes stay inside their interval, so that they see the right side of a jump at its end.
    s = np.clip(
        np.where(from_high, s_high, s_low) + step, s_low, np.maximum(np.nextafter(s_high, 0), s_low)
    )
    y = np.clip(
        np.where(from_high, y_low, y_high) - step, y_low, np.maximum(np.nextafter(y_high, 0), y_low)
    )
    density = log_density(s)
    factors = factor(owner, s, y)
    weight = density.copy()
    weight[parts.is_log] += log_stretch
    logs = factors + weight
    peak = finite_peak(logs, 2)
    logs -= peak
    sums = np.exp(logs, out=logs) @ _RULE.to_mean_and_tail
    value = sums[:, :, 0]
    error = tail(sums) / 2
    rough = np.flatnonzero((error > tolerance / 2 * value).any(axis=0))
    if rough.size:
        # Times are known to their last digit only, which no refinement can mend.
        span = np.maximum(distance[rough, -1] - distance[rough, 0], _LEAST_SPAN)
        jitter = _variation(factors[:, rough]) * np.spacing(y[rough].max(axis=1))
        jitter += _variation(density[rough]) * np.spacing(s[rough].max(axis=1))
        error[:, rough] = np.maximum(
            error[:, rough] - 30 * value[:, rough] * np.minimum(jitter / span, 1), 0
        )
    scale = peak[:, :, 0] + log(width)
    return log(value) + scale, log(error) + scale


def _variation(logs: Floats) -> Floats:
    """Return by how much some logarithms vary over the inner nodes, capped where they are -inf."""
    inner = np.maximum(logs[..., 1:-1], -1e6)
    return np.minimum(inner.max(axis=-1) - inner.min(axis=-1), 1e3)


def _accumulate(totals: Floats, owner: Ints, logs: Floats) -> None:
    """Add each column of logarithms to the total of its owner, in place. Owners are sorted."""
    if not owner.size:
        return
    firsts = np.flatnonzero(np.concatenate([[True], owner[1:] != owner[:-1]]))
    owners = owner[firsts]
    before = totals[:, owners]
    peak = np.maximum(np.maximum.reduceat(logs, firsts, axis=1), np.maximum(before, -1e300))
    scaled = np.exp(
        logs - np.repeat(peak, np.concatenate([firsts[1:], [owner.size]]) - firsts, axis=1)
    )
    sums = np.add.reduceat(scaled, firsts, axis=1) + np.exp(before - peak)
    totals[:, owners] = log(sums) + peak


def _split(parts: _Parts, generation: int) -> _Parts:
    """Halve each part. One that keeps failing at an end is graded towards that end instead."""
    interval, from_high, is_log, near, far = (np.repeat(column, 2) for column in parts)
    middle = (parts.near + parts.far) / 2
    far[0::2] = middle
    near[1::2] = middle
    if generation == 0:
        from_high[1::2] = True
        near[1::2] = 0
        far[1::2] = middle
    elif generation >= 2:
        graded = np.flatnonzero(~parts.is_log & (parts.near == 0))
        top = log(parts.far[graded])
        far[2 * graded] = np.exp(top - _LOG_SPAN)
        is_log[2 * graded + 1] = True
        near[2 * graded + 1] = top - _LOG_SPAN
        far[2 * graded + 1] = top
    return _Parts(interval, from_high, is_log, near, far)
