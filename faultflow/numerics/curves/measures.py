"""Durations in the form that quadrature needs: atoms, and a density with its cuts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.distributions.law import mass_between
from faultflow.numerics.curves.breaks import Breaks
from faultflow.numerics.curves.quadrature import Intervals
from faultflow.numerics.curves.table import Table
from faultflow.support.arrays import A_FEW_ROUNDINGS, TINY, Bools, Floats, log

_SKIPPED_SHARE = 1e-17
"""At a pole, the mass within this share of the time is taken as one point."""
_POLE_WINDOW = 5e-13
"""After a pole at a later time, that share is this. It lies within a table's innermost panel."""
_BEYOND_A_POLE = 1e-3
_LEAST_POLE_SHARE = 1e-7
"""A window counts if it holds this share of the probability up to `_BEYOND_A_POLE` after the pole."""
_ERROR_BESIDE_A_POLE = 1e-5
"""The rounding of times just after a window, as a share of its probability: 2e-6 is usual."""
_EARLIEST_CUT = 1e-305


@dataclass(frozen=True)
class DurationMeasure:
    """The distribution of a duration, to be integrated over."""

    log_values: Callable[[Floats], Floats]
    log_density: Callable[[Floats], Floats]
    cuts: Floats
    """The ends of the density's support, and between them every break and peak.

    Empty if there is no density.
    """
    atoms: list[tuple[float, float]]
    """Times, with the logarithms of their probabilities."""
    breaks: Breaks
    error: float = 0.0
    """The relative error of its density."""

    def is_atom(self, times: Floats) -> Bools:
        """Return which of the times have a probability of their own."""
        return np.isin(times, [time for time, _ in self.atoms])

    def intervals(self, times: Floats, edges: Floats) -> tuple[Intervals, Floats]:
        """Cut [0, t] for each time t at this measure's cuts, and where t - s meets an edge.

        `edges` is one list for all times, or a row for each. The start of a density that is
        infinite at 0 is left out; the second result is the log probability of what is left out.
        """
        t = times[:, None]
        cuts = np.tile(self.cuts, (times.size, 1))
        skipped = np.full(times.size, -np.inf)
        if 0 < self.breaks.get(0.0, 1) < 1:
            cuts[:, 0] = np.maximum(_SKIPPED_SHARE * np.minimum(times, self.cuts[1]), _EARLIEST_CUT)
            skipped = np.where(times > 0, self.log_values(cuts[:, 0])[0], -np.inf)
            for time, log_mass in self.atoms:
                if time == 0:
                    skipped = log(np.maximum(np.exp(skipped) - math.exp(log_mass), 0))
        first = cuts[:, :1]
        last = cuts[:, -1:]
        edges = np.broadcast_to(edges, (times.size, edges.shape[-1]))[:, ::-1]
        s = np.concatenate([cuts, t - edges], axis=1)
        y = np.concatenate([t - cuts, edges], axis=1)
        s = np.where((s >= first) & (s <= last) & (y >= 0), s, np.nan)
        order = np.lexsort((-y, s), axis=1)
        s = np.take_along_axis(s, order, 1)
        y = np.take_along_axis(y, order, 1)
        # The smaller of s and y has the more digits to tell whether an interval is empty.
        by_y = y[:, :-1] < s[:, 1:]
        owner, column = np.nonzero(
            np.where(by_y, y[:, :-1] > y[:, 1:], s[:, 1:] > s[:, :-1]) & ~np.isnan(s[:, 1:])
        )
        bounds = s[owner, column], s[owner, column + 1], y[owner, column + 1], y[owner, column]
        return Intervals(owner, *bounds), skipped


@lru_cache(maxsize=1024)
def law_measure(law: Law) -> DurationMeasure:
    """Return the measure of a law, cut at its breaks and peaks and along an endless tail."""
    if isinstance(law, Dirac):
        return DurationMeasure(
            law.log_values, law.log_pdf, np.empty(0), [(law.value, 0.0)], law.breaks
        )
    start, end = law.support
    tail = law.outlasted(np.exp([-10.0, -24.0, -45.0])) if end == math.inf else ()
    cuts = np.unique([start, end, *law.breaks, *law.modes, *tail])
    return DurationMeasure(law.log_values, law.log_pdf, cuts, [], law.breaks)


def table_measure(table: Table) -> DurationMeasure:
    """Return the measure of a duration whose F and 1 - F are tabulated."""
    jumps = _jumps(table)
    pole_starts, pole_ends, pole_masses = _late_poles(table, jumps)

    def log_density(times: Floats) -> Floats:
        # The smaller of the two rows has the more accurate derivative.
        lower, upper = table(times)
        rising, falling = table.slopes(times)
        logs = np.where(
            lower < upper, lower + log(np.maximum(rising, 0)), upper + log(np.maximum(-falling, 0))
        )
        for start, end in zip(pole_starts, pole_ends):
            logs[(times >= start) & (times < end)] = -np.inf
        return logs

    atoms = [*jumps, *zip(pole_ends.tolist(), log(pole_masses).tolist())]
    cuts = [*table.starts[(table.starts == 0) | (table.starts > TINY)], *pole_ends, np.inf]
    error = 3 * table.error + _ERROR_BESIDE_A_POLE * float(pole_masses.sum())
    return DurationMeasure(table, log_density, np.unique(cuts), atoms, table.breaks, error)


def _jumps(table: Table) -> list[tuple[float, float]]:
    """Return the times at which a table jumps, with the logarithms of their probabilities."""
    jumps = np.array(
        [0.0, *(time for time, order in table.breaks.items() if order == 0 and time > 0)]
    )
    after = np.exp(table(jumps))
    before = np.exp(table(np.nextafter(jumps, 0)))
    before[:, 0] = 0, 1
    masses, sizes = mass_between(before, after)
    real = (
        masses > 10 * (table.error + A_FEW_ROUNDINGS) * sizes
    )  # A smaller jump is the table's own error.
    return list(zip(jumps[real].tolist(), log(masses[real]).tolist()))


def _late_poles(table: Table, jumps: list[tuple[float, float]]) -> tuple[Floats, Floats, Floats]:
    """Return the start, the end and the probability of a short window at each pole after time 0.

    Floats cannot resolve the density there, so the probability of a window is taken as one point.
    It is without that of the jumps in the window.
    """
    sharp = np.sort([time for time, order in table.breaks.items() if time > 0 and order < 1])
    starts = sharp[np.diff(sharp, prepend=0) > _POLE_WINDOW * sharp]
    ends = starts * (1 + _POLE_WINDOW)
    at_starts = np.exp(table(starts))
    masses, sizes = mass_between(at_starts, np.exp(table(ends)))
    for time, log_mass in jumps:
        masses[(starts < time) & (time <= ends)] -= math.exp(log_mass)
    wider_masses, _ = mass_between(at_starts, np.exp(table(starts * (1 + _BEYOND_A_POLE))))
    is_steep = masses > _LEAST_POLE_SHARE * wider_masses
    is_pole = is_steep & (masses > 10 * (table.error + A_FEW_ROUNDINGS) * sizes)
    return starts[is_pole], ends[is_pole], masses[is_pole]
