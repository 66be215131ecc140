"""Rewards over time: the values with one more tick on the clock follow from those before."""

from collections.abc import Callable

import numpy as np

from faultflow.errors import LimitError
from faultflow.numerics.schedules import SAME_TIME
from faultflow.stpn.collocation.operator import Operator
from faultflow.stpn.question import NetRequest
from faultflow.support import progress
from faultflow.support.arrays import A_FEW_ROUNDINGS, Floats, Ints

_MOST_STEPS = 150
"""Later ticks are reached in the space that the earlier ones span."""
_MOST_FIRINGS = 2000
_LAST_TERM = 1e-17
"""A series ends with a term that is less than this share of it."""
_ROUNDING_OF_STEP = 1e-14
"""A step sums a few tens of terms, each with its rounding."""
_DECAYED = 1e-6


def over_time(
    operator: Operator, tick: float, rates: Floats, request: NetRequest
) -> tuple[Floats, Floats]:
    """Return the values by reward and time, and the error of the marching alone."""
    ticks = request.times / tick
    wholes = np.floor(ticks * (1 + SAME_TIME)).astype(np.int64)
    fractions = np.maximum(ticks - wholes, 0)

    def within_a_tick(first: Floats) -> Floats:
        total = term = first
        for _ in range(_MOST_FIRINGS):
            term = operator.expected(term)
            total = total + term
            if np.abs(term).max() <= _LAST_TERM * np.abs(total).max():
                return total
        raise LimitError("too many firings come within one tick; simulate instead")

    def step(values: Floats) -> Floats:
        return within_a_tick(operator.expected(values, of_ticks=True))

    def read(values: Floats) -> Floats:
        return operator.at_start(values, fractions)

    march = _by_steps if wholes.max() <= _MOST_STEPS else _by_projection
    answers = []
    for row in rates:
        first = (
            within_a_tick(operator.earned(row))
            if request.cumulative
            else step(row[operator.cell_of])
        )
        answers.append(march(step, read, first, wholes, request.cumulative))
    values, errors = np.array(answers).swapaxes(0, 1)

    # At time 0 the polynomial would only be close to a value that is known.
    is_start = request.times == 0
    known = [operator.at_start(row[operator.cell_of], np.zeros(1)) for row in rates]
    values[:, is_start] = 0 if request.cumulative else known
    return values, errors * ~is_start


Map = Callable[[Floats], Floats]


def _by_steps(
    step: Map, read: Map, first: Floats, wholes: Ints, summed: bool
) -> tuple[Floats, Floats]:
    """Return the readings after `wholes` steps, or their sums up to there, and their rounding."""
    found = np.zeros(wholes.size)
    values = first
    for whole in progress.track(range(wholes.max() + 1), "ticks"):
        values = step(values) if whole else values
        found += read(values) * ((wholes >= whole) if summed else (wholes == whole))
    return found, _ROUNDING_OF_STEP * (wholes + 1) * np.abs(found)


def _by_projection(
    step: Map, read: Map, first: Floats, wholes: Ints, summed: bool
) -> tuple[Floats, Floats]:
    """Return the same as `_by_steps` by Arnoldi's method, with an estimate of the error.

    The powers of the step are projected on the span of the first few. The estimate is four times
    the change over the last ten of those.
    """
    norm = float(np.linalg.norm(first))
    if not norm:
        return np.zeros(wholes.size), np.zeros(wholes.size)
    scale = np.abs(first).max() * (wholes + 1.0 if summed else 1)
    rounding = A_FEW_ROUNDINGS * (wholes + 10) * scale
    basis = np.empty((_MOST_STEPS + 1, first.size))
    basis[0] = first / norm
    projected = np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
    readings = []
    found = change = np.full(wholes.size, np.inf)
    for size in progress.track(range(1, _MOST_STEPS + 1), "ticks"):
        readings.append(norm * read(basis[size - 1]))
        following = step(basis[size - 1])
        for _ in range(2):
            overlaps = basis[:size] @ following
            projected[:size, size - 1] += overlaps
            following -= overlaps @ basis[:size]
        projected[size, size - 1] = rest = np.linalg.norm(following)
        is_complete = rest < A_FEW_ROUNDINGS
        if size % 10 == 0 or is_complete:
            with np.errstate(all="ignore"):
                latest = (
                    _powers(projected[:size, :size], wholes, summed) * np.array(readings)
                ).sum(axis=0)
                change = np.nan_to_num(np.abs(latest - found), nan=np.inf) * (not is_complete)
            found = latest
            # Too small a space lets everything decay, and two such answers agree on 0.
            radius = float(np.abs(np.linalg.eigvals(projected[:size, :size])).max())
            is_alive = min(radius, 1) ** wholes.max() > _DECAYED
            if is_complete or (np.all(change <= 100 * rounding) and (is_alive or size >= 60)):
                break
        basis[size] = following / rest
    if not np.isfinite(found).all():
        raise LimitError("the time is too late for the polynomials on the cells")
    return found, 4 * np.nan_to_num(change) + rounding


def _powers(matrix: Floats, exponents: Ints, summed: bool) -> Floats:
    """Return the first column of each power, or of the sum of all powers up to it."""
    size = len(matrix)
    step = np.eye(size + 1)
    step[:size, :size] = matrix
    step[0, size] = summed
    columns = np.zeros((size + 1, exponents.size))
    columns[[0, size]] = 1
    for digit in range(int(exponents.max()).bit_length()):
        is_set = (exponents >> digit) % 2 == 1
        columns[:, is_set] = step @ columns[:, is_set]
        step = step @ step
    return columns[:size]
