"""A multi-phase Markov chain: it runs freely, and at fixed instants a matrix acts on it.

Those are tests and replacements. Over one common period the phases multiply to one matrix, whose
own chain gives the long run and the mean time to failure. Source: IEC 61508-6, annex B.5.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.courses import Course, Onsets, Values
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.numerics.markov.steady import long_run, long_run_error, mean_time_with_error
from faultflow.numerics.markov.transient import Transient
from faultflow.numerics.markov.uniformisation import Propagator
from faultflow.numerics.schedules import SAME_TIME, count_reached, elapsed_since, masses_at
from faultflow.support.arrays import Bools, Floats, selected

_FEW_STATES = 150
"""Up to this size a chain is advanced by dense matrices, and beyond it jump by jump."""
_COUNT_RTOL = 1e-9
"""Repairs are counted more tightly than a cost is asked for, since they carry no error."""
_LEAST_SHARE_UP = 1e-100


class Action(NamedTuple):
    """What a test or a replacement does to the chain at its instant."""

    matrix: Sparse | Floats
    """The probabilities from each state to those after the action."""
    onsets: Floats
    """For each state, the probability that the action brings the top down."""
    counts: Floats
    """For each state, two rows: the repairs and the replacements of the top that it starts."""


class Calendar(NamedTuple):
    """The instants at which something acts on a chain."""

    instants: Floats
    actions: Sequence[Sequence[Action]]
    """The actions of each instant, in the order in which they are taken."""

    def part(self, start: float, end: float) -> "Calendar":
        """Return what comes after `start` and until `end`, measured from `start`."""
        first, last = count_reached(self.instants, np.array([start, end]))
        return Calendar(self.instants[first:last] - start, self.actions[first:last])


@dataclass(frozen=True)
class PhasedChain:
    """The chain that runs between the instants of a calendar, with the states of its top."""

    chain: Chain
    down: Bools
    onset_rates: Floats
    """Two rows, by state: all onsets of the top, and those that hidden faults cause."""
    repairs_at_onset: bool = False
    """Whether the top is one fault, and each onset by a rate calls for a repair."""

    def over(
        self, calendar: Calendar, length: float, rows: Floats, propagator: Propagator
    ) -> Floats:
        """Return where each of some distributions is after a length of time with its actions."""
        time = 0.0
        size = self.chain.size
        for instant, actions in zip(calendar.instants.tolist(), calendar.actions):
            rows = rows @ propagator.matrix(instant - time)
            for action in actions:
                rows[:, :size] = rows[:, :size] @ action.matrix
            time = instant
        return rows @ propagator.matrix(length - time) if length > time else rows

    def _warmed_up(self, calendar: Calendar, start: float, propagator: Propagator) -> Floats:
        """Return the distribution at `start`, after the actions of that instant."""
        row = np.zeros((1, propagator.size))
        row[0, : self.chain.size] = self.chain.initial
        count = count_reached(calendar.instants, start)
        return self.over(
            Calendar(calendar.instants[:count], calendar.actions), start, row, propagator
        )[0]

    def settled(self, calendar: Calendar, start: float, period: float) -> "PhasedCourse":
        """Return the course over one period of the long run. The calendar repeats from `start`."""
        propagator = Propagator(self.chain)
        one_period = calendar.part(start, start + period)
        matrix = self.over(one_period, period, np.eye(self.chain.size), propagator)
        chain = Chain.of_matrix(matrix, self._warmed_up(calendar, start, propagator))
        shares = long_run(chain)
        error = long_run_error(chain, shares) + float(propagator.error(period))
        return PhasedCourse(self, one_period, shares, propagator, error)

    def mean_time(self, calendar: Calendar, start: float, period: float) -> tuple[float, float]:
        """Return the mean time until the top first holds, and its absolute error.

        Down states must be absorbing, and the calendar repeats from `start`.
        """
        size = self.chain.size
        propagator = Propagator(self.chain, gauges=~self.down[None] * 1.0)
        *initial, so_far = self._warmed_up(calendar, start, propagator)
        one_period = calendar.part(start, start + period)
        matrix = self.over(one_period, period, np.eye(size, size + 1), propagator)
        # A chain that stays in each state for as long as a period from it is up has the same mean.
        time_up = np.maximum(matrix[:, -1:], _LEAST_SHARE_UP * period)
        rates = matrix[:, :-1] / time_up * ~self.down[:, None]
        rest, error = mean_time_with_error(Chain.of_matrix(rates, np.array(initial)), self.down)
        value = so_far + rest
        relative = error + size * float(propagator.error(period))
        return value, relative * value if value < np.inf else 0.0


class PhasedCourse(Course):
    """The course of a multi-phase chain from a distribution whose relative error is `error`."""

    def __init__(
        self,
        phased: PhasedChain,
        calendar: Calendar,
        initial: Floats,
        propagator: Propagator | None = None,
        error: float = 0.0,
    ) -> None:
        self._phased = phased
        self._propagator = propagator or Propagator(phased.chain)
        self._is_small = phased.chain.size <= _FEW_STATES
        self._error = error
        self._rewards = np.array([phased.down, ~phased.down, *phased.onset_rates], float)
        self._starts = np.append(0.0, calendar.instants)
        self._transients: dict[int, Transient] = {}
        rows = [initial]
        counts = [np.zeros(2)]
        onsets = []
        before_actions = []
        for time, gap, actions in zip(calendar.instants, np.diff(self._starts), calendar.actions):
            row = self._advanced(rows[-1], gap)
            counts.append(counts[-1])
            before_actions.append(float(row @ phased.down))
            onset = 0.0
            least_down = 1.0
            for action in actions:
                counts[-1] = counts[-1] + action.counts @ row
                if own_onset := action.onsets @ row:
                    onset += own_onset
                    least_down = min(least_down, float(row @ phased.down))
                row = row @ action.matrix
            if onset:
                # The onsets of all actions are recorded as one jump, from `before` up by `onset`.
                # Lower `before` where that jump would otherwise end above 1.
                before = min(least_down, 1 - onset)
                onsets.append((time, before, before + onset))
            rows.append(row)
        self._rows = np.array(rows)
        self._counts = np.array(counts).T
        self._onsets = Onsets.after_tests(onsets)
        self._before_actions = np.array(before_actions)

    def _advanced(self, row: Floats, duration: float) -> Floats:
        if self._is_small:
            return row @ self._propagator.matrix(duration)
        return self._propagator.advance_sparse(row, duration)

    def at(self, times: Floats) -> Values:
        phases = count_reached(self._starts[1:], times)
        elapsed = elapsed_since(self._starts[phases], times)
        error = self._error + self._propagator.error(times)
        if self._is_small:
            values = self._rewards @ self._propagator.advance(self._rows[phases], elapsed).T
        else:
            values = np.empty((len(self._rewards), times.size))
            for phase in np.unique(phases).tolist():
                values[:, phases == phase] = self._transient(phase).at(elapsed[phases == phase])
                error[phases == phase] += self._transient(phase).error
        down, up, rate, hidden_rate = values
        return Values(down, up, rate, hidden_rate, error * down, error * rate)

    def _transient(self, phase: int) -> Transient:
        """Return the solver within one phase. Only the latest is kept, to save memory."""
        if phase not in self._transients:
            chain = Chain(self._phased.chain.rates, self._rows[phase])
            self._transients = {phase: Transient(chain, self._rewards)}
        return self._transients[phase]

    def counts(self, times: Floats) -> Floats:
        counts = self._counts[:, count_reached(self._starts[1:], times)]
        if self._phased.repairs_at_onset:

            def rate(points: Floats) -> tuple[Floats, Floats]:
                values = self.at(points)
                return values.rate[None], values.rate_error[None]

            (repairs,), _ = integrals(rate, self.features(times.max()), times, _COUNT_RTOL)
            counts[0] += repairs
        return counts

    def features(self, horizon: float) -> Iterable[float]:
        """Return the instants, and graded times after each, where a fast transient may pass."""
        gaps = np.diff(self._starts, append=max(horizon, self._starts[-1]))
        fastest = 2.0 ** np.ceil(np.log2(4 / self._propagator.speed))
        delays = fastest * 4.0 ** np.arange(30)
        phase, step = np.nonzero(delays < gaps[:, None] / 2)
        return [*self._starts.tolist(), *(self._starts[phase] + delays[step]).tolist()]

    def down_before_tests(self, times: Floats) -> Floats:
        instants = self._starts[1:]
        has_action = masses_at(times, instants, np.ones(instants.size)) > 0
        before = masses_at(times, instants, self._before_actions)
        return np.where(has_action, before, self.at(times).down)

    def onsets(self, horizon: float) -> Onsets:
        return selected(self._onsets, self._onsets.times <= horizon * (1 + SAME_TIME))
