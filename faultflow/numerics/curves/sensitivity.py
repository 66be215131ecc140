"""How a curve depends on each labelled curve beneath it, for all of them in one pass.

The top's F is linear in the F of any one input, so a change is multiplied by a slope at each gate
and convolved at each delay. All changes travel together as the rows of one table.
"""

from collections.abc import Hashable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.breaks import may_be_residue, may_jump, merged, snapped_to_breaks
from faultflow.numerics.curves.convolution import convolved
from faultflow.numerics.curves.curve import Combined, Curve, Source
from faultflow.numerics.curves.solver import LOOSEST, Solver
from faultflow.numerics.curves.sums import Sum
from faultflow.numerics.curves.table import Table
from faultflow.numerics.curves.tabulation import tabulate
from faultflow.support import progress
from faultflow.support.arrays import Floats, Ints, log, slices

_BATCH_VALUES = 6_000_000


class Quantity(Enum):
    """What is computed of the top for each labelled event."""

    SPREAD = auto()
    """F if the labelled event comes at time 0, minus F if it never comes."""
    EXCESS = auto()
    """F, minus F if the labelled event never comes."""
    WITHOUT = auto()
    """F if the labelled event never comes."""
    CUT_SUM = auto()
    """The sum of the probabilities of the minimal cut sets that hold the event.

    An extra last row sums over all.
    """


class _Rows(NamedTuple):
    """The quantity at a delay, for the labels beneath it."""

    labels: list[Hashable]
    table: Table
    places: Ints
    """The row of the table for each label. Twins share one."""


