"""The long run of a model with schedules, as a mean over the phases of their periods.

Tested units are independent, but they keep in step. So gates are evaluated phase by phase, and only
the top is averaged. Schedules with a common period form one *rhythm*. Rhythms without one drift
past each other, and the mean is then over all combinations of their phases (Weyl, 1916).

Each combination is one *point*. Curves are asked for the points by an array with one entry for
each, in their order. Every entry holds the same very late time, by which all that is never repaired
has run its course. So the ordinary solver, and importance too, serve the long run as they are.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.curves import resonance
from faultflow.numerics.curves.courses import Course, CourseCurve, Onsets, Values
from faultflow.numerics.curves.curve import ALL_TIMES
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.polynomials import gauss, halved, tail
from faultflow.numerics.schedules import common_period, snapped
from faultflow.support.arrays import Bools, Floats, Ints, selected

_RULE = gauss(16)
_TAIL_MARGIN = 3.4
"""The error of a cell's mean is taken as so many times the last terms of its series."""
_MARGIN = 20
"""The tolerance of the result is so many times that of the mean of one curve."""
_NEAR = 1e-9
"""A curve's own jump is matched to an instant within this share of its period."""
_SAME_PHASE = 1e-12
"""Instants that are closer than this share of a rhythm's period are one."""
_MOST_ROUNDS = 40
_MOST_RESONANCE = 1e-2
"""Beyond this relative error, a simulation gives the better answer."""


@dataclass(frozen=True, eq=False)
class PhaseCells:
    """The points of one rhythm: Gauss nodes in cells, then each onset before, then each after."""

    edges: Floats
    onsets: Floats

    @cached_property
    def nodes(self) -> Floats:
        return _RULE.nodes(self.edges[:-1], self.edges[1:]).ravel()

    @cached_property
    def weights(self) -> Floats:
        """Two rows of weights: for a mean, and for the rate of onsets at fixed instants."""
        period = self.edges[-1]
        of_nodes = np.outer(np.diff(self.edges), _RULE.weights).ravel()
        ones = np.ones(self.onsets.size)
        return np.block([[of_nodes, 0 * ones, 0 * ones], [0 * of_nodes, -ones, ones]]) / period

    def misses(self, values: Floats) -> Floats:
        """Return for each cell how far the mean of some values, one a point, may be off."""
        cells = values[: self.nodes.size].reshape(-1, _RULE.shares.size)
        shares = np.diff(self.edges) / self.edges[-1]
        return _TAIL_MARGIN * tail(cells @ _RULE.to_mean_and_tail) * shares

    def split(self, which: Bools) -> "PhaseCells":
        return PhaseCells(halved(self.edges, which), self.onsets)


@dataclass(eq=False)
class Rhythm:
    """Schedules with a common period, and the curves that follow them."""

    period: float
    members: int = 1
    """How many faults or inspections keep it. The top is linear in one, so its mean will do."""
    curves: list["PeriodicCurve"] = field(default_factory=list)
    layout: PhaseCells | None = None

    def weights(self) -> Floats:
        """Return those of `PhaseCells`. A rhythm without cells has one point, which is its mean."""
        return self.layout.weights if self.layout else np.array([[1.0], [0.0]])

    def lay_out(self, rtol: float) -> None:
        """Divide the period into cells on which each curve is smooth."""
        if self.members == 1 or not self.curves:
            return
        cuts = [curve.repeated(curve.features(curve.period), self.period) for curve in self.curves]
        onsets = [curve.repeated(curve.onsets.times, self.period) for curve in self.curves]
        edges = _distinct(np.concatenate([[self.period], *cuts]), self.period)
        layout = PhaseCells(np.append(0, edges), _distinct(np.concatenate(onsets), self.period))
        for _ in range(_MOST_ROUNDS):
            self.layout = layout
            limits.require(layout.nodes.size, limits.PHASE_POINTS, "points in a periodic long run")
            rough = np.zeros(layout.edges.size - 1, bool)
            for curve in self.curves:
                down, _, rate, _, down_error, rate_error = curve.on_cells(layout)
                for values, errors in ((down, down_error), (rate, rate_error)):
                    allowed = (rtol / _MARGIN * values + errors) @ layout.weights[0]
                    rough |= layout.misses(values) > allowed / rough.size
            rough &= np.diff(layout.edges) > 100 * _NEAR * self.period
            if not rough.any():
                return
            layout = layout.split(rough)


