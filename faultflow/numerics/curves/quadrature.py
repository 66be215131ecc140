"""Adaptive quadrature of many non-negative integrals at once, each to a relative tolerance.

Each interval has two estimates of different order. Their difference stands for its error, and the
intervals that matter are divided. Source of the rule: Clenshaw and Curtis (1960).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.table import NEGLIGIBLE
from faultflow.support.arrays import Bools, Floats, Ints, finite_peak, log


def closed_rule(order: int) -> tuple[Floats, Floats]:
    """The Clenshaw-Curtis nodes on [0, 1], both ends included, and a matrix to apply to the values
    at them.

    Its columns give the integral and the last two Chebyshev coefficients, which bound the error.
    """
    nodes = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2
    to_coefficients = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * nodes - 1, order)).T
    weights = to_coefficients @ [0 if n % 2 else 1 / (1 - n * n) for n in range(order + 1)]
    return nodes, np.column_stack([weights, to_coefficients[:, -2:] / 2])


_NODES, _RULE = closed_rule(24)
_LOG_IRRELEVANT = math.log(NEGLIGIBLE)
_LOG_SPAN = 14.0
_MOST_ROUNDS = 80
_MOST_PARTS_FOR_EACH = 400
_BATCH_VALUES = 60_000
_WORTH_SHARING = 150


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
"""Maps the owners of m intervals, and s and y of shape (m, n), to logarithms of shape (rows, m, n).
"""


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
    """Add the integrals of factor times density to `base`, all as logarithms.

    Also return the relative error.
    """
    count = intervals.owner.size
    by_y = intervals.y_high < intervals.s_high
    lengths = np.where(by_y, intervals.y_high - intervals.y_low, intervals.s_high - intervals.s_low)
    parts = _Parts(
        np.arange(count), np.zeros(count, bool), np.zeros(count, bool), np.zeros(count), lengths
    )
    total = base.copy()
    missed = np.full(base.shape, -np.inf)
    batch = (
        max(_BATCH_VALUES // (_NODES.size * min(len(base), 4)), 1) // max(len(base) // 16, 1) + 1
    )
    for generation in range(_MOST_ROUNDS):
        if not parts.interval.size:
            break
        slices = (
            _Parts(*(c[at : at + batch] for c in parts))
            for at in range(0, parts.interval.size, batch)
        )
        results = [_apply_rule(factor, log_density, intervals, part, tolerance) for part in slices]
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
        parts = _split(_Parts(*(column[~done] for column in parts)), generation)
    relevant = total > _LOG_IRRELEVANT + 40
    return total, float(np.exp((missed[relevant] - total[relevant]).max(initial=-np.inf)))


def integrate_shared(
    factor: Callable[[Floats], Floats],
    log_density: Callable[[Floats], Floats],
    intervals: Intervals,
    base: Floats,
    tolerance: float,
) -> tuple[Floats, Intervals]:
    """Add the intervals whose range of y recurs in many integrals to `base`, and return those that
    remain.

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
    # Late ranges come first: they usually hold most of an integral, and so excuse errors in the
    # early ones.
    for index in shared[::-1]:
        members = order[ends[index] - sizes[index] : ends[index]]
        owner, s_low, s_high, y_low, y_high = (column[members] for column in intervals)
        length = y_high[0] - y_low[0]
        if sizes[index] < 3 or length < 1e-3 * tolerance**0.5 * y_high[0]:
            continue
        logs = factor(np.minimum(y_high[0] - length * _NODES, np.nextafter(y_high[0], 0)))
        density = log_density(
            np.minimum(s_low[:, None] + length * _NODES, np.nextafter(s_high, 0)[:, None])
        )
        if logs.max() > 50 or density.max() + math.log(length) > 50:
            continue
        sums = (np.exp(density) * length * _RULE.T[:, None, :]) @ np.exp(logs).T
        grown = total[owner] + sums[0]
        good = (np.abs(sums[1]) + np.abs(sums[2]) <= tolerance / 20 * grown + NEGLIGIBLE).all(
            axis=1
        )
        total[owner[good]] = grown[good]
        remaining[members[good]] = False
    return np.logaddexp(base, log(total.T)), Intervals(*(column[remaining] for column in intervals))


def _apply_rule(
    factor: Integrand,
    log_density: Callable[[Floats], Floats],
    intervals: Intervals,
    parts: _Parts,
    tolerance: float,
) -> tuple[Floats, Floats]:
    owner = intervals.owner[parts.interval]
    s_low, s_high, y_low, y_high = (column[parts.interval, None] for column in intervals[1:])
    width = parts.far - parts.near
    distance = parts.near[:, None] + width[:, None] * _NODES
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
    sums = np.exp(logs, out=logs) @ _RULE
    value = sums[:, :, 0]
    error = np.abs(sums[:, :, 1]) + np.abs(sums[:, :, 2])
    rough = np.flatnonzero((error > tolerance / 2 * value).any(axis=0))
    if rough.size:
        # Times are known to their last digit only, which no refinement can mend.
        span = np.maximum(distance[rough, -1] - distance[rough, 0], 1e-308)
        jitter = _variation(factors[:, rough]) * np.spacing(y[rough].max(axis=1))
        jitter += _variation(density[rough]) * np.spacing(s[rough].max(axis=1))
        error[:, rough] = np.maximum(
            error[:, rough] - 30 * value[:, rough] * np.minimum(jitter / span, 1), 0
        )
    scale = peak[:, :, 0] + log(width)
    return log(value) + scale, log(error) + scale


def _variation(logs: Floats) -> Floats:
    inner = np.maximum(logs[..., 1:-1], -1e6)
    return np.minimum(inner.max(axis=-1) - inner.min(axis=-1), 1e3)


def _accumulate(totals: Floats, owner: Ints, logs: Floats) -> None:
    if owner.size:
        firsts = np.flatnonzero(np.concatenate([[True], owner[1:] != owner[:-1]]))
        owners = owner[firsts]
        peak = np.maximum(
            np.maximum(np.maximum.reduceat(logs, firsts, axis=1), totals[:, owners]), -1e300
        )
        scaled = np.exp(
            logs - np.repeat(peak, np.concatenate([firsts[1:], [owner.size]]) - firsts, axis=1)
        )
        totals[:, owners] = (
            log(np.add.reduceat(scaled, firsts, axis=1) + np.exp(totals[:, owners] - peak)) + peak
        )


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
