"""Hierarchical semi-Markov processes with parallel regions (FaultFlow, section 4).

>>> runners = [Region([SimpleStep("a", "exp(1)")]), Region([SimpleStep("b", "exp(3)")])]
>>> process = Region([CompositeStep("race", runners, FIRST), SimpleStep("settle", "dirac(2)")])
>>> round(mean_duration(process), 6)
2.25
"""

from faultflow.hsmp.analysis import Completion, completion, duration_curve, mean_duration
from faultflow.hsmp.process import FINAL, FIRST, LAST, CompositeStep, Region, SimpleStep, Step

__all__ = [
    "FINAL",
    "FIRST",
    "LAST",
    "Completion",
    "CompositeStep",
    "Region",
    "SimpleStep",
    "Step",
    "completion",
    "duration_curve",
    "mean_duration",
]
