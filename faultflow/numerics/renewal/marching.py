"""Solve the renewal equations of one unit forward in time, on panels of adaptive width.

A panel is kept when the last terms of its series are small beside the values. Those terms are its
own error. The errors of earlier panels pass through the same equations as a second column, and the
probabilities of being up and down must add up to 1, which shows mass that the nodes missed.
"""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from faultflow import limits
from faultflow.distributions import Law
from faultflow.numerics.curves.courses import SPIKE_WIDTH, Course, Onsets, Spikes, Values
from faultflow.numerics.polynomials import basis, evaluated, position_in
from faultflow.numerics.renewal.agenda import Agenda, Stream
from faultflow.numerics.renewal.equations import DOWN, FAILING, NEW, PLANNED, UP, UnitEquations
from faultflow.numerics.renewal.kernels import CELL_ERROR, TAIL
from faultflow.numerics.renewal.means import long_run_of
from faultflow.numerics.renewal.panels import (
    ERROR,
    MEAN,
    ORDER,
    RULE,
    VALUE,
    History,
    truncation,
)
from faultflow.numerics.renewal.unit import INSTANT, Unit
from faultflow.numerics.schedules import SAME_TIME, count_reached, masses_at
from faultflow.support.arrays import Floats

_FINEST = 1e-11
"""Below this tolerance, a panel would follow the noise of the quadrature."""
_MARGIN = 12
"""The tolerance of the result is so many times that of a panel."""
_STREAMS = slice(DOWN)
"""The rows that are densities: of starts as new, of failures and of planned replacements."""
_MOST_CYCLES_IN_A_PANEL = 10
_NARROWEST = 1e-11
"""The least width of a panel, as a share of its time. Its nodes must be distinct floats."""
_NARROWEST_AT_ZERO = 1e-200
_FIRST_TAIL = 1e-7
"""The first try cuts each law where this share of the tolerance is left of it."""
_FLOOR = 1e-7
_FLOOR_WHERE_ASKED = 1e-12
"""A row's error is relative only down to these shares of its peak."""
_FORGOTTEN = 1e-12
"""A unit remembers one life and one outage, up to the length that they exceed with this probability."""
_LEAST_EXCESS = 1e-9
_NOTHING = 1e-60
_UNDERFLOW = 1e-280


def marched(unit: Unit, times: Floats, rtol: float) -> "Marching":
    """Return a course that is accurate at these times, if a second and finer try can make it so."""
    for tolerance, tail in ((rtol / _MARGIN, _FIRST_TAIL * rtol), (rtol / _MARGIN / 300, TAIL)):
        course = Marching(unit, times, tolerance, tail=tail)
        found = course.at(times)
        if np.all(found.down_error <= rtol / 4 * found.down + _NOTHING):
            break
    return course


