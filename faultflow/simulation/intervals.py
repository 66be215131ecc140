"""Sums over independent samples, and the 95% confidence intervals of their means."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from faultflow.errors import warn
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats

UNSEEN = 3.7
"""What none of n runs has shown can still have a probability of this over n. It is -ln 0.025."""
_EACH_TAIL = 0.025


@dataclass(frozen=True)
class Tally:
    """Sums over independent samples of an array of quantities."""

    samples: int
    total: Floats
    scatter: Floats
    """The sum of the squared deviations from the mean."""
    hits: Floats
    """The number of samples that are not 0. It is NaN where they were not counted."""
    work: int = 0
    batches: int = 1
    others: dict[str, "Tally"] = field(default_factory=dict)
    """What else the same runs gave, by name."""

    @classmethod
    def of(cls, values: Floats, work: int = 0) -> "Tally":
        """Return the tally of samples that lie along the last axis."""
        samples = values.shape[-1]
        with np.errstate(invalid="ignore"):  # A run that never fails has an infinite life.
            scatter = samples * values.var(axis=-1)
        return cls(samples, values.sum(axis=-1), scatter, (values != 0).sum(axis=-1), work)

    @classmethod
    def of_sums(
        cls, samples: int, total: Floats, squares: Floats, hits: ArrayLike = np.nan
    ) -> "Tally":
        """Return the tally of samples of which only the sum and the sum of squares were kept."""
        return cls(samples, total, np.maximum(squares - total**2 / samples, 0), np.asarray(hits))

    @property
    def mean(self) -> Floats:
        return self.total / self.samples

    def __add__(self, other: "Tally") -> "Tally":
        samples = self.samples + other.samples
        between = (self.mean - other.mean) ** 2 * (self.samples * other.samples / samples)
        return Tally(
            samples,
            self.total + other.total,
            self.scatter + other.scatter + between,
            self.hits + other.hits,
            self.work + other.work,
            self.batches + other.batches,
            {name: mine + other.others[name] for name, mine in self.others.items()},
        )


class Interval(NamedTuple):
    """An estimate, with the ends of its 95% confidence interval."""

    mean: Floats
    lower: Floats
    upper: Floats

    @property
    def half_width(self) -> Floats:
        return (self.upper - self.lower) / 2


def binomial_interval(tally: Tally) -> Interval:
    """Return the interval of Clopper and Pearson (1934), which holds even with no hit at all."""
    hits = tally.hits
    misses = tally.samples - hits
    lower = special.betaincinv(np.maximum(hits, 1), misses + 1, _EACH_TAIL)
    upper = special.betaincinv(hits + 1, np.maximum(misses, 1), 1 - _EACH_TAIL)
    return Interval(tally.mean, np.where(hits > 0, lower, 0), np.where(misses > 0, upper, 1))


def student_interval(tally: Tally, unseen: ArrayLike = 0.0) -> Interval:
    """Return Student's interval, widened for samples too rare to have been drawn.

    `unseen` is how far from the mean such a sample could lie.
    """
    freedom = max(tally.samples - 1, 1)
    standard_error = np.sqrt(tally.scatter / tally.samples / freedom)
    allowance = np.multiply(unseen, UNSEEN / tally.samples)
    half_width = special.stdtrit(freedom, 1 - _EACH_TAIL) * standard_error + allowance
    return Interval(tally.mean, tally.mean - half_width, tally.mean + half_width)


def is_narrow(interval: Interval, rtol: float) -> Bools:
    return interval.half_width <= rtol * np.abs(interval.mean)


def warn_of_width(rtol: float, where: str = "") -> None:
    warn(f"the simulation ended before the relative half-width {rtol:g} was reached{where}")


def gathered(tallies: Iterator[Tally], is_enough: Callable[[Tally], bool]) -> Tally:
    """Add up the tallies of an endless generator until their sum is enough, and close it."""
    with closing(tallies):  # type: ignore[type-var]
        total = next(tallies)
        while not is_enough(total):
            progress.report("samples", total.samples)
            total += next(tallies)
    progress.report("samples", total.samples)
    return total