def _distinct(times: Floats, period: float) -> Floats:
    """Return the instants after 0 in order, with only the last of any that are one."""
    times = np.sort(times[times > _SAME_PHASE * period])
    return times[np.diff(times, append=np.inf) > _SAME_PHASE * period]


class Phases:
    """The rhythms of one question, and the grid of points that their phases span."""

    def __init__(self, late: float, periods: Iterable[Sequence[float]]) -> None:
        """Take a time by which all else has settled, and the periods of each scheduled node."""
        self.late = late
        self.rhythms: list[Rhythm] = []
        self.strays: list[PeriodicCurve] = []
        """The curves of modules whose schedules belong to several rhythms."""
        for own in sorted(periods, key=min):
            for rhythm in self.rhythms:
                if joint := common_period([rhythm.period, *own]):
                    rhythm.period = joint
                    rhythm.members += 1
                    break
            else:
                self.rhythms.append(Rhythm(common_period(own) or max(own)))

    def rhythm_of(self, period: float) -> Rhythm | None:
        """Return the rhythm whose period is a multiple of this one, if there is one."""
        for rhythm in self.rhythms:
            multiple = rhythm.period / period
            if multiple < 1e8 and abs(multiple - round(multiple)) < _SAME_PHASE * multiple:
                return rhythm
        return None

    @property
    def shape(self) -> list[int]:
        return [rhythm.weights().shape[1] for rhythm in self.rhythms]

    def times(self) -> Floats:
        """Return the array at which curves give all points: the late time, once for each."""
        count = math.prod(self.shape)
        limits.require(count, limits.PHASE_POINTS, "points in a periodic long run")
        return np.full(count, self.late)

    def points(self, rhythm: Rhythm, times: Floats, batch: slice) -> Ints:
        """Return one rhythm's own point for each entry in a batch of the whole of `times()`."""
        shape = self.shape
        if times.size != math.prod(shape):
            raise ValueError(f"{times.size} times cannot stand for a grid of phases of {shape}")
        axis = self.rhythms.index(rhythm)
        return np.arange(*batch.indices(times.size)) // math.prod(shape[axis + 1 :]) % shape[axis]

    def mean(self, values: Floats) -> Floats:
        """Return the mean over the points, which are the last axis."""
        return self._reduced(values, None)

    @property
    def has_onsets(self) -> bool:
        """True if some curve goes down at a fixed phase."""
        curves = [curve for rhythm in self.rhythms for curve in rhythm.curves]
        return any(curve.onsets.times.size for curve in (*curves, *self.strays))

    def onset_rate(self, down: Floats) -> float:
        """Return how often the top begins at fixed instants, from its probability at each point.

        It is NaN if a life ends at a fixed phase: the points hold only the values around replacements.
        """
        curves = (curve for rhythm in self.rhythms if rhythm.layout for curve in rhythm.curves)
        if not all(curve.onsets.is_after_tests.all() for curve in curves):
            return math.nan
        return float(sum(self._reduced(down, rhythm) for rhythm in self.rhythms))

    def miss(self, values: Floats) -> float:
        """Return how far the mean of some values, one for each point, may be off."""
        misses = (
            rhythm.layout.misses(self._reduced(values, None, rhythm)).sum()
            for rhythm in self.rhythms
            if rhythm.layout
        )
        return float(sum(misses))

    def _reduced(
        self, values: Floats, jumping: Rhythm | None, kept: Rhythm | None = None
    ) -> Floats:
        """Average over every rhythm, but take the jumps of one and leave the points of another."""
        grid = values.reshape((*values.shape[:-1], *self.shape))
        for rhythm in reversed(self.rhythms):
            weights = rhythm.weights()[int(rhythm is jumping)]
            grid = np.moveaxis(grid, -1, 0) if rhythm is kept else grid @ weights
        return grid

    def coupling(self, value: float) -> float:
        """Return a bound on the relative error of a mean from taking the rhythms as independent.

        Three or more periods whose joint resonance leaves the mean in doubt are refused.
        """
        waves = self._waves()
        joint = resonance.of_groups(waves, value)
        if joint > _MOST_RESONANCE:
            periods = ", ".join(f"{period:g}" for period in sorted({w.period for w in waves}))
            raise LimitError(
                f"some of the periods {periods} keep in step together, "
                "but have no short common period"
            )
        return resonance.of_pairs(waves) + joint

    def _waves(self) -> list[resonance.Wave]:
        """Return the curves by period and rhythm. One that fits no rhythm is one of its own."""
        strays = [Rhythm(curve.period, curves=[curve]) for curve in self.strays]
        rhythms = [rhythm for rhythm in (*self.rhythms, *strays) if rhythm.curves]
        if len(rhythms) < 2:
            return []
        waves = []
        for number, rhythm in enumerate(rhythms):
            for period in {curve.period for curve in rhythm.curves}:
                curves = [curve for curve in rhythm.curves if curve.period == period]
                # Identical modules share one curve, which may so stand for all members.
                swing = rhythm.members * sum(curve.swing for curve in curves)
                mean = rhythm.members * sum(float(curve.means.down[0]) for curve in curves)
                waves.append(resonance.Wave(period, number, swing, mean))
        return waves