class Marching(Course):
    """The course of one unit, solved as far as it is asked for.

    With `first` as MENDING, the unit starts in repair, and its failure is then for good.
    """

    def __init__(
        self,
        unit: Unit,
        times: Floats,
        tolerance: float,
        first: Stream = Stream.NEW,
        tail: float = TAIL,
    ) -> None:
        self._unit = unit
        self._tolerance = max(tolerance, _FINEST)
        self._asked = np.append(np.unique(times), np.inf)
        self.panels = History(5)
        self._agenda = Agenda(unit, first)
        self._at_starts: list[Floats] = []
        self._origins = [0.0]
        """The breaks so far."""

        replacement = unit.replacement
        early, median, late = unit.life.quantile(np.array([0.01, 0.5, 0.99])).tolist()
        self._scale = min(median, replacement.age, replacement.period)
        self._finest = min(self._scale, times[times > 0].min(initial=np.inf))
        self._equations = UnitEquations(unit, self._agenda, self.panels, self._finest, tail)
        self._outage = unit.repair.mean if self._agenda.is_revealed and unit.repair else np.inf
        cycle = min(unit.life.mean, replacement.age) + (unit.repair or INSTANT).mean
        self._widest = min(_MOST_CYCLES_IN_A_PANEL * cycle, 6 * (late - early) or np.inf)
        self._is_cyclic = first is Stream.NEW
        self._width = self._first_width = self._finest / 32
        self._peaks = np.zeros(5)
        self._imbalances = [0.0]
        """For each panel, after a first 0: how far up and down are from adding up to 1."""
        self._unsettled_until = math.inf
        self._is_settled = False
        self._agenda.take(0.0, np.zeros(2))

    def at(self, times: Floats) -> Values:
        rows = self.rows(times)
        down, down_error = rows[DOWN]
        rate, rate_error = rows[FAILING] + rows[PLANNED] * (self._unit.replacement.takes != INSTANT)
        hidden = rows[FAILING, VALUE] * self._unit.is_hidden
        return Values(down, rows[UP, VALUE], rate, hidden, down_error, rate_error)

    def rows(self, times: Floats) -> Floats:
        """Return the solution at some times, indexed by row, column and time."""
        self.reach(float(times.max(initial=0)))
        panels = self.panels
        panel, positions = panels.place(times)
        rows = evaluated(panels.series, panel, positions)
        at_start = np.flatnonzero(positions == -1)
        if at_start.size:
            rows[..., at_start] = np.stack([self._at_starts[at] for at in panel[at_start]], axis=-1)
        drift = np.maximum.accumulate(self._imbalances)[panel + 1]
        rows[:, ERROR] = np.abs(rows[:, ERROR]) + (2 * drift + CELL_ERROR) * np.abs(rows[:, VALUE])
        if self._is_settled:
            rows[..., times >= panels.end] = np.outer(self._limit, [1, 4 * self._tolerance])[
                ..., None
            ]
        rows[:, VALUE] = np.maximum(rows[:, VALUE], 0)
        return np.abs(rows)

    def counts(self, times: Floats) -> Floats:
        self.reach(float(times.max()))
        within = np.minimum(times, self.panels.end)
        found = []
        for row, stream in ((FAILING, Stream.MENDING), (PLANNED, Stream.PLANNED)):
            instants, masses = self._masses(stream)
            total = np.append(0, np.cumsum(masses))[count_reached(instants, times)]
            if row == PLANNED or self._agenda.is_revealed:
                total += self.panels.integral(within, row)[VALUE] * (times > 0)
            if self._is_settled:
                total += self._limit[row] * (times - within)
            found.append(total)
        return np.array(found)

    def features(self, horizon: float) -> Iterable[float]:
        """Return the breaks, and the ends of narrow panels.

        Those are moved to a grid that other units share, or many units would make as many cuts in
        an integral.
        """
        self.reach(horizon)
        edges = self.panels.edges
        steps = 2.0 ** np.floor(np.log2(np.diff(edges)))
        marks = np.round(edges[1:] / steps) * steps
        return [*self._origins, *marks[steps < edges[1:] / 8].tolist()]

    def onsets(self, horizon: float) -> Onsets:
        self.reach(horizon)
        steps = []
        for stream in (Stream.FAILING, Stream.PLANNED):
            is_after_tests = stream is Stream.PLANNED
            times, sizes = self._rises(stream)
            instants = np.unique(times[times <= horizon * (1 + SAME_TIME)])
            after = self.at(instants).down if is_after_tests else self.down_before_tests(instants)
            before = after - masses_at(instants, times, sizes)
            is_hidden = self._unit.is_hidden and not is_after_tests
            flags = (np.full(instants.size, flag) for flag in (is_after_tests, is_hidden))
            steps.append(Onsets(instants, before, after, *flags))
        return Onsets(*map(np.concatenate, zip(*steps)))

    def down_before_tests(self, times: Floats) -> Floats:
        down = self.at(times).down - masses_at(times, *self._rises(Stream.PLANNED))
        if (self._unit.repair or INSTANT) == INSTANT:
            down += masses_at(times, *self._masses(Stream.MENDING))
        return down

    def _masses(self, stream: Stream) -> tuple[Floats, Floats]:
        """Return the instants of a stream's point masses so far, and their sizes."""
        instants, sizes, _ = np.reshape(self._agenda.masses[stream], (-1, 3)).T
        return instants, sizes

    def _rises(self, stream: Stream) -> tuple[Floats, Floats]:
        """Return a stream's point masses by which the unit goes down. An instant replacement has none."""
        is_outage = stream is Stream.FAILING or self._unit.replacement.takes != INSTANT
        return self._masses(stream) if is_outage else (np.empty(0), np.empty(0))

    def spikes(self, horizon: float) -> Spikes:
        self.reach(horizon)
        unbounded = self._agenda.unbounded
        has_outages = self._unit.replacement.takes != INSTANT
        starts = np.unique(unbounded[Stream.FAILING] + unbounded[Stream.PLANNED] * has_outages)
        starts = starts[starts <= horizon * (1 + SAME_TIME)]
        ends = starts + SPIKE_WIDTH * np.maximum(starts, self._finest)
        self.reach(float(ends.max(initial=0)))
        origins = np.append(self._origins, np.inf)
        ends = np.minimum(ends, origins[origins.searchsorted(starts, "right")])
        failing, planned = (
            np.maximum(self.panels.integral(ends, row) - self.panels.integral(starts, row), 0)[
                VALUE
            ]
            for row in (FAILING, PLANNED)
        )
        hidden = failing * self._unit.is_hidden
        return Spikes(starts, ends, failing + planned * has_outages, hidden, SAME_TIME * starts)

    def reach(self, horizon: float) -> None:
        """Add panels until they pass a horizon, or until the unit has settled."""
        panels = self.panels
        while panels.end <= horizon * (1 + SAME_TIME) and not self._is_settled:
            self._add_panel()
            limits.require(self._equations.work, limits.RENEWAL_WORK, "terms in a renewal equation")
            if self._agenda.next_time() <= panels.end * (1 + SAME_TIME):
                self._agenda.take(panels.end, panels.series[-1, DOWN].sum(axis=-1))
                self._origins.append(panels.end)
                self._width = 4 * self._first_width
            self._note_if_settled()

    def _add_panel(self) -> None:
        """Add the widest panel that is accurate, and choose the width to try next."""
        start = self.panels.end
        next_break = self._agenda.next_time()
        is_first = start == self._origins[-1]
        width = min(self._width, self._widest if self._is_cyclic else max(self._widest, start / 2))
        narrowest = max(_NARROWEST * start, _NARROWEST_AT_ZERO)
        is_pole = self._agenda.is_unbounded_at(start)
        if is_pole:
            # No polynomial has this shape. The panel has the right mass, and lies within a spike.
            width = narrowest = _NARROWEST * max(start, self._finest)
        while True:
            is_narrowest = width <= narrowest
            width = max(width, narrowest)
            is_last = start + 1.05 * width >= next_break
            end = next_break if is_last else start + width
            width = end - start
            values = self._equations.solution(width)
            series = (RULE.to_series.T @ values[:, :ORDER]).transpose(0, 2, 1)
            errors, imbalance = self._own_errors(values, series, width, is_first)
            excess = float((errors / self._allowed(values, series, start, end)).max())
            if excess <= 1 or is_narrowest or width <= narrowest:
                break
            width *= min(max(0.8 * excess ** (-1 / 8), 1 / 8 if is_first else 1 / 4), 0.7)
            width /= 2 if is_first else 1

        series[:, ERROR, 0] += errors
        self.panels.append(end, series)
        self._at_starts.append(values[:, -1])
        # Within a pole's panel the nodes are off by its shape. Lost mass shows in the next one.
        self._imbalances.append(self._imbalances[-1] if is_pole else imbalance)
        self._peaks = np.maximum(self._peaks, values[:, :ORDER, VALUE].max(axis=1))
        if not self._agenda.is_revealed:
            self._agenda.hide(width * series[FAILING] @ MEAN)
        if is_first and not is_last and not is_pole:
            self._first_width = width
        growth = min(0.95 * max(excess, _LEAST_EXCESS) ** (-1 / 7), 5)
        self._width = max(width * growth, self._width if is_last else 0, width * is_pole)

    def _own_errors(
        self, values: Floats, series: Floats, width: float, is_first: bool
    ) -> tuple[Floats, float]:
        """Return the error that a new panel adds to each row, and how far up + down is from 1."""
        errors = truncation(series[:, VALUE])
        errors[_STREAMS] += self._equations.missed / width
        start = self.panels.end
        if is_first:
            # Later times depend only on this panel's integral, so its pointwise error counts less.
            mass = width * float(series[FAILING, VALUE] @ MEAN)
            repair = self._unit.repair or INSTANT
            mended = _probability(repair, width) if repair != INSTANT else 0
            errors[_STREAMS] *= min(16 * width / self._distance(start) + abs(mass) + mended, 1)
        balance = values[DOWN, :ORDER, VALUE] + values[UP, :ORDER, VALUE] - 1
        imbalance = float(np.abs(balance).max())
        inherited = self._imbalances[-1] + values[DOWN:, :ORDER, ERROR].max(axis=1).sum()
        errors[UP] += max(imbalance - inherited - errors[DOWN] - CELL_ERROR, 0)
        return errors, imbalance

    def _distance(self, start: float) -> float:
        """Return the time from the latest break to the next at which the curve matters."""
        asked = float(self._asked[count_reached(self._asked, start)])
        return min(min(asked, self._agenda.next_time()) - self._origins[-1], self._scale)

    def _allowed(self, values: Floats, series: Floats, start: float, end: float) -> Floats:
        """Return the absolute error that each row may have on a new panel.

        It is relative to the least value there and at the times asked for, with a floor from the
        row's peak so far.
        """
        sizes = np.abs(values[:, :ORDER, VALUE])
        scales = sizes.min(axis=1) + 0.01 * sizes.max(axis=1) + _FLOOR * self._peaks
        first, last = self._asked.searchsorted([start * (1 + SAME_TIME), end], "right")
        if last > first:
            ends = self._asked[[first, last - 1]]
            wanted = np.abs(series[:, VALUE] @ basis(position_in(ends, start, end), ORDER))
            scales = np.minimum(scales, wanted.min(axis=1) + _FLOOR_WHERE_ASKED * self._peaks)
        distance = self._distance(start)
        if end - self._origins[-1] <= 0.75 * distance:
            # Soon after a break the values may be tiny, and then only their mass matters.
            density = _probability(self._unit.life, distance) / (end - start) / 4
            scales[_STREAMS] += density
            scales[DOWN] += density * min(distance, self._outage)
        scales[[NEW, PLANNED]] = np.maximum(scales[[NEW, PLANNED]], scales[FAILING])
        scales[UP] += 1e-3
        return self._tolerance * scales + _UNDERFLOW

    @cached_property
    def _limit(self) -> Floats:
        """The long-run value of each row."""
        down, up, failing, planned, _ = long_run_of(self._unit)
        return np.array([failing + planned, failing, planned, down, up])

    def _note_if_settled(self) -> None:
        """Note whether all later values lie within the tolerance of the long run.

        Each value is a mean of earlier ones. So once all that the laws reach back to lie near the
        limit, all later ones do.
        """
        unit = self._unit
        end = self.panels.end
        if unit.schedules or not self._agenda.is_revealed or end < 12 * self._scale:
            return
        series = self.panels.series[-1, :, VALUE]
        away = np.abs(series[:, 0] - self._limit) + np.abs(series[:, 1:]).sum(axis=1)
        is_away = (away > 3 * self._tolerance * self._limit).any()
        if is_away or self._agenda.next_time() < math.inf or end < self._unsettled_until:
            self._unsettled_until = end
        laws = (unit.life, unit.repair or INSTANT, unit.replacement.takes)
        life, *outages = (float(law.outlasted(np.array([_FORGOTTEN]))[0]) for law in laws)
        memory = min(life, unit.replacement.age) + max(outages)
        self._is_settled = end - self._unsettled_until > memory


@lru_cache(maxsize=16)
def _probability(law: Law, time: float) -> float:
    """Return F at one time. Each try at a panel asks for the same, so the latest are kept."""
    return math.exp(law.log_values(np.array([time]))[0, 0])
