"""What can be asked of a net."""

from dataclasses import dataclass

import numpy as np

from faultflow.errors import warn
from faultflow.support.arrays import Floats

RESOLUTION = 1e-14
"""A reward of both signs, or one that is 0, has no digits below this share of its largest value."""


@dataclass(frozen=True)
class Question:
    """Rewards at some times; without times, in the long run; or else the mean time until
    the end.
    """

    rtol: float
    times: Floats | None = None
    cumulative: bool = False
    is_mean_time: bool = False
    method: str = "auto"
    max_classes: int | None = None

    def is_met(self, values: Floats, error: Floats, largest: Floats | float = 1.0) -> bool:
        """Whether the error is within the tolerance. `largest` is the most that each row can be."""
        span = self.times if self.cumulative and self.times is not None else 1
        floor = RESOLUTION * np.reshape(largest, (-1,) + (1,) * (values.ndim - 1)) * span
        return bool(np.all(error <= self.rtol * np.abs(values) + floor * (np.abs(values) <= floor)))

    def has_digits(self, values: Floats, error: Floats) -> bool:
        """Whether the error is within the tolerance of every value, however small."""
        return bool(np.all(error <= self.rtol * np.abs(values)))

    def warn_of(self, error: Floats) -> None:
        warn(
            f"the relative tolerance {self.rtol:g} was not reached; "
            f"the error may be {error.max():.1g}"
        )