class PeriodicCurve(CourseCurve):
    """A course that repeats with a period, at the points of `phases`.

    It must be asked for all points at once. A single time has no phase, and gets the mean.
    """

    def __init__(self, course: Course, period: float, phases: Phases, rtol: float) -> None:
        super().__init__(course)
        self.period = period
        self._phases = phases
        self._rtol = rtol
        self._rhythm = phases.rhythm_of(period)
        self._laid_out: tuple[PhaseCells, Values] | None = None
        if self._rhythm:
            self._rhythm.curves.append(self)
        else:
            phases.strays.append(self)

    @cached_property
    def onsets(self) -> Onsets:
        return self.course.onsets(self.period)

    @cached_property
    def count_rates(self) -> Floats:
        """The repairs and the replacements for each unit of time."""
        before, after = self.course.counts(np.array([0, self.period])).T
        return (after - before) / self.period

    @cached_property
    def means(self) -> Values:
        """The means over a period, as arrays of one entry. The rate includes the jumps."""

        def columns(times: Floats) -> tuple[Floats, Floats]:
            *values, down_error, rate_error = self.course.at(times)
            return np.array(values), np.array([down_error, down_error, rate_error, rate_error])

        whole = np.array([self.period])
        found, errors = integrals(columns, self.features(self.period), whole, self._rtol / 10)
        down, up, rate, hidden_rate = found / self.period
        down_error, _, rate_error, _ = errors / self.period
        jumps = (self.onsets.after - self.onsets.before).sum() / self.period
        return Values(down, up, rate + jumps, hidden_rate, down_error, rate_error)

    @cached_property
    def swing(self) -> float:
        """Its total variation over a period, relative to its mean. It rises only by onsets."""
        mean = float(self.means.down[0])
        return 2 * float(self.means.rate[0]) * self.period / mean if mean else 0.0

    def repeated(self, times: Iterable[float], span: float) -> Floats:
        """Return the times within the first period, and their like in every period of a span."""
        own = np.array([time for time in times if 0 < time <= self.period * (1 + _NEAR)])
        own = np.minimum(own, self.period)
        return np.add.outer(self.period * np.arange(round(span / self.period)), own).ravel()

    def _own_phases(self, instants: Floats, rounding: float) -> Floats:
        """Return the phases of some instants, exactly at its own tests and jumps if they meet one.

        Just before a test the value is that of the wrong side, and just after it a fast repair
        has already changed it.
        """
        own = np.unique([0, self.period, *self.features(self.period)])
        phases = snapped(np.fmod(instants, self.period), own, rounding)
        return np.where(phases < self.period - rounding, phases, 0)

    def on_cells(self, cells: PhaseCells) -> Values:
        """Return the course at the points of a rhythm. The latest answer is kept."""
        if self._laid_out is None or self._laid_out[0] is not cells:
            instants = self._own_phases(cells.onsets, _SAME_PHASE * cells.edges[-1])
            phases = np.concatenate([np.fmod(cells.nodes, self.period), instants, instants])
            values = Values(*np.array(self.course.at(phases)))
            for time, *sides in zip(self.onsets.times, self.onsets.before, self.onsets.after):
                distance = np.abs(((instants - time) / self.period + 0.5) % 1 - 0.5)
                own = cells.nodes.size + np.flatnonzero(distance < _NEAR)
                for places, down in zip((own, own + instants.size), sides):
                    values.down[places] = max(down, 0)
                    values.up[places] = max(1 - down, 0)
            self._laid_out = cells, values
        return self._laid_out[1]

    def values(self, times: Floats, batch: slice = ALL_TIMES) -> Values:
        rhythm = self._rhythm
        if rhythm is None or rhythm.layout is None or times.size == 1:
            return selected(self.means, np.zeros(times[batch].size, int))
        return selected(self.on_cells(rhythm.layout), self._phases.points(rhythm, times, batch))

    def log_values_in(self, times: Floats, batch: slice) -> Floats:
        return self.values(times, batch).logs()