class Sensitivity:
    """One quantity for all labelled curves under the solver's root, at some times."""

    def __init__(self, solver: Solver, quantity: Quantity, times: Floats) -> None:
        self._solver = solver
        self._quantity = quantity
        self._stages: dict[Curve, _Rows] = {}
        sums = [curve for curve in solver.curves if isinstance(curve, Sum)]
        tolerance = self._tolerance(len(sums))
        for stage in progress.track(sums, "importance"):
            self._push_through(stage, tolerance)
        of_rows = (rows.table.breaks for rows in self._stages.values())
        self._breaks = merged([solver.breaks(solver.root), *of_rows])
        self._times = snapped_to_breaks(times, self._breaks)
        self.residue = 0.0
        """The largest of the `values` that may be nothing but the rounding of a fixed time."""
        self.labels = self._labels(solver.root)
        self.error = self._error(solver.root)

    def values(self) -> Floats:
        """Return one row for each label, with one column for each time.

        Cut sums are divided by their total, which can overflow a float.
        """
        rows = self._at_root()
        if self._quantity is not Quantity.CUT_SUM:
            return rows
        with np.errstate(invalid="ignore"):
            rows -= np.where(rows[-1] > -550, rows[-1], np.nan)
            return np.exp(rows, out=rows)[:-1]

    def log_cut_sum(self) -> Floats:
        return self._at_root()[-1]

    def _at_root(self) -> Floats:
        """Return the rows at the times asked for, without residues of rounding."""
        is_cut_sum = self._quantity is Quantity.CUT_SUM
        rows = self._batched(self._solver.root, self._times)
        at_break = np.flatnonzero(np.isin(self._times, list(self._breaks)))

        def as_logs(values: Floats) -> Floats:
            return values if is_cut_sum else log(np.abs(values))

        def read(times: Floats) -> Floats:
            return as_logs(self._batched(self._solver.root, times))

        times = self._times[at_break]
        own = rows[:, at_break]
        is_residue = may_be_residue(read, times, as_logs(own), self._breaks)
        own[is_residue & ~may_jump(times, self._breaks)] = -np.inf if is_cut_sum else 0
        if not is_cut_sum:
            self.residue = float(np.abs(own[is_residue]).max(initial=0))
        rows[:, at_break] = own
        return rows

    def _tolerance(self, stages: int) -> float:
        """Return the tolerance of one table of rows.

        A row gathers the errors of its own path alone, so it has more room than a cut sum, which
        gathers those of all.
        """
        depths: dict[Curve, int] = {}
        for curve in self._solver.curves:
            below = max((depths[part] for part in curve.inputs), default=0)
            depths[curve] = below + isinstance(curve, Sum)
        is_cut_sum = self._quantity is Quantity.CUT_SUM
        room = 1 if is_cut_sum else max(stages / (4 * depths[self._solver.root] + 4), 1)
        return min(self._solver.accuracy.tolerance * room, LOOSEST)

    def _push_through(self, stage: Sum, tolerance: float) -> None:
        """Convolve the rows beneath a delay with it, and keep them in the place of those below."""
        solver = self._solver
        cause = stage.cause
        before, after = (
            replace(solver.accuracy_of(curve), tolerance=tolerance) for curve in (cause, stage)
        )
        below = [part for part in solver.layer(cause).frontier if part in self._stages]
        labels = self._labels(cause)
        if not labels:
            return

        def logs(times: Floats) -> Floats:
            rows = self._batched(cause, times)
            return rows if self._quantity is Quantity.CUT_SUM else log(rows)

        start = {0.0: 0.0} if self._quantity is Quantity.SPREAD else {}
        breaks = merged(
            [solver.breaks(cause), start, *(self._stages[part].table.breaks for part in below)]
        )
        table, places = tabulate(
            logs, breaks, (cause.start, cause.end), before, self._error(cause)
        ).distinct()
        ends = (stage.start, stage.end, stage.delay.start)
        self._stages[stage] = _Rows(
            labels, convolved(table, solver.measure(stage.delay), ends, after), places
        )
        for part in below:
            del self._stages[part]

    def _carriers(self, root: Curve) -> list[Curve]:
        """Return the curves of a layer that contribute rows, in the order of the rows."""
        return [
            part
            for part in self._solver.layer(root).order
            if part.label is not None or part in self._stages
        ]

    def _labels(self, root: Curve) -> list[Hashable]:
        groups = (
            self._stages[part].labels if part in self._stages else [part.label]
            for part in self._carriers(root)
        )
        return [label for group in groups for label in group]

    def _error(self, root: Curve) -> float:
        """Return the relative error of the rows.

        A row is one table's row times factors from the other inputs, but a cut sum takes a factor
        from each table.
        """
        solver = self._solver
        frontier = solver.layer(root).frontier
        errors = {part: self._stages[part].table.error for part in frontier if part in self._stages}
        if self._quantity is Quantity.CUT_SUM:
            of_sources = sum(part.error for part in frontier if isinstance(part, Source))
            return sum(errors.values()) + of_sources
        excesses = [error - solver.error(part) for part, error in errors.items()]
        return solver.error(root) + max([0, *excesses])

    def _batched(self, root: Curve, times: Floats) -> Floats:
        """Return the rows at some times, computed in batches. Those of cut sums are logarithms."""
        is_cut_sum = self._quantity is Quantity.CUT_SUM
        count = len(self._labels(root))
        rows = np.empty((count + is_cut_sum, times.size))
        size = max(_BATCH_VALUES // (len(self._solver.layer(root).order) + count), 256)
        fill = self._fill_cut_sums if is_cut_sum else self._fill
        for batch in slices(times.size, size):
            fill(root, times, batch, rows[:, batch])
        return rows

    def _fill(self, root: Curve, times: Floats, batch: slice, rows: Floats) -> None:
        """Write into `rows` the quantity for a batch of the times."""
        layer = self._solver.layer(root)
        values = layer.all_values(times, partial(self._solver.at_frontier, batch=batch))
        # From the top down: the root's F is floor + slope * F of each curve.
        slope = {root: np.ones(rows.shape[1])}
        floor = {root: np.zeros(rows.shape[1])}
        for gate in reversed(layer.gates):
            inputs = np.array([values[part] for part in gate.inputs])
            slope.update(zip(gate.inputs, slope[gate] * gate.slopes(inputs)))
            if self._quantity is Quantity.WITHOUT:
                floor.update(zip(gate.inputs, floor[gate] + slope[gate] * gate.floors(inputs)))
        first = 0
        for part in self._carriers(root):
            if part in self._stages:
                own = np.exp(self._stages[part].table(times[batch]))[self._stages[part].places]
            elif self._quantity is Quantity.EXCESS:
                own = np.exp(values[part][:1])
            else:
                own = np.full((1, 1), 1.0 if self._quantity is Quantity.SPREAD else 0.0)
            block = np.multiply(own, slope[part], out=rows[first : first + len(own)])
            first += len(own)
            if self._quantity is Quantity.WITHOUT:
                block += floor[part]

    def _fill_cut_sums(self, root: Curve, times: Floats, batch: slice, rows: Floats) -> None:
        """Write into `rows` the logarithms of the cut sums for a batch of the times."""
        layer = self._solver.layer(root)
        own: dict[Curve, Floats] = {}
        sums: dict[Curve, Floats] = {}
        for part in layer.order:
            if isinstance(part, Combined):
                sums[part] = part.log_cut_sum(np.array([sums[source] for source in part.inputs]))
            elif part in self._stages:
                logs = self._stages[part].table(times[batch])[self._stages[part].places]
                own[part] = logs[:-1]
                sums[part] = logs[-1]
            else:
                sums[part] = self._solver.at_frontier(part, times, batch)[0]
        slope = {root: np.zeros(rows.shape[1])}
        for gate in reversed(layer.gates):
            inputs = np.array([sums[part] for part in gate.inputs])
            slope.update(zip(gate.inputs, slope[gate] + gate.log_cut_slopes(inputs)))
        first = 0
        rows[-1] = sums[root]
        for part in self._carriers(root):
            logs = own.get(part, sums[part][None])
            np.add(logs, slope[part], out=rows[first : first + len(logs)])
            first += len(logs)
