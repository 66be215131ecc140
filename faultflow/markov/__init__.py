"""Continuous-time Markov chains. The methods avoid subtraction, so that tiny probabilities keep their digits."""

from faultflow.markov.chain import Chain, explore
from faultflow.markov.steady import long_run, mean_time_to
from faultflow.markov.transient import Transient

__all__ = ["Chain", "Transient", "explore", "long_run", "mean_time_to"]
