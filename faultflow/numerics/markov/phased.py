"""A multi-phase Markov chain: it runs freely, and at fixed instants a matrix acts on it.

Those are tests and replacements. Over one common period the phases multiply to one matrix, whose
own chain gives the long run and the mean time to failure. Source: IEC 61508-6, annex B.5.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from faultflow.numerics.curves.courses import Course, Values
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.markov.chain import Chain
from faultflow.numerics.markov.propagation import Propagator
from faultflow.numerics.markov.steady import long_run, long_run_error, mean_time_with_error
from faultflow.numerics.markov.transient import Transient
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Bools, Floats

_FEW_STATES = 150


class Action(NamedTuple):
    matrix: Any
    """From each state to those after it; dense or sparse."""
    onsets: Floats
    """For each state, the probability that the action brings the top down."""
    counts: Floats
    """For each state, two rows: the repairs and the replacements of the top that it starts."""


class Calendar(NamedTuple):
    instants: Floats
    actions: Sequence[Sequence[Action]]
    """For each instant, in their order."""

    def part(self, start: float, end: float) -> "Calendar":
        """What comes after `start` and until `end`, measured from `start`."""
        first, last = self.instants.searchsorted(np.array([start, end]) * (1 + SAME_TIME), "right")
        return Calendar(self.instants[first:last] - start, self.actions[first:last])


@dataclass(frozen=True)
class PhasedChain:
    chain: Chain
    down: Bools
    onset_rates: Floats
    """Two rows, by state: all onsets of the top, and those that hidden faults cause."""
    repairs_at_onset: bool = False
    """Whether the top is one fault, and each onset by a rate calls for a repair."""

    def over(
        self, calendar: Calendar, length: float, rows: Floats, propagator: Propagator
    ) -> Floats:
        """Where each of some distributions is after a time."""
        time = 0.0
        size = self.chain.size
        for instant, actions in zip(calendar.instants.tolist(), calendar.actions):
            rows = rows @ propagator.matrix(instant - time)
            for action in actions:
                rows[:, :size] = rows[:, :size] @ action.matrix
            time = instant
        return rows @ propagator.matrix(length - time) if length > time else rows

    def _warmed_up(self, calendar: Calendar, start: float, propagator: Propagator) -> Floats:
        row = np.zeros((1, propagator.size))
        row[0, : self.chain.size] = self.chain.initial
        if not start and calendar.instants[0]:
            return row[0]
        count = calendar.instants.searchsorted(start * (1 + SAME_TIME), "right")
        return self.over(
            Calendar(calendar.instants[:count], calendar.actions), start, row, propagator
        )[0]

    def settled(self, calendar: Calendar, start: float, period: float) -> "PhasedCourse":
        """One period of the long run. From `start` on, the calendar repeats."""
        propagator = Propagator(self.chain)
        one_period = calendar.part(start, start + period)
        matrix = self.over(one_period, period, np.eye(self.chain.size), propagator)
        chain = _chain_of(matrix, self._warmed_up(calendar, start, propagator))
        shares = long_run(chain)
        error = long_run_error(chain, shares) + propagator.error(period)
        return PhasedCourse(self, one_period, shares, propagator, error)

    def mean_time(self, calendar: Calendar, start: float, period: float) -> tuple[float, float]:
        """Until the top first holds, with the absolute error. Down states must be absorbing."""
        size = self.chain.size
        propagator = Propagator(self.chain, ~self.down * 1.0)
        *initial, so_far = self._warmed_up(calendar, start, propagator)
        one_period = calendar.part(start, start + period)
        matrix = self.over(one_period, period, np.eye(size, size + 1), propagator)
        # A chain that stays in each state for as long as a period from it is up has the same mean.
        time_up = np.maximum(matrix[:, -1:], 1e-100 * period)
        rates = matrix[:, :-1] / time_up * ~self.down[:, None]
        rest, error = mean_time_with_error(_chain_of(rates, np.array(initial)), self.down)
        value = so_far + rest
        relative = error + size * propagator.error(period)
        return value, relative * value if value < np.inf else 0.0


def _chain_of(matrix: Floats, initial: Floats) -> Chain:
    source, target = np.nonzero(matrix)
    return Chain.of(source, target, matrix[source, target], initial)


class PhasedCourse(Course):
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
        for time, gap, actions in zip(calendar.instants, np.diff(self._starts), calendar.actions):
            row = self._advanced(rows[-1], gap)
            counts.append(counts[-1])
            for action in actions:
                counts[-1] = counts[-1] + action.counts @ row
                if onset := action.onsets @ row:
                    onsets.append((time, row @ phased.down, row @ phased.down + onset))
                row = row @ action.matrix
            rows.append(row)
        self._rows = np.array(rows)
        self._counts = np.array(counts).T
        self._onsets = np.reshape(onsets, (-1, 3)).T

    def _advanced(self, row: Floats, duration: float) -> Floats:
        if self._is_small:
            return row @ self._propagator.matrix(duration)
        return self._propagator.advance_sparse(row, duration)

    def _phases(self, times: Floats) -> Any:
        return self._starts[1:].searchsorted(times * (1 + SAME_TIME), "right")

    def at(self, times: Floats) -> Values:
        phases = self._phases(times)
        elapsed = times - self._starts[phases]
        elapsed[elapsed <= SAME_TIME * times] = 0
        if self._is_small:
            values = self._rewards @ self._propagator.advance(self._rows[phases], elapsed).T
        else:
            values = np.empty((4, times.size))
            for phase in np.unique(phases).tolist():
                values[:, phases == phase] = self._transient(phase).at(elapsed[phases == phase])
        error = self._error + self._propagator.error(times) + (0 if self._is_small else 1e-10)
        down, up, rate, hidden_rate = values
        return Values(down, up, rate, hidden_rate, error * down, error * rate)

    def _transient(self, phase: int) -> Transient:
        if phase not in self._transients:
            chain = Chain(self._phased.chain.rates, self._rows[phase])
            self._transients = {phase: Transient(chain, self._rewards)}
        return self._transients[phase]

    def counts(self, times: Floats) -> Floats:
        counts = self._counts[:, self._phases(times)]
        if self._phased.repairs_at_onset:

            def rate(points: Floats) -> tuple[Floats, Floats]:
                values = self.at(points)
                return values.rate[None], values.rate_error[None]

            counts[0] += integrals(rate, self.features(times.max()), times, 1e-9)[0][0]
        return counts

    def features(self, horizon: float) -> Iterable[float]:
        """Each phase opens with a transient that may be as fast as the fastest rate."""
        gaps = np.diff(self._starts, append=max(horizon, self._starts[-1]))
        fastest = 2.0 ** np.ceil(np.log2(4 / self._propagator.speed))
        delays = fastest * 4.0 ** np.arange(30)
        phase, step = np.nonzero(delays < gaps[:, None] / 2)
        return [*self._starts.tolist(), *(self._starts[phase] + delays[step]).tolist()]

    def onsets(self, horizon: float) -> Floats:
        return self._onsets[:, self._onsets[0] <= horizon * (1 + SAME_TIME)]
