"""The Markov renewal equations R_i(t) = L_i(t) + sum over j of the integral of R_j(t - s) dG_ij(s).

R is a polynomial on each panel of a mesh that adapts as time advances, found by collocation at
Radau points. Panels end where R is known to jump or kink, and grow far beyond the kernels' time
scales once R is smooth. The equations are also checked wherever a narrow peak may have been
carried, since no node need touch it.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.markov.chain import Sparse
from faultflow.numerics.polynomials import Piecewise, basis, derivative, gauss, position_in, tail
from faultflow.stpn import kernels
from faultflow.stpn.kernels import Kernels
from faultflow.support import progress
from faultflow.support.arrays import TINY, Floats, Ints, slices

_TERMS = 10
_RADAU = (np.sort(legendre.legroots([0] * (_TERMS - 1) + [-1, 1]).real) + 1) / 2
_NODES = np.array([*_RADAU[:-1], 1 - 1e-7, 1e-7])
"""The last Radau node moves inside the panel, to the near side of a jump. One more node, just after
the start, checks the residual where a fast transient could hide.
"""
_AT_NODES = basis(2 * _NODES - 1, _TERMS).T
_SLOPE_AT_NODES = 2 * _AT_NODES[:, :-1] @ derivative(np.eye(_TERMS)).T
_TAIL_MARGIN = 2.6
"""The error of a panel is taken as so many times the last terms of its series."""
_NARROWEST = 1e-8
"""A panel below this share of its time is kept whatever its error, as its nodes nearly coincide."""
_PLACES_AT_ONCE = 64
_PRODUCT_RULE = gauss((_TERMS + kernels.TERMS) // 2)
"""Exact for the product of a polynomial of the kernel with one of the solution."""
_SAME_TIME = 1e-12
_EARLIEST = 1e-12
"""Before this share of the horizon, panels get no narrower."""
_LEAST_RATIO = 1e-30


class _UndeterminedPanelError(LimitError):
    """A panel is so wide that none of its nodes feels the past, and so any constant fits it."""


def _basis_on(times: Floats, low: Floats | float, high: Floats | float, terms: int) -> Floats:
    """Return the polynomials of some panels at times within them, along a new last axis."""
    return np.moveaxis(basis(position_in(times, low, high), terms), 0, -1)


class RenewalSolution:
    """The solution R up to the kernel's horizon, for every regeneration and reward.

    A panel is accepted when its error is within tolerance x (|R| + floor) at each of its nodes.
    `floors` gives the floor of each reward at a time. It must not fall as time advances.
    """

    def __init__(
        self, kernel: Kernels, tolerance: float, floors: Callable[[float], Floats], most_panels: int
    ) -> None:
        rewards = floors(0).size
        self._kernel = kernel
        self._most_panels = most_panels
        self._cuts = np.zeros(1)
        self._series = np.empty((16, _TERMS, kernel.count, rewards))
        self._system = lru_cache(maxsize=32)(self._system_for)
        # Over an exponential edge the whole past fades at one rate, so one number carries it along.
        self._carried = np.zeros((kernel.decays.size, rewards))
        remembering = kernel.series[:, : kernel.memory] * (kernel.decays == 0)[:, None, None]
        self._densities = remembering.reshape(-1, kernel.memory * kernels.TERMS)

        width = kernel.horizon
        for stop in kernel.break_times(10 * tolerance * floors(0)):
            while stop - (start := self._cuts[-1]) > _SAME_TIME * stop:
                end = stop if start + 1.2 * width >= stop else start + width
                is_narrowest = end - start < _NARROWEST * max(end, _EARLIEST * kernel.horizon)
                try:
                    series, error, carried = self._solved(start, end)
                except _UndeterminedPanelError:
                    if is_narrowest:
                        raise
                    width = (end - start) / 10
                    continue
                allowed = self._allowed_error(series, start, end, tolerance, floors(start))
                ratio = float((error / allowed).max())
                if ratio <= 1:
                    ratio = max(ratio, self._miss_at_peaks(series, start, end, allowed))
                if ratio <= 1 or is_narrowest:
                    self._append(end, series)
                    self._carried = carried
                    grown = (end - start) * min(0.8 * max(ratio, _LEAST_RATIO) ** (-1 / 8), 4)
                    width = max(grown, width if end == stop else 0.9 * _NARROWEST * end)
                else:
                    width = (end - start) * min(max(0.7 * ratio ** (-1 / 6), 0.1), 0.6)

    @staticmethod
    def _allowed_error(
        series: Floats, start: float, end: float, tolerance: float, floor: Floats
    ) -> Floats:
        """Return the absolute error that a panel may have, by regeneration and reward."""
        values = np.abs(np.tensordot(_AT_NODES, series, 1))
        slopes = np.abs(np.tensordot(_SLOPE_AT_NODES, series, 1)) / (end - start)
        allowed = tolerance * (values + floor) + kernels.TIME_JITTER * end * slopes
        return allowed.min(axis=0) + TINY

    def _miss_at_peaks(self, series: Floats, start: float, end: float, allowed: Floats) -> float:
        """Return the largest residual where a peak could hide, as a multiple of what is allowed."""
        kernel = self._kernel
        places = kernel.narrow_places(self._cuts, start, end)
        worst = 0.0
        for batch in slices(places.size, _PLACES_AT_ONCE):
            times = places[batch]
            coupling = self._coupling(times - start, end - start)
            by_edge = np.einsum("enb,ber->enr", coupling, series[:, kernel.targets])
            wanted = self._known(times, start) + self._by_source(by_edge)
            found = np.tensordot(_basis_on(times, start, end, _TERMS), series, 1)
            worst = max(worst, float((np.abs(found - wanted) / allowed).max()) / 10)
            if worst > 1:
                break
        return worst

    def _coupling(self, offsets: Floats, width: float) -> Floats:
        """Return what each edge passes on of each polynomial of a panel, at offsets into it.

        The result is indexed by edge, offset and degree.
        """
        kernel = self._kernel
        integrals = self._integrals(offsets, kernel.cuts, np.array([0, width]), None)
        coupling = np.einsum(
            "ek,nkb->enb", kernel.series.reshape(-1, integrals.shape[1]), integrals
        )
        for delay, masses in kernel.atoms.items():
            within = offsets >= delay
            coupling[:, within] += masses[:, None, None] * _basis_on(
                offsets[within] - delay, 0, width, _TERMS
            )
        return coupling

    def _so_far(self) -> Piecewise:
        """Return the panels so far, as functions indexed by regeneration and reward."""
        return Piecewise(self._cuts, np.moveaxis(self._series[: self._cuts.size - 1], 1, -1))

    def _by_source(self, by_edge: Floats) -> Floats:
        """Add up values by edge, time and reward, into those by time, source and reward."""
        _, times, rewards = by_edge.shape
        sums = self._kernel.gather @ by_edge.reshape(-1, times * rewards)
        return sums.reshape(-1, times, rewards).swapaxes(0, 1)

    def averaged(self, weights: Floats) -> Piecewise:
        """Return the rewards from a distribution over the regenerations."""
        return Piecewise(self._cuts, np.einsum("pirb,i->prb", self._so_far().series, weights))

    def _append(self, end: float, series: Floats) -> None:
        count = self._cuts.size - 1
        progress.report("renewal equations, per cent", int(100 * end / self._kernel.horizon), 100)
        limits.require(count, self._most_panels, "panels in the renewal equations", "loosen --rtol")
        if count == len(self._series):
            self._series = np.concatenate([self._series, self._series])
        self._series[count], self._cuts = series, np.append(self._cuts, end)

    def _solved(self, start: float, end: float) -> tuple[Floats, Floats, Floats]:
        """Return the series on a new panel, its estimated error, and what is carried past it."""
        kernel = self._kernel
        known = self._known(start + (end - start) * _NODES, start)
        solve, check, at_end = self._system(float(f"{end - start:.12g}"))
        unknowns = solve(known[:-1].swapaxes(0, 1).reshape(kernel.count * _TERMS, -1))
        series = unknowns.reshape(kernel.count, _TERMS, -1).swapaxes(0, 1)
        carried = self._carried * np.exp(-kernel.decays * (end - start))[:, None]
        carried += np.einsum("eb,ber->er", at_end, series[:, kernel.targets])
        residual = np.abs(check @ unknowns - known[-1])
        return series, _TAIL_MARGIN * tail(np.moveaxis(series, 0, -1)) + residual / 10, carried

    def _system_for(self, width: float) -> tuple[Callable[[Floats], Floats], Sparse, Floats]:
        """Return how R on a panel of this width enters its own equations.

        That is a solver for those at the Radau nodes, the rows of the checking node, and what each
        exponential edge carries past the end. Unknown (j, b) is coefficient b of R_j.
        """
        kernel = self._kernel
        coupling = self._coupling(np.append(width * _NODES, width), width)
        at_end = coupling[:, -1] * (kernel.decays > 0)[:, None]
        blocks = np.concatenate([-coupling[:, :-1], np.tile(_AT_NODES, (kernel.count, 1, 1))])
        i, j = (
            np.append(ends, range(kernel.count))[:, None, None]
            for ends in (kernel.sources, kernel.targets)
        )
        rows, columns = np.broadcast_arrays(
            i * _NODES.size + np.arange(_NODES.size)[:, None], j * _TERMS + np.arange(_TERMS)
        )
        matrix = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
        matrix.eliminate_zeros()
        is_check = np.arange(matrix.shape[0]) % _NODES.size == _TERMS
        try:
            factors = sparse.linalg.splu(matrix[~is_check].tocsc())
        except RuntimeError as singular:
            raise _UndeterminedPanelError("the renewal equations are singular") from singular
        return factors.solve, matrix[is_check], at_end

    def _known(self, times: Floats, start: float) -> Floats:
        """Return what L and the earlier panels give, by time, regeneration and reward."""
        kernel = self._kernel
        rewards = self._series.shape[3]
        history = self._integrals(
            times,
            kernel.cuts[: kernel.memory + 1],
            self._cuts,
            self._series.reshape(len(self._series), _TERMS, -1),
        )
        by_target = history.reshape(times.size, -1, kernel.count, rewards).transpose(2, 1, 0, 3)
        by_edge = (
            self._densities[:, None]
            @ by_target.reshape(kernel.count, -1, times.size * rewards)[kernel.targets]
        )
        by_edge = by_edge.reshape(-1, times.size, rewards)
        by_edge += (
            np.exp(-kernel.decays[:, None] * (times - start))[:, :, None] * self._carried[:, None]
        )
        for delay, masses in kernel.atoms.items():
            past = (times >= delay) & (times - delay < start)
            if past.any():
                earlier = self._so_far()(times[past] - delay)[kernel.targets]
                by_edge[:, past] += masses[:, None, None] * earlier.swapaxes(1, 2)
        return kernel.local(times) + self._by_source(by_edge)

    def _integrals(self, times: Floats, own: Floats, cuts: Floats, series: Floats | None) -> Floats:
        """Return the integrals over s of each polynomial of G at s times a function at t - s.

        `own` is the mesh of G and `cuts` that of the function. Without `series`, the functions are
        the polynomials of one panel. The result is indexed by time, polynomial of G and function.
        """
        node, panel, kernel_panel, moments = self._moments(times, own, cuts)
        panels = own.size - 1
        width = _TERMS if series is None else series.shape[2]
        total = np.zeros((times.size * panels, kernels.TERMS, width))
        keys = node * panels + kernel_panel
        side_by_side = np.ascontiguousarray(moments.swapaxes(0, 1))
        for first, last in pairwise([*np.flatnonzero(np.diff(keys, prepend=-1)), keys.size]):
            if series is None:
                total[keys[first]] = moments[first:last].sum(axis=0)
            else:
                stacked = series[panel[first:last]].reshape(-1, width)
                total[keys[first]] = (
                    side_by_side[:, first:last].reshape(kernels.TERMS, -1) @ stacked
                )
        return total.reshape(times.size, -1, width)

    def _moments(self, times: Floats, own: Floats, cuts: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """Return the integrals of products of the polynomials of G at s and of R at t - s.

        There is one matrix for each range of s within one panel of each. Before the matrices come
        the time, the panel of R and the panel of G of each range.
        """
        recent = cuts[max(np.searchsorted(cuts, times.min() - own[-1]) - 1, 0) :]
        ends = np.concatenate([np.tile(own, (times.size, 1)), times[:, None] - recent], axis=1)
        least = np.maximum(times - cuts[-1], 0)
        most = np.minimum(times, own[-1])
        ends = np.sort(np.clip(ends, least[:, None], most[:, None]), axis=1)
        node, column = np.nonzero(ends[:, 1:] > ends[:, :-1])
        low = ends[node, column]
        high = ends[node, column + 1]
        kernel_panel = np.searchsorted(own, low, side="right") - 1
        panel = cuts[1:-1].searchsorted(times[node] - (low + high) / 2, "right")
        s = _PRODUCT_RULE.nodes(low, high)
        of_kernel = _basis_on(
            s, own[kernel_panel, None], own[kernel_panel + 1, None], kernels.TERMS
        )
        of_solution = _basis_on(
            times[node, None] - s, cuts[panel, None], cuts[panel + 1, None], _TERMS
        )
        weighted = of_kernel * np.outer(high - low, _PRODUCT_RULE.weights)[:, :, None]
        return node, panel, kernel_panel, weighted.swapaxes(1, 2) @ of_solution
