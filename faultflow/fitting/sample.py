"""Observed lifetimes: known exactly, cut short while the unit still worked, or known only within an
interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from faultflow.distributions import Law
from faultflow.errors import InputError
from faultflow.support.arrays import Bools, Floats, floats, log

_MOST_ROUNDS = 20_000
_LEAST_SURVIVING = 1e-9


@dataclass(frozen=True)
class Sample:
    times: Floats
    censored: Bools
    counts: Floats
    after: Floats
    """A failure came after this and by its time. The two are equal if the time is known."""
    entries: Floats
    """The age from which each unit was watched. One that had failed by then would be unknown."""

    @classmethod
    def of(
        cls,
        times: ArrayLike,
        censored: ArrayLike | None,
        counts: ArrayLike | None,
        after: ArrayLike | None,
        entries: ArrayLike | None = None,
    ) -> "Sample":
        try:
            values = floats(times).ravel()
            flags = np.zeros(values.size) if censored is None else floats(censored).ravel()
            weights = np.ones(values.size) if counts is None else floats(counts).ravel()
            starts = values if after is None else floats(after).ravel()
            ages = np.zeros(values.size) if entries is None else floats(entries).ravel()
        except (TypeError, ValueError):
            raise InputError(
                "lifetimes and counts must be numbers, and censoring flags true or false"
            ) from None
        if (
            not values.size == flags.size == weights.size
            or not np.isin(flags, (0, 1)).all()
            or not (weights >= 0).all()
        ):
            raise InputError(
                "each lifetime needs one censoring flag, true or false, "
                "and one count that is not negative"
            )
        if weights.max(initial=0) > 1e15:
            raise InputError(f"{weights.max():g} is no count of units")
        useful = (weights > 0) & ~((values == 0) & (flags == 1))
        if not ((values > 1e-30) & (values < 1e30))[useful].all():
            raise InputError("lifetimes must be positive numbers of ordinary size")
        if starts.size != values.size or not ((starts >= 0) & (starts <= values))[useful].all():
            raise InputError("each interval must start between 0 and its time")
        if ages.size != values.size or not ((ages >= 0) & (ages <= values))[useful].all():
            raise InputError("each age at entry must lie between 0 and its time")
        if ((ages == values) & (flags == 0))[useful].any():
            raise InputError("a unit cannot fail at its age at entry, as it was not yet watched")
        useful &= ages < values
        if flags[useful].all():
            raise InputError("there is no failure among the lifetimes, so no law can be fitted")
        starts = np.where(flags == 1, values, starts)
        starts = np.maximum(starts, ages)
        if not (starts > ages)[useful].any():
            raise InputError("no unit was ever seen working, so no law can be fitted")
        return cls(
            values[useful], flags[useful] == 1, weights[useful], starts[useful], ages[useful]
        )

    @cached_property
    def in_interval(self) -> Bools:
        return self.after < self.times

    @cached_property
    def failures(self) -> float:
        return float(self.counts[~self.censored].sum())

    @cached_property
    def mean(self) -> float:
        """The time in service for each failure, with one in an interval taken at its middle."""
        return float((self.times + self.after) / 2 @ self.counts) / self.failures

    def log_likelihood(self, law: Law) -> float:
        exact = ~self.censored & ~self.in_interval
        total = law.log_pdf(self.times[exact]) @ self.counts[exact]
        total += law.log_values(self.times[self.censored])[1] @ self.counts[self.censored]
        if self.entries.any():
            total -= law.log_values(self.entries)[1] @ self.counts
        if self.in_interval.any():
            early = np.exp(law.log_values(self.after[self.in_interval]))
            late = np.exp(law.log_values(self.times[self.in_interval]))
            # The difference of the smaller values keeps more digits.
            masses = np.where(late[0] < 0.5, late[0] - early[0], early[1] - late[1])
            total += log(np.maximum(masses, 0)) @ self.counts[self.in_interval]
        return float(total)

    def distribution(self) -> tuple[Floats, Floats]:
        """The times at which the distribution function is seen to rise, and its value after each,
        under no law.
        """
        return self._turnbull() if self.in_interval.any() else self._kaplan_meier()

    def _kaplan_meier(self) -> tuple[Floats, Floats]:
        times, group = np.unique(self.times, return_inverse=True)
        failures = np.bincount(group, self.counts * ~self.censored)
        at_risk = np.cumsum(np.bincount(group, self.counts)[::-1])[::-1]
        at_risk -= self._not_yet_watched(times, self.counts)
        return times[failures > 0], 1 - np.cumprod(1 - failures / at_risk)[failures > 0]

    def _not_yet_watched(self, times: Floats, weights: Floats) -> Floats:
        """Return for each of the sorted times the weight of the units that enter then or later."""
        passed = np.searchsorted(times, self.entries, "right")
        return np.cumsum(np.bincount(passed, weights, times.size + 1)[::-1])[::-1][1:]

    def _turnbull(self) -> tuple[Floats, Floats]:
        """Turnbull's self-consistent estimate: each unit is shared out over the times at which it
        can have failed.
        """
        steps = np.append(np.unique(self.times[~self.censored]), np.inf)
        is_open = self.censored | self.in_interval
        first = np.where(
            is_open, np.searchsorted(steps, self.after, "right"), np.searchsorted(steps, self.after)
        )
        beyond = np.where(self.censored, steps.size, np.searchsorted(steps, self.times, "right"))
        before_entry = np.searchsorted(steps, self.entries, "right")
        masses = np.full(steps.size, 1 / steps.size)
        for _ in range(_MOST_ROUNDS):
            so_far = np.append(0, np.cumsum(masses))
            claims = self.counts / self.counts.sum() / (so_far[beyond] - so_far[first])
            changes = np.bincount(first, claims, steps.size + 1) - np.bincount(
                beyond, claims, steps.size + 1
            )
            # A unit that entered late stands also for those that failed unseen before its entry.
            surviving = np.maximum(1 - so_far[before_entry], _LEAST_SURVIVING)
            unseen = self._not_yet_watched(steps, self.counts / self.counts.sum() / surviving)
            previous = masses
            masses = masses * (np.maximum(np.cumsum(changes)[:-1], 0) + unseen)
            masses /= masses.sum()
            if np.abs(masses - previous).max() < 1e-9:
                break
        rises = masses[:-1] > 1e-6
        return steps[:-1][rises], np.minimum(np.cumsum(masses)[:-1][rises], 1)
