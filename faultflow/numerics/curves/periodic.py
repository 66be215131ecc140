"""The long run of a model with schedules, as a mean over the phases of their periods.

Tested units are independent, but they keep in step. So gates are evaluated phase by phase, and only
the top is averaged. Schedules with a common period form one *rhythm*. Rhythms without one drift
past each other, and the mean is then over all combinations of their phases (Weyl, 1916).

Each combination stands at one of some very late times, by which all that is never repaired has run
its course. So the ordinary solver, and importance too, serve the long run as they are.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.curves import resonance
from faultflow.numerics.curves.courses import Course, CourseCurve, Values
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.schedules import common_period
from faultflow.support.arrays import Floats, Ints

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_LAST_TERMS = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))[-2:].T
_SPACING = 2.0**-36
_NEAR = 1e-9
_SAME_PHASE = 1e-12
"""Instants that are closer than this share of a rhythm's period are one."""
_MOST_ROUNDS = 40
_MOST_RESONANCE = 1e-2
"""Beyond this relative error, a simulation gives the better answer."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The points of one rhythm: Gauss nodes in cells, then each onset before, then each after."""

    edges: Floats
    onsets: Floats

    @cached_property
    def nodes(self) -> Floats:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_NODES + 1) / 2).ravel()

    @cached_property
    def weights(self) -> Floats:
        """Two rows: for a mean, and for the rate of onsets at fixed instants."""
        period = self.edges[-1]
        gauss = (np.diff(self.edges)[:, None] * _WEIGHTS / 2).ravel()
        ones = np.ones(self.onsets.size)
        return np.block([[gauss, 0 * ones, 0 * ones], [0 * gauss, -ones, ones]]) / period

    def misses(self, values: Floats) -> Floats:
        """For each cell, how far the rule may be off in the mean. Points are the last axis."""
        widths = np.diff(self.edges)
        cells = values[..., : widths.size * _ORDER].reshape(*values.shape[:-1], -1, _ORDER)
        return np.abs(cells @ _LAST_TERMS).sum(axis=-1) * widths / self.edges[-1]

    def split(self, which: Floats) -> "Layout":
        middles = (self.edges[:-1] + self.edges[1:])[which] / 2
        return Layout(np.sort(np.append(self.edges, middles)), self.onsets)


@dataclass(eq=False)
class Rhythm:
    period: float
    members: int = 1
    """How many faults or inspections keep it. The top is linear in one, so its mean will do."""
    curves: list["PeriodicCurve"] = field(default_factory=list)
    layout: Layout | None = None

    def weights(self) -> Floats:
        return self.layout.weights if self.layout else np.array([[1.0], [0.0]])

    def lay_out(self, rtol: float) -> None:
        """Cells on which each curve is smooth."""
        if self.members == 1 or not self.curves:
            return
        cuts = [curve.repeated(curve.features(curve.period), self.period) for curve in self.curves]
        onsets = [curve.repeated(curve.onsets[0], self.period) for curve in self.curves]
        edges = _distinct(np.concatenate([[self.period], *cuts]), self.period)
        layout = Layout(np.append(0, edges), _distinct(np.concatenate(onsets), self.period))
        for _ in range(_MOST_ROUNDS):
            self.layout = layout
            limits.require(layout.nodes.size, limits.PHASE_POINTS, "points in a periodic long run")
            rough = np.zeros(layout.edges.size - 1, bool)
            weights = layout.weights[0]
            for curve in self.curves:
                values = np.array(curve.on_layout(self))
                means = values @ weights
                allowed = (rtol / 20 * means[[0, 2]] + means[4:])[:, None] / rough.size
                rough |= (layout.misses(values[[0, 2]]) > allowed).any(axis=0)
            rough &= np.diff(layout.edges) > 100 * _NEAR * self.period
            if not rough.any():
                return
            layout = layout.split(rough)


def _distinct(times: Floats, period: float) -> Floats:
    times = np.sort(times[times > _SAME_PHASE * period])
    return times[np.diff(times, append=np.inf) > _SAME_PHASE * period]


