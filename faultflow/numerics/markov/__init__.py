"""Continuous-time Markov chains.

The methods avoid subtraction, so that tiny probabilities keep their digits.
"""

from faultflow.numerics.markov.chain import Chain, explore
from faultflow.numerics.markov.steady import (
    likeliest_of_each_end,
    long_run,
    long_run_error,
    mean_time_to,
    mean_time_with_error,
    sojourn_times,
    times_to,
)
from faultflow.numerics.markov.transient import Transient

__all__ = [
    "Chain",
    "Transient",
    "explore",
    "likeliest_of_each_end",
    "long_run",
    "long_run_error",
    "mean_time_to",
    "mean_time_with_error",
    "sojourn_times",
    "times_to",
]
