"""A question about a net, as its methods receive it."""

from dataclasses import dataclass

import numpy as np

from faultflow.errors import warn
from faultflow.questions import AUTO, AtTimes, LongRun, MeanTime
from faultflow.support.arrays import Floats

RESOLUTION = 1e-14
"""A reward of both signs, or one that is 0, has no digits below this share of its largest value."""


class Accumulated(AtTimes):
    """The integral of a reward from 0 to each time."""


NetQuestion = AtTimes | LongRun | MeanTime


@dataclass(frozen=True)
class NetRequest:
    """A question with its tolerance, and the method that is to answer it."""

    question: NetQuestion
    rtol: float
    method: str = AUTO
    max_classes: int | None = None

    @property
    def is_over_time(self) -> bool:
        return isinstance(self.question, AtTimes)

    @property
    def is_mean_time(self) -> bool:
        return isinstance(self.question, MeanTime)

    @property
    def cumulative(self) -> bool:
        return isinstance(self.question, Accumulated)

    @property
    def times(self) -> Floats:
        """Only a question over time has them."""
        assert isinstance(self.question, AtTimes)
        return self.question.times

    @property
    def span(self) -> Floats | float:
        """The factor by which an answer can exceed the largest reward."""
        return self.times if self.cumulative else 1.0

    def is_met(self, values: Floats, error: Floats, largest: Floats | float = 1.0) -> bool:
        """True if the error is within the tolerance. `largest` is the most that each row can be."""
        floor = RESOLUTION * np.reshape(largest, (-1,) + (1,) * (values.ndim - 1)) * self.span
        return bool(np.all(error <= self.rtol * np.abs(values) + floor * (np.abs(values) <= floor)))

    def has_digits(self, values: Floats, error: Floats) -> bool:
        """True if the error is within the tolerance of every value, however small."""
        return bool(np.all(error <= self.rtol * np.abs(values)))

    def warn_of(self, error: Floats) -> None:
        warn(
            f"the relative tolerance {self.rtol:g} was not reached; "
            f"the error may be {error.max():.1g}"
        )