class Phases:
    """The rhythms of one question, and the late times that stand for their phases."""

    def __init__(self, late: float, periods: Iterable[Sequence[float]]) -> None:
        """`periods` has those of each fault or inspection."""
        self.late = 2.0 ** math.ceil(math.log2(late))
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
        """The one whose period is a multiple of this."""
        for rhythm in self.rhythms:
            multiple = rhythm.period / period
            if multiple < 1e8 and abs(multiple - round(multiple)) < 1e-12 * multiple:
                return rhythm
        return None

    @property
    def shape(self) -> list[int]:
        return [rhythm.weights().shape[1] for rhythm in self.rhythms]

    def times(self) -> Floats:
        count = math.prod(self.shape)
        limits.require(count, limits.PHASE_POINTS, "points in a periodic long run")
        return self.late * (1 + _SPACING * np.arange(count))

    def points(self, rhythm: Rhythm, times: Floats) -> Ints:
        shape = self.shape
        axis = self.rhythms.index(rhythm)
        numbers = np.rint((np.clip(times / self.late, 1, 2) - 1) / _SPACING).astype(int)
        return numbers // math.prod(shape[axis + 1 :]) % shape[axis]

    def mean(self, values: Floats) -> Floats:
        """Over the last axis, which has the times."""
        return self._reduced(values, None)

    def onset_rate(self, down: Floats) -> float:
        """Of the onsets at fixed instants."""
        return float(sum(self._reduced(down, rhythm) for rhythm in self.rhythms))

    def miss(self, values: Floats) -> float:
        """How far the mean may be off."""
        total = 0.0
        for rhythm in self.rhythms:
            if rhythm.layout:
                total += float(rhythm.layout.misses(self._reduced(values, None, rhythm)).sum())
        return total

    def _reduced(
        self, values: Floats, jumping: Rhythm | None, kept: Rhythm | None = None
    ) -> Floats:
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
    """`course` covers one period. The curve's times are those of `phases`."""

    def __init__(self, course: Course, period: float, phases: Phases, rtol: float) -> None:
        super().__init__(course)
        self.period = period
        self._phases = phases
        self._rtol = rtol
        self._rhythm = phases.rhythm_of(period)
        self._laid_out: tuple[Layout, Values] | None = None
        if self._rhythm:
            self._rhythm.curves.append(self)
        else:
            phases.strays.append(self)

    @cached_property
    def onsets(self) -> Floats:
        return self.course.onsets(self.period)

    @cached_property
    def count_rates(self) -> Floats:
        """Of repairs and replacements."""
        before, after = self.course.counts(np.array([0, self.period])).T
        return (after - before) / self.period

    @cached_property
    def means(self) -> Values:
        def columns(times: Floats) -> tuple[Floats, Floats]:
            values = self.course.at(times)
            errors = [values.down_error] * 2 + [values.rate_error] * 2
            return np.array(values[:4]), np.array(errors)

        whole = np.array([self.period])
        found, errors = integrals(columns, self.features(self.period), whole, self._rtol / 10)
        found[2] += (self.onsets[2] - self.onsets[1]).sum()
        return Values(*found / self.period, *errors[[0, 2]] / self.period)

    @cached_property
    def swing(self) -> float:
        """Its total variation over a period, relative to its mean. It rises only by onsets."""
        mean = float(self.means.down[0])
        return 2 * float(self.means.rate[0]) * self.period / mean if mean else 0.0

    def repeated(self, times: Iterable[float], span: float) -> Floats:
        own = np.array([time for time in times if 0 < time <= self.period * (1 + _NEAR)])
        own = np.minimum(own, self.period)
        return np.add.outer(self.period * np.arange(round(span / self.period)), own).ravel()

    def _own_phases(self, instants: Floats, rounding: float) -> Floats:
        """Return the phases of some instants, exactly at its own tests and jumps if they meet one.

        Just before a test the value is that of the wrong side, and just after it a fast repair
        has already changed it.
        """
        own = np.unique([0, self.period, *self.features(self.period)])
        phases = np.fmod(instants, self.period)
        latest = own[own.searchsorted(phases + rounding, "right") - 1]
        phases = np.where(latest >= phases - rounding, latest, phases)
        return np.where(phases < self.period - rounding, phases, 0)

    def on_layout(self, rhythm: Rhythm) -> Values:
        layout = rhythm.layout
        assert layout
        if self._laid_out is None or self._laid_out[0] is not layout:
            instants = self._own_phases(layout.onsets, _SAME_PHASE * rhythm.period)
            phases = np.concatenate([np.fmod(layout.nodes, self.period), instants, instants])
            values = np.array(self.course.at(phases))
            for time, *sides in self.onsets.T.tolist():
                is_own = (
                    np.abs((instants - time + 1.5 * self.period) / self.period % 1 - 0.5) < _NEAR
                )
                for side, down in enumerate(sides):
                    places = layout.nodes.size + side * instants.size + np.flatnonzero(is_own)
                    values[:2, places] = [[max(down, 0)], [max(1 - down, 0)]]
            self._laid_out = layout, Values(*values)
        return self._laid_out[1]

    def values(self, times: Floats) -> Values:
        rhythm = self._rhythm
        if rhythm is None or rhythm.layout is None:
            return Values(*np.repeat(self.means, times.size, axis=1))
        return Values(*np.array(self.on_layout(rhythm))[:, self._phases.points(rhythm, times)])
