"""Solve the equations on the cells at rising degrees, until the answers agree."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.markov.chain import spread
from faultflow.stpn.classes import Rewards
from faultflow.stpn.collocation.cells import TAIL, Cells, cells_of
from faultflow.stpn.collocation.marching import over_time
from faultflow.stpn.collocation.operator import Operator, Wiring
from faultflow.stpn.collocation.simplex import node_count
from faultflow.stpn.collocation.tails import require_harmless_tails
from faultflow.stpn.process import Process
from faultflow.stpn.question import NetRequest
from faultflow.stpn.solving import Rewarded
from faultflow.support.arrays import A_FEW_ROUNDINGS, Bools, Floats, Ints

_DEGREES = (2, 3, 4, 6, 8, 11, 15)
"""Each is a third more than the last, so their change bounds an error that falls like 1/degree."""
_MARGIN = 4
_FASTEST_GAIN = 30
"""One step of the degree is trusted to gain at most this factor."""
_ROUNDING = 1e-12
_SETTLED = 0.01
_NEGLIGIBLE = 1e-9
"""An answer is refused if its error exceeds these shares of its value and of the largest reward."""
_MOST_NODES = 1400
_KRYLOV_BYTES = 400_000_000
_REDUCTIONS = 1e-9, 1e-4
"""The residual falls by the first factor, and then by the second when the solution is refined."""


def by_collocation(process: Process, rewards: Rewards, request: NetRequest) -> Rewarded:
    cells = cells_of(process, has_clock=request.is_over_time)
    wiring = Wiring(cells)
    by_state = {state: rewards(state) for state in {cell.state for cell in cells.cells}}
    rates = np.array([by_state[cell.state] for cell in cells.cells], float).T
    largest = np.abs(rates).max(axis=1, initial=0)
    degrees = [
        degree
        for degree in _DEGREES
        if wiring.values(degree) <= limits.NET_CELL_VALUES
        and node_count(len(wiring.members) - 1, degree) <= _MOST_NODES
    ]
    if len(degrees) < 3:
        raise LimitError(
            f"more than {limits.NET_CELL_VALUES:,} values on cells, which is the limit; "
            "too many timers run at once, and a simulation has no such limit"
        )

    if not request.is_over_time:
        require_harmless_tails(cells, request.is_mean_time)
    ends = None if request.is_over_time else _Ends(cells)
    answers = []
    best = None
    for degree in degrees:
        try:
            values, solving_error = _answer(Operator(wiring, degree), cells, ends, rates, request)
        except LimitError:
            if best is None:
                raise
            break
        answers.append(values)
        statistics = {"cells": len(cells.cells), "degree": degree}
        if np.isinf(values).all():
            return Rewarded(values, np.zeros(1), "collocation", statistics)
        if len(answers) < 3:
            continue
        # The change before the last one counts too: two answers can agree by chance.
        before, last = np.abs(np.diff(answers[-3:], axis=0))
        error = (
            _MARGIN * np.maximum(last, before / _FASTEST_GAIN)
            + solving_error
            + _ROUNDING * np.abs(values)
        )
        error += _tail_error(cells, request, values, largest)
        best = Rewarded(values, error, "collocation", statistics)
        if request.is_met(values, error, largest):
            # A value too small to resolve may be what lies in a tail that was cut off.
            if cells.endless and not request.has_digits(values, error):
                request.warn_of(error)
            return best

    assert best is not None
    if not np.all(best.error <= _SETTLED * np.abs(best.values).max() + _NEGLIGIBLE * largest.max()):
        raise LimitError("the polynomials on the cells do not settle; simulate instead")
    request.warn_of(best.error)
    return best


def _answer(
    operator: Operator, cells: Cells, ends: "_Ends | None", rates: Floats, request: NetRequest
) -> tuple[Floats, Floats]:
    """Return the values at one degree, and the error of solving its equations."""
    if ends is None:
        return over_time(operator, cells.tick, rates, request)
    return ends.mean_time(operator) if request.is_mean_time else ends.long_run(operator, rates)


def _tail_error(cells: Cells, request: NetRequest, values: Floats, largest: Floats) -> Floats:
    """Return what the cut tails of endless laws could add, as each draw may have fallen into one."""
    endless = list(cells.endless.values())
    losses = _MARGIN * TAIL * sum(1 / law.mean for law in endless)
    if request.is_mean_time:
        return losses * values**2
    if not request.is_over_time:
        ends = [float(law.outlasted(np.array([TAIL]))[0]) for law in endless]
        return losses * max(ends, default=0) * largest
    share = losses * request.times + TAIL * len(endless) * (request.times > 0)
    return largest[:, None] * share * request.span


class _Ends:
    """The sets of cells that are never left, and what follows from them."""

    def __init__(self, cells: Cells) -> None:
        from scipy.sparse.csgraph import connected_components

        size = len(cells.cells)
        sources, targets = (
            np.concatenate([np.empty(0, int), *(columns[side] for columns in cells.moves.values())])
            for side in (0, 1)
        )
        graph = sparse.csr_array((np.ones(sources.size), (sources, targets)), (size, size))
        _, self._labels = connected_components(graph, connection="strong")
        is_left = self._labels[sources] != self._labels[targets]
        self._is_passing = np.isin(self._labels, self._labels[sources[is_left]])
        self._is_final = np.bincount(sources, minlength=size) == 0
        self._always_ends = bool(spread(graph.T.tocsr(), self._is_final).all())

    def mean_time(self, operator: Operator) -> tuple[Floats, Floats]:
        if not self._always_ends:
            return np.array([math.inf]), np.zeros(1)
        stays = operator.earned(np.ones(self._labels.size))
        times, residual = _solved(lambda x: x - operator.expected(x), stays)
        firings, doubt = _solved(lambda x: x - operator.expected(x), np.ones(stays.size))
        if doubt > 0.5:
            raise LimitError("the end is too rare for the polynomials on the cells")
        return operator.at_start(times), 2 * residual * np.abs(firings).max(keepdims=True)

    def long_run(self, operator: Operator, rates: Floats) -> tuple[Floats, Floats]:
        """The Poisson equation h = earned - gain * stay + P h, with one gain for each set."""
        labels = self._labels[operator.cell_of]
        is_passing = self._is_passing[operator.cell_of]
        is_final = self._is_final[operator.cell_of]
        stays = operator.earned(np.ones(self._labels.size), final_stay=1)
        scale = stays[~is_passing].max()
        # The gain of a set takes the place of its first value, on which nothing else depends.
        _, firsts, back = np.unique(labels, return_index=True, return_inverse=True)
        anchors: Ints = firsts[back]

        def poisson(x: Floats) -> Floats:
            balance = (x - operator.expected(x)) * ~is_final + stays / scale * x[anchors]
            return np.where(is_passing, x, balance)

        def gains(earned: Floats) -> tuple[Floats, float]:
            found, residual = _solved(poisson, earned * ~is_passing)
            return found[anchors] / scale * ~is_passing, residual

        firings, doubt = gains(np.ones(stays.size))
        if doubt > 0.5:
            raise LimitError("the net keeps the phases of its fixed timers for ever; simulate it")
        values = []
        errors = []
        for row in rates:
            by_set, residual = gains(operator.earned(row, final_stay=1))
            value, error = self._from_start(operator, by_set, is_passing)
            values.append(value)
            errors.append(error + 2 * residual * firings.max())
        return np.array(values), np.array(errors)

    @staticmethod
    def _from_start(operator: Operator, gains: Floats, is_passing: Bools) -> tuple[float, float]:
        if not np.ptp(gains[~is_passing]):
            return float(gains[~is_passing][0]), 0

        def absorption(x: Floats) -> Floats:
            return x - operator.expected(x) * is_passing

        found, residual = _solved(absorption, gains)
        firings, doubt = _solved(absorption, np.ones(gains.size))
        if doubt > 0.5:
            raise LimitError("the end is too rare for the polynomials on the cells")
        return float(operator.at_start(found)[0]), 2 * residual * float(np.abs(firings).max())


def _solved(system: Callable[[Floats], Floats], wanted: Floats) -> tuple[Floats, float]:
    """Return the solution of a linear system, and its largest residual, rounding included."""
    from scipy.sparse.linalg import LinearOperator, gmres

    size = wanted.size
    matrix = LinearOperator((size, size), system, dtype=float)
    restart = int(np.clip(_KRYLOV_BYTES // (8 * size), 30, 300))
    found = np.zeros(size)
    residual = wanted
    for reduction in _REDUCTIONS:
        if residual.any():
            found = found + gmres(matrix, residual, rtol=reduction, restart=restart, maxiter=3)[0]
            residual = wanted - system(found)
    return found, float(np.abs(residual).max() + 2 * A_FEW_ROUNDINGS * np.abs(found).max())
