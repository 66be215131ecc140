"""Delay tabulated functions by a random duration.

If a cause has the distribution F and the delay the law G, the effect has the integral of F(t - u)
dG(u). It is taken over the delay, whose support may be tiny beside t.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from faultflow.numerics.curves.breaks import summed
from faultflow.numerics.curves.measures import DurationMeasure
from faultflow.numerics.curves.quadrature import integrate, integrate_shared
from faultflow.numerics.curves.table import Table
from faultflow.numerics.curves.tabulation import Accuracy, tabulate
from faultflow.support.arrays import Bools, Floats, decimal, slices

_BATCH_CUTS = 4_000_000
_MANY_EDGES = 8
_SLIVER = 1e-6
"""A panel is a sliver if it is within this share of its time from a break."""


def _is_substantial(table: Table) -> Bools:
    """Return which panels are more than the slivers that lead up to a break."""
    is_clear_of_break = np.abs(table.starts - table.panels.anchor) > _SLIVER * table.starts
    is_clear_of_zero = table.starts > _SLIVER * table.edges[1]
    return is_clear_of_break & is_clear_of_zero


def _beside_atoms(times: Floats, delay: DurationMeasure) -> Floats:
    """Return the times, moved to the side of each fixed delay on which `Table.delayed` puts them.

    `Table.delayed` rounds a delay to 15 digits. At a time between the rounded delay and the true
    one, it would otherwise count twice or not at all.
    """
    for time, _ in delay.atoms:
        after = np.maximum(times, time)
        before = np.minimum(times, np.nextafter(time, 0))
        times = np.where(times >= decimal(time), after, before)
    return times


def convolved(
    table: Table,
    delay: DurationMeasure,
    ends: Iterable[float],
    accuracy: Accuracy,
    survival_row: int | None = None,
) -> Table:
    """Tabulate t -> the integral of f(t - s) dDelay(s) for each row f.

    The rows are 0 before time 0, except `survival_row`, which is 1 there.
    """
    errors = [accuracy.tolerance / 2 if delay.cuts.size else 0.0]
    # Where kinks were left to refinement, cutting at every panel spares each integral from finding
    # them again.
    is_rough = table.edges.size > _MANY_EDGES
    edges = (
        np.union1d(table.edges, table.starts[_is_substantial(table)]) if is_rough else table.edges
    )
    batch = _BATCH_CUTS // ((edges.size + delay.cuts.size) * (10 + table.rows // 20))

    def at(times: Floats) -> Floats:
        total = np.full((table.rows, times.size), -np.inf)
        if survival_row is not None:
            total[survival_row] = delay.log_values(_beside_atoms(times, delay))[1]
        for time, log_mass in delay.atoms:
            total = np.logaddexp(total, table.delayed(times, time) + log_mass)
        if not delay.cuts.size:
            return total
        intervals, skipped = delay.intervals(times, edges)
        if np.isfinite(skipped).any():
            total = np.logaddexp(total, table(np.nextafter(times, 0)) + skipped)
        total, intervals = integrate_shared(
            table, delay.log_density, intervals, total, accuracy.tolerance
        )
        total, error = integrate(
            lambda owner, s, y: table(y), delay.log_density, intervals, total, accuracy.tolerance
        )
        errors.append(error)
        return total

    def in_batches(times: Floats) -> Floats:
        return np.concatenate([at(times[own]) for own in slices(times.size, batch)], axis=1)

    breaks = summed(table.breaks, delay.breaks, accuracy.horizon)
    result = tabulate(in_batches, breaks, ends, accuracy, table.error + delay.error)
    return replace(result, error=result.error + max(errors))
