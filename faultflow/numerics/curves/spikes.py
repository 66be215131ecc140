"""Instants just after which the rate of a course is unbounded, and how they are integrated.

A new unit whose life has a shape a < 1 fails at a rate like t^(a - 1). With a = 0.3, one failure in
a thousand comes within 1e-10 of the scale, which is nearly the spacing of floats at a late renewal.
No quadrature can find that mass. So the course states it for a short window, and the rate there is
its mean.
"""

from collections.abc import Iterable

import numpy as np

from faultflow.numerics.curves.courses import Course, Onsets, Values
from faultflow.numerics.schedules import SAME_TIME, count_reached, elapsed_since
from faultflow.support.arrays import Bools, Floats, Ints, selected

_GRADING = 4.0 ** np.arange(14)
"""Cuts after a spike, in widths of its window. Between two of them a power of time is smooth."""
_STEEP = 1.001
"""A mean rate that is so many times the rate at the window's end is more than rounding."""


class Blunted(Course):
    """A course whose rate is constant, and whose probability is linear, within each spike.

    A gate's frequency then has the right integral, also where several inputs spike together.
    """

    def __init__(self, course: Course, horizon: float) -> None:
        self._course = course
        self._starts, self._ends, masses, hidden, roundings = course.spikes(horizon)
        self._just_before = self._starts - 2 * roundings
        self._widths = self._ends - self._starts
        self._rates = masses / self._widths
        self._hidden_rates = hidden / self._widths
        self._first = course.at(self._starts)
        self._last = course.at(self._ends)

    def _windows(self, times: Floats) -> tuple[Bools, Ints]:
        """Return which times lie in a window, and for those the number of the window."""
        window = count_reached(self._starts, times) - 1
        is_inside = (window >= 0) & (times * (1 + SAME_TIME) < self._ends[window])
        return is_inside, window[is_inside]

    def _clear_of_spikes(self, times: Floats) -> Floats:
        """Move the times that lie just before a spike to where the course can tell that."""
        coming = count_reached(self._starts, times)
        return np.minimum(times, np.append(self._just_before, np.inf)[coming])

    def at(self, times: Floats) -> Values:
        values = self._course.at(self._clear_of_spikes(times))
        is_inside, window = self._windows(times)
        if not window.size:
            return values
        share = elapsed_since(self._starts[window], times[is_inside]) / self._widths[window]
        first = selected(self._first, window)
        last = selected(self._last, window)
        rise = last.down - first.down
        rate = self._rates[window]
        relative_error = np.divide(last.rate_error, last.rate, 0 * rate, where=last.rate > 0)
        rows = np.array(values)
        rows[:, is_inside] = Values(
            down=first.down + share * rise,
            up=first.up + share * (last.up - first.up),
            rate=rate,
            hidden_rate=self._hidden_rates[window],
            down_error=first.down_error + (share > 0) * (last.down_error + np.abs(rise)),
            rate_error=relative_error * rate,
        )
        return Values(*rows)

    def is_unbounded(self, times: Floats) -> Bools:
        is_inside, window = self._windows(times)
        is_inside[is_inside] = self._rates[window] > _STEEP * self._last.rate[window]
        return is_inside

    def counts(self, times: Floats) -> Floats:
        return self._course.counts(times)

    def features(self, horizon: float) -> Iterable[float]:
        graded = self._starts[:, None] + self._widths[:, None] * _GRADING
        next_starts = np.append(self._starts[1:], horizon)
        cuts = graded[graded < next_starts[:, None]]
        return [*self._course.features(horizon), *self._starts.tolist(), *cuts.tolist()]

    def down_before_tests(self, times: Floats) -> Floats:
        return self._course.down_before_tests(times)

    def onsets(self, horizon: float) -> Onsets:
        return self._course.onsets(horizon)


def blunted(course: Course, horizon: float) -> Course:
    """Return a course that can be integrated up to a horizon: the same, if it has no spike."""
    return Blunted(course, horizon) if course.spikes(horizon).starts.size else course
